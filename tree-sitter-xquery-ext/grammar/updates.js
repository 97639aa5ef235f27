// The XQuery Update Facility 1.0 and 3.0, and the update statements of eXist.

import { keyword } from './keywords.js';
import { commaList } from './lists.js';

const source = $ => field('source', $._expr_single);
const target = $ => field('target', $._expr_single);
const nodes = choice('node', 'nodes');

export default {
  _update_expr: $ => choice(
    $.insert_expr, $.delete_expr, $.replace_expr, $.rename_expr, $.copy_modify_expr,
    $.updating_call, $.exist_update_expr,
  ),
  insert_expr: $ => seq(
    keyword($, 'insert'),
    nodes,
    source($),
    choice(seq(optional(seq('as', choice('first', 'last'))), 'into'), 'after', 'before'),
    target($),
  ),
  delete_expr: $ => seq(keyword($, 'delete'), nodes, target($)),
  replace_expr: $ =>
    seq(keyword($, 'replace'), optional(seq('value', 'of')), 'node', target($), 'with', source($)),
  rename_expr: $ => seq(keyword($, 'rename'), 'node', target($), 'as', source($)),
  copy_modify_expr: $ => seq(
    keyword($, 'copy'),
    commaList($.copy_binding),
    'modify',
    field('modify', $._expr_single),
    $.return_clause,
  ),
  copy_binding: $ => seq(field('variable', $.variable), ':=', field('value', $._expr_single)),
  transform_with_expr: $ =>
    seq(field('operand', $._arrow), 'transform', 'with', field('body', $.enclosed_expr)),
  updating_call: $ => seq(
    // BaseX needs no `invoke`.
    choice(seq(keyword($, 'invoke'), 'updating'), keyword($, 'updating')),
    field('base', $._primary),
    field('arguments', $.argument_list),
  ),
  exist_update_expr: $ => seq(keyword($, 'update'), choice(
    seq('insert', source($), choice('into', 'following', 'preceding'), target($)),
    seq(choice('replace', 'value'), target($), 'with', source($)),
    seq('delete', target($)),
    seq('rename', target($), 'as', source($)),
  )),
};

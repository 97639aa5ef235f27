// Paths, postfix expressions and primary expressions.

import { keyword, testKeyword } from './keywords.js';
import { commaList, parenthesizedList } from './lists.js';

const key = $ =>
  field('key', choice(alias($._ncname, $.name), $.integer_literal, $.parenthesized_expr, '*'));

export default {
  _path: $ => choice($.path_expr, $._step),
  path_expr: $ => choice(
    alias($._lone_slash, '/'),
    seq(optional($._step), repeat1(seq(choice('/', '//'), $._step))),
  ),
  _step: $ => choice($.axis_step, $._postfix),
  axis_step: $ => seq(
    choice(
      seq(
        optional(choice(seq(field('axis', alias($.name, $.axis)), '::'), '@')),
        field('test', choice($.name_test, $._kind_test)),
      ),
      '..',
    ),
    repeat($.predicate),
  ),
  name_test: $ => choice($.name, $.wildcard),
  predicate: $ => seq('[', $._expr, ']'),

  _postfix: $ => choice($.filter_expr, $.dynamic_call, $.lookup_expr, $._primary),
  filter_expr: $ => seq(field('base', $._postfix), field('predicate', $.predicate)),
  dynamic_call: $ => seq(field('base', $._postfix), field('arguments', $.argument_list)),
  lookup_expr: $ => seq(field('base', $._postfix), '?', key($)),
  argument_list: $ => parenthesizedList(choice($._expr_single, $.argument_placeholder)),
  argument_placeholder: _ => '?',

  _primary: $ => choice(
    $._literal, $.variable, $.parenthesized_expr, $.context_item, $.function_call, $.ordered_expr,
    $.named_function_ref, $.inline_function, $.map_constructor, $.square_array, $.curly_array,
    $.unary_lookup, $.string_constructor, $._node_constructor, $.nexi_expr, $.about_expr,
  ),
  variable: $ => seq('$', field('name', $.name)),
  parenthesized_expr: $ => seq('(', optional($._expr), ')'),
  enclosed_expr: $ => seq('{', optional($._expr), '}'),
  context_item: _ => '.',
  function_call: $ => seq(field('name', $.name), field('arguments', $.argument_list)),
  ordered_expr: $ =>
    seq(choice(keyword($, 'ordered'), keyword($, 'unordered')), field('body', $.enclosed_expr)),
  named_function_ref: $ => seq(field('name', $.name), '#', field('arity', $.integer_literal)),
  inline_function: $ => seq(
    choice(seq(repeat1($.annotation), 'function'), testKeyword($, 'function')),
    $._signature,
    field('body', $.enclosed_expr),
  ),
  map_constructor: $ => seq(keyword($, 'map'), '{', optional(commaList($.map_entry)), '}'),
  // `:=` is from a draft, and lives on in code for eXist and BaseX.
  map_entry: $ => seq(field('key', $._expr_single), choice(':', ':='), field('value', $._expr_single)),
  square_array: $ => seq('[', optional(commaList($._expr_single)), ']'),
  curly_array: $ => seq(keyword($, 'array'), field('body', $.enclosed_expr)),
  unary_lookup: $ => seq('?', key($)),
};

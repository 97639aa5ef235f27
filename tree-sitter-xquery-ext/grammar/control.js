// FLWOR, quantified, conditional and try expressions.

import { keyword } from './keywords.js';
import { commaList, separated } from './lists.js';

const variable = ($, role = 'variable') => field(role, $.variable);
const typed = $ => seq(variable($), optional($._type_declaration));
const single = ($, role) => field(role, $._expr_single);
const operand = ($, role) => seq('(', field(role, $._expr), ')');
const collation = $ => optional(seq('collation', field('collation', $.string_literal)));

export default {
  _expr: $ => choice($._expr_single, $.sequence_expr),
  sequence_expr: $ => seq($._expr_single, repeat1(seq(',', $._expr_single))),
  _expr_single: $ => choice(
    $.flwor_expr, $.quantified_expr, $.switch_expr, $.typeswitch_expr, $.if_expr, $.try_expr,
    $._update_expr, $._dialect_expr, $._or,
  ),

  flwor_expr: $ => seq(
    choice(
      alias($._first_for, $.for_clause),
      alias($._first_let, $.let_clause),
      alias($._first_window, $.window_clause),
    ),
    repeat($._clause),
    $.return_clause,
  ),
  _clause: $ => choice(
    $.for_clause, $.let_clause, $.window_clause, $.where_clause, $.group_by_clause,
    $.order_by_clause, $.count_clause, $.xcext_clause,
  ),

  // Only the first clause stands where a name could, so only it needs the scanner.
  _first_for: $ => seq(keyword($, 'for'), commaList($.for_binding)),
  _first_let: $ => seq(keyword($, 'let'), commaList($.let_binding)),
  _first_window: $ => seq(keyword($, 'for'), $._window),
  for_clause: $ => seq('for', commaList($.for_binding)),
  let_clause: $ => seq('let', commaList($.let_binding)),
  window_clause: $ => seq('for', $._window),

  for_binding: $ => seq(
    typed($),
    optional(seq('allowing', 'empty')),
    optional(seq('at', variable($, 'position'))),
    optional($._score),
    'in',
    single($, 'value'),
  ),
  let_binding: $ => seq(choice(seq(typed($), optional($._score)), $._score), ':=', single($, 'value')),
  _score: $ => seq('score', variable($, 'score')),

  _window: $ => {
    const rest = seq('window', typed($), 'in', single($, 'value'), field('start', $.window_start));
    const end = field('end', $.window_end);
    return choice(seq('tumbling', rest, optional(end)), seq('sliding', rest, end));
  },
  window_start: $ => seq('start', $._window_condition),
  window_end: $ => seq(optional('only'), 'end', $._window_condition),
  _window_condition: $ => seq(
    optional(variable($)),
    optional(seq('at', variable($, 'position'))),
    optional(seq('previous', variable($, 'previous'))),
    optional(seq('next', variable($, 'next'))),
    'when',
    single($, 'condition'),
  ),

  where_clause: $ => seq('where', single($, 'condition')),
  count_clause: $ => seq('count', variable($)),
  group_by_clause: $ => seq('group', 'by', commaList($.grouping_spec)),
  grouping_spec: $ => seq(
    variable($),
    optional(seq(optional($._type_declaration), ':=', single($, 'value'))),
    collation($),
  ),
  order_by_clause: $ => seq(optional('stable'), 'order', 'by', commaList($.order_spec)),
  order_spec: $ => seq(
    single($, 'value'),
    optional(choice('ascending', 'descending')),
    optional(seq('empty', choice('greatest', 'least'))),
    collation($),
  ),
  return_clause: $ => seq('return', single($, 'value')),

  quantified_expr: $ => seq(
    field('quantifier', choice(keyword($, 'some'), keyword($, 'every'))),
    commaList($.quantified_binding),
    'satisfies',
    single($, 'condition'),
  ),
  quantified_binding: $ => seq(typed($), 'in', single($, 'value')),

  switch_expr: $ => seq(
    keyword($, 'switch'),
    operand($, 'operand'),
    repeat1($.switch_case),
    'default',
    'return',
    single($, 'default'),
  ),
  switch_case: $ => seq(repeat1(seq('case', single($, 'operand'))), 'return', single($, 'value')),

  typeswitch_expr: $ => seq(
    keyword($, 'typeswitch'),
    operand($, 'operand'),
    repeat1($.typeswitch_case),
    field('default', $.typeswitch_default),
  ),
  typeswitch_case: $ => seq(
    'case',
    optional(seq(variable($), 'as')),
    separated('|', field('type', $.sequence_type)),
    'return',
    single($, 'value'),
  ),
  typeswitch_default: $ => seq('default', optional(variable($)), 'return', single($, 'value')),

  // Only BaseX lets the `else` be left out. It goes with the nearest `if`.
  if_expr: $ => prec.right(seq(
    keyword($, 'if'),
    operand($, 'condition'),
    'then',
    single($, 'consequence'),
    optional(seq('else', single($, 'alternative'))),
  )),

  try_expr: $ => seq(keyword($, 'try'), field('body', $.enclosed_expr), repeat1($.catch_clause)),
  catch_clause: $ => seq(
    'catch',
    separated('|', $.name_test),
    // Only eXist has these.
    optional(field('parameters', $.parameter_list)),
    field('body', $.enclosed_expr),
  ),
};

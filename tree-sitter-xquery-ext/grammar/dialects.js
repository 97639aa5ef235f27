// What BaseX and eXist add. xqlens-syntax refuses it, or some of it unless the dialect is set.

const single = ($, role) => field(role, $._expr_single);

export default {
  _dialect_expr: $ => choice($.ternary_expr, $.elvis_expr, alias($._bare_update, $.basex_update_expr)),
  ternary_expr: $ =>
    seq(field('condition', $._or), '??', single($, 'consequence'), '!!', single($, 'alternative')),
  elvis_expr: $ => seq(field('left', $._or), field('operator', '?:'), single($, 'right')),

  _updated: $ => choice($.basex_update_expr, $._comparison),
  basex_update_expr: $ => seq(field('operand', $._updated), 'update', field('body', $.enclosed_expr)),
  // BaseX 9 and earlier need no braces.
  _bare_update: $ => seq(field('operand', $._updated), 'update', single($, 'body')),

  _otherwise: $ => choice($.otherwise_expr, $._concat),
  otherwise_expr: $ =>
    seq(field('left', $._otherwise), field('operator', 'otherwise'), field('right', $._concat)),

  ft_fuzzy_option: $ => seq('fuzzy', optional(seq($.integer_literal, 'errors'))),
  // eXist's old name for `empty-sequence()`.
  empty_type: _ => seq('empty', '(', ')'),
};

// Operators, loosest first. One rule for each level, so that `1 = 2 = 3` is refused.

import { keyword } from './keywords.js';

const binary = (left, operator, right) =>
  seq(field('left', left), field('operator', operator), field('right', right));
const typeOperator = (operand, first, second, type) =>
  seq(field('operand', operand), first, second, field('type', type));

const COMPARISONS = [
  '=', '!=', '<', '<=', '>', '>=', 'eq', 'ne', 'lt', 'le', 'gt', 'ge', 'is', '<<', '>>',
];

export default {
  _or: $ => choice($.or_expr, $._and),
  or_expr: $ => binary($._or, 'or', $._and),
  _and: $ => choice($.and_expr, $._updated),
  and_expr: $ => binary($._and, 'and', $._updated),
  _comparison: $ => choice($.comparison_expr, $._contains),
  comparison_expr: $ => binary($._contains, choice(...COMPARISONS), $._contains),
  _contains: $ => choice($.ft_contains_expr, $._otherwise),
  _concat: $ => choice($.concat_expr, $._range),
  concat_expr: $ => binary($._concat, '||', $._range),
  _range: $ => choice($.range_expr, $._additive),
  range_expr: $ => binary($._additive, 'to', $._additive),
  _additive: $ => choice($.additive_expr, $._multiplicative),
  additive_expr: $ => binary($._additive, choice('+', '-'), $._multiplicative),
  _multiplicative: $ => choice($.multiplicative_expr, $._union),
  multiplicative_expr: $ => binary($._multiplicative, choice('*', 'div', 'idiv', 'mod'), $._union),
  _union: $ => choice($.union_expr, $._intersect),
  union_expr: $ => binary($._union, choice('union', '|'), $._intersect),
  _intersect: $ => choice($.intersect_except_expr, $._instance_of),
  intersect_except_expr: $ => binary($._intersect, choice('intersect', 'except'), $._instance_of),
  _instance_of: $ => choice($.instance_of_expr, $._treat),
  instance_of_expr: $ => typeOperator($._treat, 'instance', 'of', $.sequence_type),
  _treat: $ => choice($.treat_expr, $._castable),
  treat_expr: $ => typeOperator($._castable, 'treat', 'as', $.sequence_type),
  _castable: $ => choice($.castable_expr, $._cast),
  castable_expr: $ => typeOperator($._cast, 'castable', 'as', $.single_type),
  _cast: $ => choice($.cast_expr, $._transform),
  cast_expr: $ => typeOperator($._transform, 'cast', 'as', $.single_type),
  _transform: $ => choice($.transform_with_expr, $._arrow),
  _arrow: $ => choice($.arrow_expr, $._unary),
  arrow_expr: $ => seq(
    field('operand', $._arrow),
    '=>',
    field('function', choice($.name, $.variable, $.parenthesized_expr)),
    field('arguments', $.argument_list),
  ),
  _unary: $ => choice($.unary_expr, $.validate_expr, $.extension_expr, $._simple_map),
  unary_expr: $ => seq(field('operator', choice('+', '-')), field('operand', $._unary)),
  validate_expr: $ => seq(
    keyword($, 'validate'),
    optional(choice('lax', 'strict', seq('type', field('type', $.name)))),
    '{',
    field('body', $._expr),
    '}',
  ),
  extension_expr: $ => seq(repeat1($.pragma), field('body', $.enclosed_expr)),
  _simple_map: $ => choice($.simple_map_expr, $._path),
  simple_map_expr: $ => binary($._simple_map, '!', $._path),
};

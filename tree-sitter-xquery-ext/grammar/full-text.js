// XQuery Full Text 3.0.

import { keyword } from './keywords.js';
import { commaList } from './lists.js';

const binary = (left, operator, right) => seq(field('left', left), operator, field('right', right));
const braced = (rule) => seq('{', rule, '}');
const range = (at, bound) => choice(
  seq('exactly', field('exactly', bound)),
  seq(at, 'least', field('min', bound)),
  seq(at, 'most', field('max', bound)),
  seq('from', field('min', bound), 'to', field('max', bound)),
);
const unit = field('unit', choice('words', 'sentences', 'paragraphs'));
const sensitivity = choice('sensitive', 'insensitive');

export default {
  ft_contains_expr: $ => seq(
    field('context', $._otherwise),
    choice(seq('contains', 'text'), 'ftcontains'),
    field('selection', $._ft_selection),
    optional(seq('without', 'content', field('ignore', $._union))),
    optional(field('judge', $.judge_rel)),
  ),

  _ft_selection: $ => choice($.ft_filtered, $._ft_or),
  ft_filtered: $ => seq(
    field('selection', $._ft_selection),
    field('filter', choice($.ft_order, $.ft_window, $.ft_distance, $.ft_scope, $.ft_content)),
  ),
  _ft_or: $ => choice($.ft_or, $._ft_and),
  ft_or: $ => binary($._ft_or, 'ftor', $._ft_and),
  _ft_and: $ => choice($.ft_and, $._ft_mild_not),
  ft_and: $ => binary($._ft_and, 'ftand', $._ft_mild_not),
  _ft_mild_not: $ => choice($.ft_mild_not, $._ft_unary),
  ft_mild_not: $ => binary($._ft_mild_not, seq('not', 'in'), $._ft_unary),
  _ft_unary: $ => choice($.ft_not, $._ft_with_options),
  ft_not: $ => seq('ftnot', field('selection', $._ft_with_options)),
  _ft_with_options: $ => choice($.ft_with_options, $._ft_primary),
  ft_with_options: $ => {
    const weight = seq('weight', braced(field('weight', $._expr)));
    const options = field('options', $.ft_match_options);
    return seq(field('selection', $._ft_primary), choice(seq(options, optional(weight)), weight));
  },

  _ft_primary: $ => choice($.ft_words, $.ft_parenthesized, $.ft_extension),
  ft_words: $ => seq(
    choice(field('value', $.string_literal), braced(field('value', $._expr))),
    optional(choice(seq('any', optional('word')), seq('all', optional('words')), 'phrase')),
    optional(seq('occurs', field('occurs', $.ft_range), 'times')),
  ),
  ft_parenthesized: $ => seq('(', field('selection', $._ft_selection), ')'),
  ft_extension: $ => seq(repeat1($.pragma), braced(optional(field('selection', $._ft_selection)))),
  ft_range: $ => range('at', $._additive),

  ft_order: _ => 'ordered',
  ft_window: $ => seq('window', field('size', $._additive), unit),
  ft_distance: $ => seq('distance', field('range', $.ft_range), unit),
  ft_scope: _ => seq(choice('same', 'different'), field('unit', choice('sentence', 'paragraph'))),
  ft_content: _ => choice(seq('at', 'start'), seq('at', 'end'), seq('entire', 'content')),

  ft_match_options: $ => repeat1(seq('using', choice(
    $.ft_language_option, $.ft_wildcard_option, $.ft_thesaurus_option, $.ft_stem_option,
    $.ft_case_option, $.ft_diacritics_option, $.ft_stop_word_option, $.ft_extension_option,
    $.ft_fuzzy_option,
  ))),
  ft_language_option: $ => seq('language', field('language', $.string_literal)),
  ft_wildcard_option: _ => seq(optional('no'), 'wildcards'),
  ft_stem_option: _ => seq(optional('no'), 'stemming'),
  ft_case_option: _ => choice(seq('case', sensitivity), 'lowercase', 'uppercase'),
  ft_diacritics_option: _ => seq('diacritics', sensitivity),
  ft_extension_option: $ => seq('option', field('name', $.name), field('value', $.string_literal)),
  ft_thesaurus_option: $ => {
    const first = choice($.ft_thesaurus, 'default');
    const list = seq('(', first, repeat(seq(',', $.ft_thesaurus)), ')');
    return choice(seq('thesaurus', choice(first, list)), seq('no', 'thesaurus'));
  },
  ft_thesaurus: $ => seq(
    'at',
    field('uri', $.string_literal),
    optional(seq('relationship', field('relationship', $.string_literal))),
    optional(seq(field('levels', $.ft_literal_range), 'levels')),
  ),
  // The scanner tells the `at` of `at most 2 levels` from that of `at start`.
  ft_literal_range: $ => range(keyword($, 'at'), $.integer_literal),
  ft_stop_word_option: $ => choice(
    seq(
      'stop',
      'words',
      choice($.ft_stop_words, 'default'),
      repeat(seq(choice('union', 'except'), $.ft_stop_words)),
    ),
    seq('no', 'stop', 'words'),
  ),
  ft_stop_words: $ =>
    choice(seq('at', field('uri', $.string_literal)), seq('(', commaList($.string_literal), ')')),
};

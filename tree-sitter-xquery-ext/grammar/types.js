// Sequence types and kind tests.

import { testKeyword } from './keywords.js';
import { parenthesizedList } from './lists.js';

const test = ($, word, ...content) => seq(testKeyword($, word), '(', ...content, ')');
// From the scanner, so that it wins over the longer `?:` in `map { $a cast as xs:int?: 1 }`.
const questionMark = $ => alias($._occurrence_mark, '?');
const nameAndType = ($, ...suffix) => optional(seq(
  field('name', choice($.name, '*')),
  optional(seq(',', field('type', $.name), ...suffix)),
));

export default {
  _type_declaration: $ => seq('as', field('type', $.sequence_type)),
  // An occurrence indicator binds to the nearest type, even where an operator would fit.
  sequence_type: $ => prec.right(choice(
    test($, 'empty-sequence'),
    $.empty_type,
    seq(field('item', $._item_type), optional(field('occurrence', choice(questionMark($), '*', '+')))),
  )),
  single_type: $ => seq(field('name', $.name), optional(questionMark($))),

  _item_type: $ => choice(
    $._kind_test, $.any_item_test, $.function_test, $.map_test, $.array_test, $.atomic_type,
    $.parenthesized_type,
  ),
  any_item_test: $ => test($, 'item'),
  atomic_type: $ => $.name,
  parenthesized_type: $ => seq('(', $._item_type, ')'),
  function_test: $ => seq(
    choice(seq(repeat1($.annotation), 'function'), testKeyword($, 'function')),
    choice(
      seq('(', '*', ')'),
      seq(parenthesizedList(field('parameter', $.sequence_type)), 'as', field('result', $.sequence_type)),
    ),
  ),
  // Only eXist lets the parentheses of these two be empty.
  map_test: $ => test(
    $,
    'map',
    optional(choice('*', seq(field('key', $.atomic_type), ',', field('value', $.sequence_type)))),
  ),
  array_test: $ => test($, 'array', optional(choice('*', field('member', $.sequence_type)))),

  _kind_test: $ => choice(
    $.document_test, $.element_test, $.attribute_test, $.schema_element_test,
    $.schema_attribute_test, $.pi_test, $.comment_test, $.text_test, $.namespace_node_test,
    $.any_kind_test,
  ),
  document_test: $ => test($, 'document-node', optional(choice($.element_test, $.schema_element_test))),
  element_test: $ => test($, 'element', nameAndType($, optional('?'))),
  attribute_test: $ => test($, 'attribute', nameAndType($)),
  schema_element_test: $ => test($, 'schema-element', field('name', $.name)),
  schema_attribute_test: $ => test($, 'schema-attribute', field('name', $.name)),
  pi_test: $ =>
    test($, 'processing-instruction', optional(field('name', choice($.name, $.string_literal)))),
  comment_test: $ => test($, 'comment'),
  text_test: $ => test($, 'text'),
  namespace_node_test: $ => test($, 'namespace-node'),
  any_kind_test: $ => test($, 'node'),
};

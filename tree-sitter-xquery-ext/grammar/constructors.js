// Node and string constructors. Their text comes from the scanner, which keeps white space and
// comments from being skipped there.

import { keyword } from './keywords.js';

const computed = ($, word, ...name) => seq(keyword($, word), ...name, field('body', $.enclosed_expr));
const computedName = $ => field('name', choice($.name, $.enclosed_expr));
const tagOpening = $ => seq('<', field('name', $.tag_name), repeat($.direct_attribute));
const quoted = ($, quote, text) => seq(
  quote,
  repeat(choice(alias(text, $.attribute_text), alias(quote + quote, $.escape), $._common_content)),
  quote,
);

export default {
  _node_constructor: $ => choice(
    $.direct_element, $.direct_comment, $.direct_pi, $.computed_document, $.computed_element,
    $.computed_attribute, $.computed_namespace, $.computed_text, $.computed_comment, $.computed_pi,
  ),

  direct_element: $ => choice($.empty_tag, seq($.start_tag, repeat($._element_content), $.end_tag)),
  empty_tag: $ => seq(tagOpening($), '/>'),
  start_tag: $ => seq(tagOpening($), '>'),
  end_tag: $ => seq('</', field('name', $.tag_name), '>'),
  direct_attribute: $ => seq(field('name', $.name), '=', field('value', $.attribute_value)),
  attribute_value: $ => choice(quoted($, '"', $._quot_text), quoted($, '\'', $._apos_text)),
  _element_content: $ => choice(
    $.element_text, $.direct_element, $.direct_comment, $.direct_pi, $.cdata_section,
    $._common_content,
  ),
  _common_content: $ =>
    choice($.reference, alias('{{', $.escape), alias('}}', $.escape), $.enclosed_expr),

  computed_document: $ => computed($, 'document'),
  computed_element: $ => computed($, 'element', computedName($)),
  computed_attribute: $ => computed($, 'attribute', computedName($)),
  computed_namespace: $ => computed($, 'namespace', computedName($)),
  computed_text: $ => computed($, 'text'),
  computed_comment: $ => computed($, 'comment'),
  computed_pi: $ => computed($, 'processing-instruction', computedName($)),

  string_constructor: $ => seq('``[', repeat(choice($.string_text, $.interpolation)), ']``'),
  // As one token, the closer would clash with `}` and double the states of every expression.
  interpolation: $ => seq('`{', optional($._expr), '}', alias($._interpolation_end, '`')),
};

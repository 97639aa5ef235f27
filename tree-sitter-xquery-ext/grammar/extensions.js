// The extensions of xqlens: relevance judgments, NEXI and Xcext.

import { keyword } from './keywords.js';
import { parenthesizedList } from './lists.js';

const NOT_IN_WORD = ' \\t\\r\\n",()\\[\\]{}';

export default {
  judge_rel: $ => seq(
    'judgeRel',
    '(',
    repeat(seq(field('id', $.string_literal), optional(','))),
    ')',
    optional('feedback'),
  ),

  // `nexi` and `about` are keywords only while the default function namespace is the standard
  // one, where a query can declare no function. The scanner keeps track.
  nexi_expr: $ => seq(
    keyword($, 'nexi'),
    '(',
    field('path', $._expr_single),
    ',',
    field('threshold', $._expr_single),
    ')',
  ),
  about_expr: $ =>
    seq(keyword($, 'about'), '(', field('path', $._expr_single), ',', repeat1($.about_term), ')'),
  about_term: $ => seq(
    optional(field('sign', choice('+', '-'))),
    field('text', choice($.about_word, $.string_literal)),
  ),
  about_word: _ => new RustRegex(`[^${NOT_IN_WORD}'$+-][^${NOT_IN_WORD}]*`),

  xext_decl: $ => seq(
    keyword($, 'declare'),
    repeat($._decl_annotation),
    'Xext',
    field('name', $.name),
    field('parameters', alias($._xext_parameters, $.parameter_list)),
    choice(field('body', $.enclosed_expr), seq('external', field('command', $.string_literal))),
  ),
  _xext_parameters: $ => parenthesizedList(choice($.parameter, $.out_parameter)),
  out_parameter: $ => seq('out', field('variable', $.variable), optional($._type_declaration)),

  xcext_clause: $ => seq(
    'Xcext',
    field('variable', $.variable),
    'add',
    field('target', $._path),
    field('template', choice($.doc_template, $.direct_element)),
    'by',
    '{',
    field('call', $.function_call),
    '}',
  ),
  doc_template: $ => seq('doc', '(', field('uri', $._expr_single), ')'),
};

// The tokens of src/scanner.c, in the order of its `enum Token`.
//
// XQuery reserves no word. Where no name may stand, a plain string is enough for a keyword.
// Where a name may stand too, the scanner decides by what follows the word.

const KIND_TESTS = [
  'array', 'attribute', 'comment', 'document-node', 'element', 'empty-sequence', 'function',
  'item', 'map', 'namespace-node', 'node', 'processing-instruction', 'schema-attribute',
  'schema-element', 'text',
];

const LEADING = [
  'about', 'array', 'at', 'attribute', 'comment', 'copy', 'declare', 'delete', 'document',
  'element', 'every', 'for', 'function', 'if', 'import', 'insert', 'invoke', 'let', 'map',
  'module', 'namespace', 'nexi', 'ordered', 'processing-instruction', 'rename', 'replace', 'some',
  'switch', 'text', 'try', 'typeswitch', 'unordered', 'update', 'updating', 'validate', 'xquery',
];

const symbol = ($, role, word) => $[`_${role}_${word.replace('-', '_')}`];

/** A word that is a keyword only before `(`. */
export const testKeyword = ($, word) => alias(symbol($, 'test', word), word);

/** A word that is a keyword only before the rest of the construct that it leads. */
export const keyword = ($, word) => alias(symbol($, 'keyword', word), word);

export const externals = $ => [
  $.comment,
  $.element_text,
  $._quot_text,
  $._apos_text,
  $.string_text,
  $._interpolation_end,
  $._lone_slash,
  $._occurrence_mark,
  ...KIND_TESTS.map(word => symbol($, 'test', word)),
  ...LEADING.map(word => symbol($, 'keyword', word)),
  $._error_sentinel,
];

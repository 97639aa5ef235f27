// Modules and their declarations. The order of declarations is left to the tree's reader.

import { keyword } from './keywords.js';
import { commaList, parenthesizedList } from './lists.js';

const declare = ($, ...rest) => seq(keyword($, 'declare'), ...rest);
const uri = $ => field('uri', $.string_literal);
const prefix = $ => seq('namespace', field('prefix', $.name), '=');
const locations = $ => optional(seq('at', commaList(field('location', $.string_literal))));
const mode = (...words) => field('mode', choice(...words));

export default {
  // The body is optional so that an empty file, or a prolog alone, still has a tree.
  module: $ => seq(
    optional($.version_decl),
    choice(
      seq($.module_decl, repeat($._declaration)),
      seq(repeat($._declaration), optional(field('body', $._expr))),
    ),
  ),

  version_decl: $ => {
    const encoding = seq('encoding', field('encoding', $.string_literal));
    const version = seq('version', field('version', $.string_literal), optional(encoding));
    return seq(keyword($, 'xquery'), choice(encoding, version), ';');
  },
  module_decl: $ => seq(keyword($, 'module'), prefix($), uri($), ';'),

  _declaration: $ => seq(
    choice(
      $.default_namespace_decl, $.boundary_space_decl, $.default_collation_decl, $.base_uri_decl,
      $.construction_decl, $.ordering_mode_decl, $.empty_order_decl, $.copy_namespaces_decl,
      $.decimal_format_decl, $.namespace_decl, $.schema_import, $.module_import, $.ft_option_decl,
      $.revalidation_decl, $.context_item_decl, $.variable_decl, $.function_decl, $.option_decl,
      $.xext_decl,
    ),
    ';',
  ),

  default_namespace_decl: $ =>
    declare($, 'default', mode('element', keyword($, 'function')), 'namespace', uri($)),
  boundary_space_decl: $ => declare($, 'boundary-space', mode('preserve', 'strip')),
  default_collation_decl: $ => declare($, 'default', 'collation', uri($)),
  base_uri_decl: $ => declare($, 'base-uri', uri($)),
  construction_decl: $ => declare($, 'construction', mode('preserve', 'strip')),
  ordering_mode_decl: $ => declare($, 'ordering', mode('ordered', 'unordered')),
  empty_order_decl: $ => declare($, 'default', 'order', 'empty', mode('greatest', 'least')),
  copy_namespaces_decl: $ => declare(
    $,
    'copy-namespaces',
    field('preserve', choice('preserve', 'no-preserve')),
    ',',
    field('inherit', choice('inherit', 'no-inherit')),
  ),
  decimal_format_decl: $ => declare(
    $,
    choice(seq('decimal-format', field('name', $.name)), seq('default', 'decimal-format')),
    repeat($.decimal_format_property),
  ),
  decimal_format_property: $ => seq(field('name', $.name), '=', field('value', $.string_literal)),
  namespace_decl: $ => declare($, prefix($), uri($)),
  schema_import: $ => seq(
    keyword($, 'import'),
    'schema',
    optional(choice(prefix($), seq('default', 'element', 'namespace'))),
    uri($),
    locations($),
  ),
  module_import: $ => seq(keyword($, 'import'), 'module', optional(prefix($)), uri($), locations($)),
  ft_option_decl: $ => declare($, 'ft-option', $.ft_match_options),
  revalidation_decl: $ => declare($, 'revalidation', mode('strict', 'lax', 'skip')),
  option_decl: $ => declare($, 'option', field('name', $.name), field('value', $.string_literal)),

  context_item_decl: $ =>
    declare($, 'context', 'item', optional(seq('as', field('type', $._item_type))), $._initializer),
  variable_decl: $ => declare(
    $,
    repeat($._decl_annotation),
    'variable',
    field('variable', $.variable),
    optional($._type_declaration),
    // The braces are eXist's.
    choice($._initializer, field('body', $.enclosed_expr)),
  ),
  _initializer: $ => {
    const value = seq(':=', field('value', $._expr_single));
    return choice(value, seq('external', optional(value)));
  },
  function_decl: $ => declare(
    $,
    repeat($._decl_annotation),
    'function',
    field('name', $.name),
    $._signature,
    choice(field('body', $.enclosed_expr), 'external'),
  ),
  _signature: $ => seq(field('parameters', $.parameter_list), optional($._type_declaration)),
  parameter_list: $ => parenthesizedList($.parameter),
  parameter: $ => seq(field('variable', $.variable), optional($._type_declaration)),

  _decl_annotation: $ => choice($.annotation, 'updating'),
  annotation: $ => seq(
    '%',
    field('name', $.name),
    optional(seq('(', commaList(field('value', $._literal)), ')')),
  ),
};

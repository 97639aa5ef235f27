[
  (module)
  (copy_modify_expr)
  (flwor_expr)
  (function_decl)
  (inline_function)
  (quantified_expr)
  (typeswitch_case)
  (typeswitch_default)
  (xext_decl)
] @local.scope

(variable_decl variable: (variable) @local.definition.var)
(for_binding variable: (variable) @local.definition.var)
(let_binding variable: (variable) @local.definition.var)
(quantified_binding variable: (variable) @local.definition.var)
(copy_binding variable: (variable) @local.definition.var)
(window_clause variable: (variable) @local.definition.var)
(window_start variable: (variable) @local.definition.var)
(window_end variable: (variable) @local.definition.var)
(count_clause variable: (variable) @local.definition.var)
(typeswitch_case variable: (variable) @local.definition.var)
(typeswitch_default variable: (variable) @local.definition.var)
(grouping_spec variable: (variable) @local.definition.var value: (_))
(_ position: (variable) @local.definition.var)
(_ previous: (variable) @local.definition.var)
(_ next: (variable) @local.definition.var)
(_ score: (variable) @local.definition.var)

(parameter variable: (variable) @local.definition.parameter)
(out_parameter variable: (variable) @local.definition.parameter)

(function_decl
  name: (name) @local.definition.function
  (#set! definition.function.scope "parent"))

(xext_decl
  name: (name) @local.definition.function
  (#set! definition.function.scope "parent"))

(variable) @local.reference

(function_call name: (name) @local.reference)
(named_function_ref name: (name) @local.reference)
(arrow_expr function: (name) @local.reference)

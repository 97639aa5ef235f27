[
  (argument_list)
  (direct_element)
  (enclosed_expr)
  (for_clause)
  (ft_parenthesized)
  (if_expr)
  (let_clause)
  (map_constructor)
  (parameter_list)
  (parenthesized_expr)
  (predicate)
  (return_clause)
  (square_array)
  (switch_case)
  (switch_expr)
  (typeswitch_case)
  (typeswitch_expr)
  (variable_decl)
  (where_clause)
  (window_clause)
] @indent.begin

[
  ")"
  "]"
  "}"
  (end_tag)
] @indent.branch @indent.end

[
  "then"
  "else"
] @indent.branch

[
  (cdata_section)
  (comment)
  (direct_comment)
  (string_constructor)
] @indent.auto

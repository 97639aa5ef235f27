; Where two patterns capture one node, the later one wins.

(comment) @comment @spell

((comment) @comment.documentation
  (#match? @comment.documentation "^[(]:[~]"))

(direct_comment) @comment

[
  (string_literal)
  (attribute_text)
  (string_text)
  (about_word)
] @string

(attribute_value
  [
    "\""
    "'"
  ] @string)

[
  (escape)
  (reference)
] @string.escape

(cdata_section) @markup.raw

(integer_literal) @number

[
  (decimal_literal)
  (double_literal)
] @number.float

[
  (pragma)
  (direct_pi)
] @keyword.directive

(_
  uri: (string_literal) @string.special.url)

(_
  prefix: (name) @module)

[
  "("
  ")"
  "["
  "]"
  "{"
  "}"
] @punctuation.bracket

[
  ","
  ";"
  ":"
  "::"
] @punctuation.delimiter

[
  "``["
  "]``"
  "`{"
  "`"
] @punctuation.special

(interpolation
  "}" @punctuation.special)

[
  "!" "!=" "#" "*" "+" "-" "/" "//" ":=" "<" "<<" "<=" "=" "=>" ">" ">=" ">>" "?" "@" "|" "||"
  "!!" "?:" "??"
] @operator

[
  "about" "doc" "judgeRel" "nexi"
] @function.builtin

[
  "add" "after" "all" "allowing" "any" "array" "as" "ascending" "at" "attribute" "base-uri"
  "before" "boundary-space" "by" "collation" "comment" "construction" "content" "context" "copy"
  "copy-namespaces" "count" "decimal-format" "declare" "default" "delete" "descending" "diacritics"
  "different" "distance" "document" "element" "empty" "encoding" "end" "entire" "errors"
  "exactly" "fuzzy"
  "feedback" "first" "following" "from" "ft-option" "greatest" "group" "in" "inherit" "insensitive"
  "insert" "into" "invoke" "item" "language" "last" "lax" "least" "let" "levels" "lowercase" "map"
  "modify" "module" "most" "namespace" "next" "no" "no-inherit" "no-preserve" "node" "nodes"
  "occurs" "only" "option" "order" "ordered" "ordering" "paragraph" "paragraphs" "phrase"
  "preceding" "preserve" "previous" "processing-instruction" "relationship" "rename" "replace"
  "revalidation" "same" "schema" "score" "sensitive" "sentence" "sentences" "skip" "sliding"
  "stable" "start" "stemming" "stop" "strict" "strip" "text" "thesaurus" "times" "transform"
  "tumbling" "type" "unordered" "update" "uppercase" "using" "validate" "value" "variable"
  "version" "weight" "when" "where" "wildcards" "window" "with" "without" "word" "words" "Xcext"
  "xquery"
] @keyword

[
  "and" "cast" "castable" "contains" "div" "eq" "except" "ftand" "ftcontains" "ftnot" "ftor" "ge"
  "gt" "idiv" "instance" "intersect" "is" "le" "lt" "mod" "ne" "not" "of" "or" "otherwise" "to"
  "treat" "union"
] @keyword.operator

(ft_contains_expr
  "text" @keyword.operator)

[
  "case" "else" "if" "switch" "then" "typeswitch"
] @keyword.conditional

[
  "every" "for" "satisfies" "some"
] @keyword.repeat

[
  "catch" "try"
] @keyword.exception

[
  "function" "Xext"
] @keyword.function

[
  "external" "out" "updating"
] @keyword.modifier

"import" @keyword.import

"return" @keyword.return

(variable) @variable

(parameter
  (variable) @variable.parameter)

(out_parameter
  (variable) @variable.parameter)

[
  (context_item)
  ".."
] @variable.builtin

(axis) @keyword.modifier

(name_test) @tag

(axis_step
  "@"
  (name_test) @tag.attribute)

(wildcard
  "*" @character.special)

(_
  key: (name) @property)

(decimal_format_property
  name: (name) @property)

(option_decl
  name: (name) @property)

(annotation
  "%" @attribute
  name: (name) @attribute)

(function_decl
  name: (name) @function)

(xext_decl
  name: (name) @function)

(named_function_ref
  name: (name) @function)

(function_call
  name: (name) @function.call)

(arrow_expr
  function: (name) @function.call)

[
  (atomic_type)
  (single_type)
] @type

(empty_type "empty" @type.builtin)

[
  "document-node" "empty-sequence" "namespace-node" "schema-attribute" "schema-element"
] @type.builtin

(any_item_test "item" @type.builtin)
(any_kind_test "node" @type.builtin)
(array_test "array" @type.builtin)
(attribute_test "attribute" @type.builtin)
(comment_test "comment" @type.builtin)
(element_test "element" @type.builtin)
(function_test "function" @type.builtin)
(map_test "map" @type.builtin)
(pi_test "processing-instruction" @type.builtin)
(text_test "text" @type.builtin)

(tag_name) @tag

(computed_element
  name: (name) @tag)

(computed_attribute
  name: (name) @tag.attribute)

(direct_attribute
  name: (name) @tag.attribute)

(start_tag ["<" ">"] @tag.delimiter)
(empty_tag ["<" "/>"] @tag.delimiter)
(end_tag ["</" ">"] @tag.delimiter)

// Names and literals. References inside literals are checked by whoever reads the tree.

const NAME_START = 'A-Z_a-z\\u00C0-\\u00D6\\u00D8-\\u00F6\\u00F8-\\u02FF\\u0370-\\u037D'
  + '\\u037F-\\u1FFF\\u200C-\\u200D\\u2070-\\u218F\\u2C00-\\u2FEF\\u3001-\\uD7FF\\uF900-\\uFDCF'
  + '\\uFDF0-\\uFFFD\\u{10000}-\\u{EFFFF}';
const NAME_REST = `${NAME_START}\\-.0-9\\u00B7\\u0300-\\u036F\\u203F-\\u2040`;
const NCNAME = `[${NAME_START}][${NAME_REST}]*`;
const QNAME = `${NCNAME}(:${NCNAME})?`;
const BRACED_URI = 'Q\\{[^{}]*\\}';

export default {
  name: _ => new RustRegex(`${QNAME}|${BRACED_URI}${NCNAME}`),
  _ncname: _ => new RustRegex(NCNAME),
  tag_name: _ => token.immediate(new RustRegex(QNAME)),
  wildcard: $ => choice('*', $._partial_wildcard),
  _partial_wildcard: _ => new RustRegex(`\\*:${NCNAME}|${NCNAME}:\\*|${BRACED_URI}\\*`),

  _literal: $ => choice($.string_literal, $.integer_literal, $.decimal_literal, $.double_literal),
  string_literal: _ => /"([^"]|"")*"|'([^']|'')*'/,
  integer_literal: _ => /[0-9]+/,
  decimal_literal: _ => /\.[0-9]+|[0-9]+\.[0-9]*/,
  double_literal: _ => /(\.[0-9]+|[0-9]+(\.[0-9]*)?)[eE][+-]?[0-9]+/,

  pragma: _ => /\(#([^#]|#+[^#)])*#+\)/,
  reference: _ => /&#?[0-9A-Za-z]+;/,
  direct_comment: _ => /<!--([^-]|-[^-])*-->/,
  direct_pi: _ => /<\?([^?]|\?+[^?>])*\?+>/,
  cdata_section: _ => /<!\[CDATA\[([^\]]|\][^\]]|\]\]+[^\]>])*\]\]+>/,
};

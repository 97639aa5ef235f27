// Separated lists.

export const separated = (separator, rule) => seq(rule, repeat(seq(separator, rule)));

export const commaList = rule => separated(',', rule);

export const parenthesizedList = rule => seq('(', optional(commaList(rule)), ')');

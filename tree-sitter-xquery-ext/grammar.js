// XQuery 3.1 with Full Text 3.0, the Update Facility, BaseX's operators and the extensions of xqlens.
//
// The grammar must stay free of declared conflicts: bindings/rust/automaton.rs walks its
// tables with a single stack.

import constructors from './grammar/constructors.js';
import control from './grammar/control.js';
import dialects from './grammar/dialects.js';
import extensions from './grammar/extensions.js';
import fullText from './grammar/full-text.js';
import { externals } from './grammar/keywords.js';
import operators from './grammar/operators.js';
import paths from './grammar/paths.js';
import prolog from './grammar/prolog.js';
import tokens from './grammar/tokens.js';
import types from './grammar/types.js';
import updates from './grammar/updates.js';

export default grammar({
  name: 'xquery_ext',
  externals,
  extras: $ => [/[ \t\r\n]/, $.comment],
  word: $ => $.name,
  rules: {
    ...prolog,
    ...control,
    ...operators,
    ...paths,
    ...constructors,
    ...types,
    ...fullText,
    ...updates,
    ...dialects,
    ...extensions,
    ...tokens,
  },
});

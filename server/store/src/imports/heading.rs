//! Reads the namespace off the first lines of a library module. A search meets thousands of
//! files, and the query parser reads only the one that is chosen.

use xqlens_xdm::{Str, collapse_whitespace, is_name_char};

/// The URI in `module namespace p = "URI"`, which only comments and a version may precede.
pub(super) fn namespace_of(text: &str) -> Option<Str> {
    let mut tokens = Tokens(text.strip_prefix('\u{FEFF}').unwrap_or(text));
    let mut first = tokens.next()?;
    if first == "xquery" {
        // Old modules of MarkLogic have no `;`.
        let is_of_version = |token: &str| {
            matches!(token, "version" | "encoding" | ";") || token.starts_with(['"', '\''])
        };
        first = tokens.find(|token| !is_of_version(token))?;
    }
    let [keyword, _prefix, equals, literal] = [(); 4].map(|()| tokens.next().unwrap_or_default());
    if [first, keyword, equals] != ["module", "namespace", "="] {
        return None;
    }
    let uri = literal.strip_prefix(['"', '\''])?.strip_suffix(['"', '\''])?;
    Some(collapse_whitespace(&uri.replace("&amp;", "&")))
}

/// Names, string literals and single characters.
struct Tokens<'t>(&'t str);

impl Tokens<'_> {
    fn skip_comments(&mut self) -> Option<()> {
        let mut depth = 0;
        loop {
            self.0 = self.0.trim_start();
            if let Some(rest) = self.0.strip_prefix("(:") {
                depth += 1;
                self.0 = rest;
            } else if depth == 0 {
                return Some(());
            } else if let Some(rest) = self.0.strip_prefix(":)") {
                depth -= 1;
                self.0 = rest;
            } else {
                let after_one = &self.0[self.0.chars().next()?.len_utf8()..];
                self.0 = &after_one[after_one.find(['(', ':'])?..];
            }
        }
    }
}

impl<'t> Iterator for Tokens<'t> {
    type Item = &'t str;

    fn next(&mut self) -> Option<&'t str> {
        self.skip_comments()?;
        let length = match self.0.chars().next()? {
            quote @ ('"' | '\'') => self.0[1..].find(quote)? + 2,
            c if is_name_char(c) => self.0.find(|c| !is_name_char(c)).unwrap_or(self.0.len()),
            c => c.len_utf8(),
        };
        let token;
        (token, self.0) = self.0.split_at(length);
        Some(token)
    }
}

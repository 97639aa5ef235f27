//! The helper functions and variables of a translation. Only those that it uses are written out.

use std::collections::BTreeMap;

use crate::text::Text;

/// How the files below and all generated declarations begin a helper's name.
pub(crate) const OWN: &str = "local:xql-";

/// Blank lines part their declarations.
const FILES: [&str; 5] = [
    include_str!("library/picks.xq"),
    include_str!("library/xcext.xq"),
    include_str!("library/scores.xq"),
    include_str!("library/about.xq"),
    include_str!("library/words.xq"),
];

pub(crate) struct Library {
    /// What stands for [`OWN`]: a library module can declare names only in its own namespace.
    pub prefix: String,
    is_private: bool,
    /// The declarations that depend on the query, by name.
    generated: BTreeMap<String, String>,
}

/// The helpers that a text names, each without its prefix.
fn names(text: &str) -> impl Iterator<Item = &str> {
    text.split(OWN)
        .skip(1)
        .filter_map(|rest| rest.split(|c: char| !c.is_alphanumeric() && c != '-').next())
}

/// Each helper comes after those that it names: Saxon finds no later variable that has a prefix.
fn add_needed<'l>(text: &str, rest: &mut BTreeMap<&str, &'l str>, needed: &mut Vec<&'l str>) {
    for name in names(text) {
        if let Some(declaration) = rest.remove(name) {
            add_needed(declaration, rest, needed);
            needed.push(declaration);
        }
    }
}

impl Library {
    pub fn new(main: &Text) -> Library {
        let module = main.declarations("module_decl").next();
        let prefix =
            module.map_or(OWN.to_owned(), |own| format!("{}:xql-", own.field("prefix").text()));
        Library { prefix, is_private: module.is_some(), generated: BTreeMap::new() }
    }

    pub fn has(&self, name: &str) -> bool {
        self.generated.contains_key(name)
    }

    /// Adds a declaration, in which the first helper to be named is the one declared.
    pub fn declare(&mut self, declaration: String) {
        let name = names(&declaration).next().unwrap_or_default().to_owned();
        self.generated.insert(name, declaration);
    }

    /// The declarations that `text` needs, directly or not.
    pub fn needed_by(&self, text: &str) -> String {
        let fixed = FILES.iter().flat_map(|file| file.trim_end().split("\n\n"));
        let mut all: BTreeMap<_, _> = (self.generated.values().map(String::as_str).chain(fixed))
            .filter_map(|declaration| Some((names(declaration).next()?, declaration)))
            .collect();
        let mut needed = Vec::new();
        add_needed(text, &mut all, &mut needed);
        let text = needed.join("\n\n");
        if self.is_private {
            let private = |text: String, kind| {
                text.replace(&format!("declare {kind} "), &format!("declare %private {kind} "))
            };
            return ["function", "variable"].into_iter().fold(text, private);
        }
        text
    }
}

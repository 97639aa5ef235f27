//! The keywords that may follow a text.

use std::collections::BTreeSet;

use tree_sitter_xquery_ext::automaton::{Automaton, Piece, Step, Symbol};
use xqlens_store::Dialect;
use xqlens_syntax::parse;

use super::{Completion, CompletionKind};
use crate::diagnostics::names_another_engine;
use crate::is_among;
use crate::module::Module;

/// These start what xqlens cannot run, so they are offered only in code for another engine.
const FOREIGN: &str = "schema validate schema-element schema-attribute update otherwise fuzzy";

/// These follow an operand in BaseX's dialect.
const OF_DIALECT: &str = "update otherwise";

/// These are listed first, in this order.
const COMMON: &str = "return then else satisfies in where for let if order group declare function \
    variable namespace import";

/// Before `(` these are tests. Each with what usually stands between the parentheses.
const TESTS: [(&str, &str); 13] = [
    ("node", ""),
    ("text", ""),
    ("comment", ""),
    ("element", "$0"),
    ("attribute", "$0"),
    ("document-node", "$0"),
    ("processing-instruction", "$0"),
    ("namespace-node", ""),
    ("item", ""),
    ("empty-sequence", ""),
    ("map", "${0:*}"),
    ("array", "${0:*}"),
    ("function", "${0:*}"),
];

/// Words that only one other can follow.
const PHRASES: [&str; 12] = [
    "order by",
    "group by",
    "stable order by",
    "instance of",
    "treat as",
    "cast as",
    "castable as",
    "contains text",
    "allowing empty",
    "without content",
    "transform with",
    "invoke updating",
];

/// The word before, or "" at the start of an expression; the keyword; and its snippet.
const SNIPPETS: [(&str, &str, &str); 17] = [
    ("", "if", "if ($1) then $2 else $0"),
    ("", "some", "some \\$${1:item} in $2 satisfies $0"),
    ("", "every", "every \\$${1:item} in $2 satisfies $0"),
    ("", "try", "try {\n\t$1\n} catch * {\n\t$0\n}"),
    ("", "switch", "switch ($1)\n\tcase $2 return $3\n\tdefault return $0"),
    ("", "typeswitch", "typeswitch ($1)\n\tcase $2 return $3\n\tdefault return $0"),
    ("", "insert", "insert node $1 ${2|into,as first into,as last into,before,after|} $0"),
    ("", "delete", "delete node $0"),
    ("", "replace", "replace ${1|value of node,node|} $2 with $0"),
    ("", "rename", "rename node $1 as $0"),
    ("", "copy", "copy \\$${1:copy} := $2\nmodify $0\nreturn \\$${1:copy}"),
    ("", "nexi", "nexi($1, ${0:0.1})"),
    ("", "about", "about(${1:.}, $0)"),
    ("declare", "function", "function ${1:local:name}($2) {\n\t$0\n};"),
    ("declare", "variable", "variable \\$${1:name} := $0;"),
    ("declare", "namespace", "namespace ${1:prefix} = \"$0\";"),
    ("import", "module", "module namespace ${1:prefix} = \"$2\" at \"$0\";"),
];

/// The parser's state after the text before the cursor.
pub struct Reading {
    /// With the errors before the cursor repaired.
    text: String,
    automaton: Automaton,
    tokens: Vec<Piece>,
}

fn next_token(automaton: &mut Automaton, text: &str) -> Option<Piece> {
    let mut steps = std::iter::repeat_with(|| automaton.step(text));
    match steps.find(|step| !matches!(step, Step::Comment(_)))? {
        Step::Token(token) => Some(token),
        _ => None,
    }
}

fn is_keyword(token: Symbol) -> bool {
    let name = token.name();
    name.starts_with(char::is_alphabetic)
        && !name.contains('_')
        && !is_among(name, "name pragma reference escape")
}

impl Reading {
    pub fn of(before: &str) -> Option<Reading> {
        Reading::sound(before).or_else(|| {
            // Whatever is wrong before it, this starts a declaration. A repair would drop it.
            let line = before.trim_end().rsplit(['\n', ';']).next().unwrap_or_default();
            if matches!(line.trim(), "declare" | "import") {
                return Reading::sound(line);
            }
            let syntax = parse(before, 0, &mut Vec::new());
            let leaves = syntax.nodes().skip(1).filter(|node| node.children().next().is_none());
            let last = leaves.filter(|leaf| !leaf.is_invented()).last();
            let end = last.map_or(0, |leaf| syntax.text().len() - leaf.text_after().len());
            Reading::sound(syntax.text().get(..end)?)
        })
    }

    /// `None` unless the parser gets to the end of `text`.
    fn sound(text: &str) -> Option<Reading> {
        let mut automaton = Automaton::default();
        let tokens = std::iter::from_fn(|| next_token(&mut automaton, text)).collect();
        let is_read = text.get(automaton.position()..)?.trim().is_empty();
        is_read.then(|| Reading { text: text.to_owned(), automaton, tokens })
    }

    /// The name of the last token.
    pub fn last(&self) -> &'static str {
        self.tokens.last().map_or("", |token| token.symbol.name())
    }

    pub fn expects(&self, name: &str) -> bool {
        Symbol::tokens().any(|token| token.name() == name && self.automaton.expects(token))
    }

    /// The keywords that would make the last word a keyword, though without them it reads as a
    /// name, as `declare` does.
    fn after_leading_word(&self) -> Option<(&str, BTreeSet<&'static str>)> {
        if self.last() != "name" {
            return None;
        }
        let (last, earlier) = self.tokens.split_last()?;
        let word = self.text.get(last.start..last.end)?;
        let mut before = Automaton::default();
        earlier.iter().for_each(|_| _ = next_token(&mut before, &self.text));
        if !before.expected().iter().any(|token| token.name() == word) {
            return None;
        }
        let mut text = self.text.clone();
        let follows = |keyword: &&str| {
            text.truncate(self.text.len());
            text.extend([" ", keyword]);
            let mut automaton = before.clone();
            let mut next = || next_token(&mut automaton, &text).map(|token| token.symbol.name());
            next() == Some(word) && next() == Some(keyword)
        };
        let keywords = Symbol::tokens().filter(|token| is_keyword(*token)).map(Symbol::name);
        let keywords: BTreeSet<_> = keywords.filter(follows).collect();
        (!keywords.is_empty()).then_some((word, keywords))
    }

    /// Also says whether nothing but these can follow.
    pub fn keywords(&self, module: &Module, dialect: Dialect) -> (Vec<Completion>, bool) {
        let leading = self.after_leading_word();
        let is_alone = leading.is_some();
        let starts_expression = !is_alone && self.expects("$") && self.expects("integer_literal");
        let (word, mut keywords) = leading.unwrap_or_else(|| {
            let expected = self.automaton.expected().into_iter().filter(|it| is_keyword(*it));
            (if starts_expression { "" } else { "-" }, expected.map(Symbol::name).collect())
        });
        if !names_another_engine(module) {
            let is_operator = dialect == Dialect::BaseX && self.expects("or");
            let is_allowed = |keyword: &str| is_operator && is_among(keyword, OF_DIALECT);
            keywords.retain(|keyword| !is_among(keyword, FOREIGN) || is_allowed(keyword));
        }
        if starts_expression {
            // As a step it would need the namespace axis.
            keywords.remove("namespace-node");
            keywords.remove("updating");
        }
        if self.expects("empty-sequence") {
            // That is eXist's old name for it.
            keywords.remove("empty");
        }
        let mut keywords = Vec::from_iter(keywords);
        keywords.sort_by_key(|word| COMMON.split(' ').take_while(|common| common != word).count());
        let mut items = Vec::new();
        for keyword in keywords {
            let test = TESTS
                .iter()
                .find(|(test, _)| *test == keyword && !is_alone && self.reads_test(keyword));
            // In an expression these three make a value rather than test one.
            let constructs = starts_expression && is_among(keyword, "map array function");
            if let Some((_, inside)) = test
                && !constructs
            {
                let plain = if inside.contains('*') { "*" } else { "" };
                let item = Completion::new(format!("{keyword}({plain})"), CompletionKind::Type);
                let kind = if starts_expression { CompletionKind::Axis } else { item.kind };
                items.push(Completion {
                    snippet: Some(format!("{keyword}({inside})")),
                    kind,
                    ..item
                });
            }
            let has_constructor =
                is_among(keyword, "text comment element attribute processing-instruction");
            if test.is_none() || constructs || (starts_expression && has_constructor) {
                let phrase = match self.last() {
                    "default" => None,
                    _ => PHRASES.iter().find(|phrase| phrase.split(' ').next() == Some(keyword)),
                };
                let snippet = SNIPPETS.iter().find(|it| (it.0, it.1) == (word, keyword));
                items.push(Completion {
                    snippet: snippet.map(|(.., snippet)| snippet_for(module, snippet)),
                    ..Completion::new(*phrase.unwrap_or(&keyword), CompletionKind::Keyword)
                });
            }
        }
        (items, is_alone)
    }

    fn reads_test(&self, keyword: &str) -> bool {
        let mut automaton = self.automaton.clone();
        let text = format!("{} {keyword}(", self.text);
        let mut next = || next_token(&mut automaton, &text).map(|token| token.symbol.name());
        next() == Some(keyword) && next() == Some("(") && self.last() != "contains"
    }
}

/// A library's functions take its own prefix.
fn snippet_for(module: &Module, snippet: &str) -> String {
    match module.prefixes.first() {
        Some(own) if module.target.is_some() => {
            snippet.replace("local:", &format!("{}:", own.name))
        }
        _ => snippet.to_owned(),
    }
}

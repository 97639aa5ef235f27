//! The assertions of the catalog, and how a result is judged by them.

use std::path::Path;

use roxmltree::Node;
use xqlens_conformance_kit::xml::{self, Ignore};
use xqlens_conformance_kit::{Outcome, excerpt};
use xqlens_engine::Query;
use xqlens_xdm::serialize::{Method, Parameters, serialize};
use xqlens_xdm::{Atomic, Error, Item, Result, Sequence, collapse_whitespace, ns};

use crate::catalog::{Content, attribute, is_true, text};
use crate::host::CaseHost;

#[derive(Clone)]
pub(crate) enum Assertion {
    AnyOf(Vec<Assertion>),
    AllOf(Vec<Assertion>),
    Not(Box<Assertion>),
    Error(String),
    SerializationError(String),
    /// The query must succeed, and its value pass a test.
    Value(Test),
}

#[derive(Clone)]
pub(crate) enum Test {
    Boolean(bool),
    Count(usize),
    /// An expression in `$result`, whose effective boolean value must be true.
    Holds(String),
    StringValue {
        expected: String,
        normalize_space: bool,
    },
    Xml {
        expected: Content,
        ignore: Ignore,
    },
    SerializationMatches {
        pattern: Content,
        flags: String,
    },
}

impl Assertion {
    pub(crate) fn of(element: Node, catalog: &Path) -> std::result::Result<Assertion, String> {
        let inner = || {
            let children = element.children().filter(Node::is_element);
            children
                .map(|child| Assertion::of(child, catalog))
                .collect::<std::result::Result<Vec<_>, _>>()
        };
        Ok(match element.tag_name().name() {
            "any-of" => Assertion::AnyOf(inner()?),
            "all-of" => Assertion::AllOf(inner()?),
            "not" => Assertion::Not(Box::new(inner()?.pop().ok_or("<not> is empty")?)),
            "error" => Assertion::Error(attribute(element, "code")),
            "assert-serialization-error" => {
                Assertion::SerializationError(attribute(element, "code"))
            }
            name => Assertion::Value(Test::of(element, catalog).ok_or(format!("bad <{name}>"))?),
        })
    }
}

impl Test {
    fn of(element: Node, catalog: &Path) -> Option<Test> {
        let text = text(element);
        Some(match element.tag_name().name() {
            "assert-true" => Test::Boolean(true),
            "assert-false" => Test::Boolean(false),
            "assert-empty" => Test::Count(0),
            "assert-count" => Test::Count(text.trim().parse().ok()?),
            "assert" => Test::Holds(text),
            "assert-type" => Test::Holds(format!("$result instance of {text}")),
            // Only NaN differs from itself. `=` gives an untyped result the type of the other side.
            "assert-eq" => Test::Holds(format!(
                "let $e := ({text}) return $result instance of item() and data($result) instance of \
                 item() and ($result = $e or ($result != $result and $e != $e))"
            )),
            "assert-deep-eq" => Test::Holds(format!("deep-equal($result, ({text}))")),
            "assert-permutation" => Test::Holds(format!(
                "let $e := ({text}) return count($e) eq count($result) and (every $i in $e \
                 satisfies count($e[deep-equal(., $i)]) eq count($result[deep-equal(., $i)]))"
            )),
            "assert-string-value" => Test::StringValue {
                expected: text,
                normalize_space: is_true(element, "normalize-space"),
            },
            "assert-xml" => Test::Xml {
                expected: Content::of(element, catalog),
                ignore: Ignore { prefixes: is_true(element, "ignore-prefixes"), blank_text: false },
            },
            "serialization-matches" => Test::SerializationMatches {
                pattern: Content::of(element, catalog),
                flags: attribute(element, "flags"),
            },
            _ => return None,
        })
    }
}

pub(crate) struct Judge<'a> {
    pub host: &'a CaseHost,
    pub query: &'a Query,
    pub result: &'a Result<Sequence>,
}

/// Whether a test passed and what was found, or why it could not be made.
type Finding = std::result::Result<(bool, String), String>;

impl Judge<'_> {
    pub(crate) fn judge(&self, assertion: &Assertion) -> Outcome {
        match assertion {
            Assertion::AnyOf(all) => Outcome::any_of(all.iter().map(|one| self.judge(one))),
            Assertion::AllOf(all) => {
                let mut outcomes = all.iter().map(|one| self.judge(one));
                outcomes.find(|outcome| *outcome != Outcome::Passed).unwrap_or(Outcome::Passed)
            }
            // A test that cannot be made fails whether or not it is negated.
            Assertion::Not(inner) => match &**inner {
                Assertion::Value(test) => self.expect(test, false),
                _ if self.judge(inner) == Outcome::Passed => Outcome::Failed("<not> holds".into()),
                _ => Outcome::Passed,
            },
            Assertion::Value(test) => self.expect(test, true),
            // A query that declares how it is serialized may fail in doing so.
            Assertion::Error(code) => match (self.result, self.query.serialization(self.host)) {
                (Err(fault), _) => expect_code(fault, code),
                (Ok(value), Ok(None)) => missing_error(code, &show(value)),
                (Ok(_), _) => self.expect_serialization_error(code),
            },
            Assertion::SerializationError(code) => self.expect_serialization_error(code),
        }
    }

    fn expect_serialization_error(&self, code: &str) -> Outcome {
        match self.result.clone().and_then(|value| self.serialized(&value)) {
            Ok(text) => missing_error(code, &text),
            Err(fault) => expect_code(&fault, code),
        }
    }

    fn serialized(&self, value: &Sequence) -> Result<String> {
        serialize(value, &self.query.serialization(self.host)?.unwrap_or_default())
    }

    fn expect(&self, test: &Test, expected: bool) -> Outcome {
        let value = self.result.as_ref().map_err(Error::to_string);
        match value.and_then(|value| self.test(test, value)) {
            Ok((holds, _)) if holds == expected => Outcome::Passed,
            Ok((_, found)) | Err(found) => Outcome::Failed(found),
        }
    }

    fn test(&self, test: &Test, value: &Sequence) -> Finding {
        let in_judging = |fault: Error| format!("{fault}, in judging {}", show(value));
        let holds = |expression: &str, value: &Sequence| {
            let truth = self.host.evaluate(expression, Some(value));
            truth.and_then(|truth| truth.effective_boolean()).map_err(in_judging)
        };
        let passes = match test {
            Test::Boolean(expected) => {
                matches!(value.single(), Some(Item::Atomic(Atomic::Boolean(b))) if b == expected)
            }
            Test::Count(expected) => value.len() == *expected,
            Test::Holds(expression) => holds(expression, value)?,
            Test::StringValue { expected, normalize_space } => {
                let strings: Result<Vec<_>> =
                    value.iter().map(|item| item.string_value()).collect();
                let found = strings.map_err(in_judging)?.join(" ");
                found == *expected
                    || (*normalize_space
                        && collapse_whitespace(&found) == collapse_whitespace(expected))
            }
            Test::Xml { expected, ignore } => {
                let found = serialize(value, &Parameters::default()).map_err(in_judging)?;
                let difference = compare_xml(&found, &expected.read()?, *ignore).err();
                return Ok((difference.is_none(), difference.unwrap_or_default()));
            }
            Test::SerializationMatches { pattern, flags } => {
                let found = self.serialized(value).map_err(in_judging)?;
                let arguments =
                    [found.clone(), pattern.read()?, flags.clone()].into_iter().collect();
                let matches = holds("matches($result[1], $result[2], $result[3])", &arguments)?;
                return Ok((matches, format!("got {found}")));
            }
        };
        Ok((passes, if passes { "<not> holds".into() } else { format!("got {}", show(value)) }))
    }
}

/// The catalog's layout may add a line after the expected elements.
fn compare_xml(found: &str, expected: &str, ignore: Ignore) -> std::result::Result<(), String> {
    let laid_out = found.ends_with('>') && expected.trim_end().ends_with('>');
    xml::compare(found, if laid_out { expected.trim_end() } else { expected }, ignore)
}

fn missing_error(code: &str, found: &str) -> Outcome {
    Outcome::Failed(format!("expected {code}, got {found}"))
}

fn expect_code(fault: &Error, expected: &str) -> Outcome {
    let code = fault.code();
    let message = format!("expected {expected}, got {fault}");
    if code.uri() == ns::MF {
        // "Unsupported" and the like are not errors that any specification asks for.
        Outcome::Failed(message)
    } else if expected == "*"
        || fault.code().is(ns::ERR, expected)
        || expected == format!("Q{{{}}}{}", code.uri(), code.local())
    {
        Outcome::Passed
    } else {
        Outcome::WrongCode(message)
    }
}

fn show(value: &Sequence) -> String {
    let item_separator = Some(", ".into());
    let parameters =
        Parameters { method: Method::Adaptive, item_separator, ..Parameters::default() };
    let text =
        serialize(&value.slice(0, 100), &parameters).unwrap_or_else(|fault| fault.to_string());
    format!("({})", excerpt(&text, 600))
}

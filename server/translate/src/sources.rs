//! Documents and collections. What `fn:collection` gives differs from engine to engine, so a
//! collection becomes a list of its files.

use xqlens_engine::functions::{Builtin, BuiltinId};
use xqlens_store::uri;
use xqlens_syntax::ast::{Expr, ExprKind};
use xqlens_xdm::{Error, Item, Node, OwnCode, Result, Span};

use crate::flow::{Origin, builtin_call};
use crate::text::{Edit, quoted};
use crate::{Translator, number_in};

/// The functions whose first argument is resolved against the base URI.
const READING: [BuiltinId; 16] = [
    BuiltinId::BasexJsonDoc,
    BuiltinId::CsvDoc,
    BuiltinId::FetchBinary,
    BuiltinId::FetchContentType,
    BuiltinId::FetchDoc,
    BuiltinId::FetchText,
    BuiltinId::FetchXml,
    BuiltinId::HtmlDoc,
    BuiltinId::Doc,
    BuiltinId::DocAvailable,
    BuiltinId::Collection,
    BuiltinId::UriCollection,
    BuiltinId::JsonDoc,
    BuiltinId::UnparsedText,
    BuiltinId::UnparsedTextLines,
    BuiltinId::UnparsedTextAvailable,
];

impl Translator<'_> {
    /// An absolute URI as the main module would write it.
    pub(crate) fn relative(&self, target: &str) -> String {
        let base = self.query.context(Span::default()).base_uri.as_deref().unwrap_or_default();
        let (mut from, to): (Vec<_>, Vec<_>) =
            (base.split('/').collect(), target.split('/').collect());
        from.pop();
        let shared = from.iter().zip(&to[..to.len() - 1]).take_while(|(a, b)| a == b).count();
        // `file:`, and the two empty parts before a path.
        if shared <= 3 && shared < from.len() {
            return target.to_owned();
        }
        let path = "../".repeat(from.len() - shared) + &to[shared..].join("/");
        if uri::is_absolute(&path) { format!("./{path}") } else { path }
    }

    pub(crate) fn reference_to(&self, document: &Node) -> String {
        quoted(&self.relative(document.tree().document_uri().unwrap_or_default()))
    }

    fn open(&mut self, origin: &Origin) -> Result<Vec<Node>> {
        let items = match origin {
            Origin::Source(source) => self.evaluator.open(source.clone())?,
            Origin::Context => self.evaluator.initial_focus()?.map(|focus| focus.item).into(),
            _ => return Ok(Vec::new()),
        };
        Ok(items.iter().filter_map(|item| Item::as_node(&item).map(Node::root)).collect())
    }

    /// Declares a variable for the documents of a source. Gives its name and those documents.
    pub(crate) fn source_variable(
        &mut self,
        origin: &Origin,
        span: Span,
    ) -> Option<(String, Vec<Node>)> {
        let documents = self.open(origin).map_err(|error| self.fail(error, span)).ok()?;
        let (name, comment, value) = match origin {
            Origin::Context => ("context".to_owned(), String::new(), ":= root(.)".to_owned()),
            Origin::Source(source) => {
                let number = number_in(&mut self.sources, source.clone());
                let files: Vec<_> = documents.iter().map(|node| self.reference_to(node)).collect();
                if source.collection {
                    let name = source.reference.as_deref().unwrap_or("default");
                    let name =
                        name.replace(":)", ": )").replace("(:", "( :").replace("xql-", "xql ");
                    (
                        format!("collection-{number}"),
                        format!(
                            "(:~ The collection \"{name}\". Bind this variable to use other documents. :)\n"
                        ),
                        format!("external := (\n  {}\n) ! doc(.)", files.join(",\n  ")),
                    )
                } else {
                    (
                        format!("document-{number}"),
                        String::new(),
                        format!(":= doc({})", files.concat()),
                    )
                }
            }
            _ => return None,
        };
        if !self.library.has(&name) {
            self.library.declare(format!("{comment}declare variable $local:xql-{name} {value};"));
        }
        Some((name, documents))
    }

    /// What stands for a call of `collection` or `uri-collection`, unless it has to stay.
    pub(crate) fn collection(&mut self, call: &Expr) -> Option<String> {
        let (origin, span) = (self.flow.source(call)?, call.span());
        if matches!(origin, Origin::Computed { .. }) {
            let message = "this collection's name is computed, so the call stays as it is: \
                another engine may find other files for it, in another order";
            self.warn(span, OwnCode::ComputedCollection, message);
            return None;
        }
        let (name, _) = self.source_variable(&origin, span)?;
        let message = "a collection becomes the list of the files that it has now; \
            bind its external variable to use others";
        self.warn_once(span, OwnCode::Collection, message);
        let gives_uris = builtin_call(call).is_some_and(|(builtin, _)| !builtin.opens_collection());
        let variable = format!("$local:xql-{name}");
        Some(if gives_uris { format!("({variable} ! fn:document-uri(.))") } else { variable })
    }

    /// All documents that the query can reach. `purpose` is what needs them.
    pub(crate) fn documents(&mut self, span: Span, purpose: &str) -> Result<Vec<Node>> {
        let mut documents = Vec::new();
        for origin in self.flow.all_sources() {
            let found = match origin {
                Origin::Computed { .. } if self.query.program.body.is_none() => {
                    let message = format!(
                        "{purpose} has no translation in a library module that computes the names \
                         of its documents: translate a query that imports it"
                    );
                    return Err(Error::own(OwnCode::Untranslatable, message).at(span));
                }
                // Only a run tells which these are.
                Origin::Computed { .. } => {
                    self.evaluator.run()?;
                    self.evaluator.trail().documents()
                }
                _ => self.open(&origin)?,
            };
            if origin == Origin::Context && found.is_empty() {
                let message = format!(
                    "{purpose} has no translation without the context document: \
                     name it with --context or in xqlens.toml"
                );
                return Err(Error::own(OwnCode::Untranslatable, message).at(span));
            }
            documents.extend(found);
        }
        Ok(documents)
    }

    /// Keeps a reference in an inlined module meaning the same file. Says whether it did.
    pub(crate) fn edit_reference(
        &mut self,
        builtin: &Builtin,
        arguments: &[Expr],
        edits: &mut Vec<Edit>,
    ) -> bool {
        let Some((first, rest)) = arguments.split_first() else { return false };
        let span = first.span();
        let folder = |span| uri::resolve(".", self.query.context(span).base_uri.as_deref()).ok();
        let is_moved =
            self.needs.inlined.contains(&span.module) && folder(span) != folder(Span::default());
        let Some(base) = folder(span).filter(|_| is_moved && READING.contains(&builtin.id)) else {
            return false;
        };
        let text = match &first.kind {
            ExprKind::Literal(literal)
                if let Ok(target) = uri::resolve(&literal.0.to_str(), Some(&base)) =>
            {
                quoted(&self.relative(&target))
            }
            _ => {
                let module = quoted(&(self.relative(&(base + "_"))));
                format!("fn:resolve-uri({}, fn:resolve-uri({module}))", self.plain(first))
            }
        };
        edits.push(Edit::new(span, text));
        rest.iter().for_each(|argument| self.edit(argument, edits));
        true
    }
}

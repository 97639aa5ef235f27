//! One module's text, with what it declares and what each name in it stands for.
//!
//! The resolved tree of the `syntax` crate has neither the places of names nor the code that cannot
//! run, so this reads the concrete tree. It depends on no other module.

mod bind;
mod prolog;
mod text;

use std::path::PathBuf;
use std::sync::Arc;

pub(crate) use text::string_value;
use xqlens_store::uri;
use xqlens_syntax::{Extension, Node, PREDECLARED, Syntax, extensions, parse};
use xqlens_xdm::{QName, Str, ns};

use crate::dialect::{self, Standardized};
use crate::signature::Signature;
use crate::{Range, covers, touches};

pub struct Module {
    text: Arc<str>,
    /// The URI of its file, or of a folder if it is in no file.
    pub(crate) location: Str,
    pub(crate) standard: Standardized,
    pub(crate) syntax: Syntax,
    pub(crate) has_syntax_errors: bool,
    /// Its uses of the syntax of BaseX and eXist.
    pub(crate) extensions: Vec<Extension>,
    pub(crate) comments: Vec<Range>,
    /// The namespace of a library module.
    pub(crate) target: Option<Str>,
    pub(crate) base_uri: Str,
    pub(crate) function_namespace: Str,
    pub(crate) imports: Vec<Import>,
    pub(crate) declarations: Vec<Declaration>,
    /// Outer ones first.
    pub(crate) prefixes: Vec<Prefix>,
    /// In the order in which they come into scope.
    pub(crate) locals: Vec<Local>,
    /// In the order of the text.
    pub(crate) names: Vec<Name>,
}

pub(crate) struct Import {
    pub namespace: Str,
    pub locations: Vec<(Str, Range)>,
    /// Without the `;`, like all ranges of declarations.
    pub range: Range,
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum DeclarationKind {
    Variable,
    Function,
    Procedure,
}

pub(crate) struct Declaration {
    pub kind: DeclarationKind,
    pub name: QName,
    /// [`Role::Variable`] or [`Role::Function`]: that of the names which refer to it.
    pub role: Role,
    pub name_range: Range,
    pub range: Range,
    /// Up to the value or the body.
    pub heading: Range,
    pub signature: Signature,
    pub is_private: bool,
    pub is_external: bool,
    /// It has an annotation through which something outside may call it.
    pub is_annotated: bool,
}

/// A namespace binding. The empty prefix is the default element namespace.
pub(crate) struct Prefix {
    pub name: Str,
    pub uri: Str,
    pub name_range: Range,
    /// The declaration or attribute.
    pub range: Range,
    pub visible: Range,
}

pub(crate) struct Local {
    pub name: QName,
    /// Empty for the variables that a `catch` brings.
    pub name_range: Range,
    /// The kind of node that binds it.
    pub binder: &'static str,
    pub binder_range: Range,
    /// Locals of one group must have different names.
    pub group: usize,
    pub visible: Range,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Role {
    /// With an index in [`Module::locals`].
    Local(usize),
    Variable,
    /// With the arity.
    Function(usize),
    Type,
    /// An element or attribute in a test.
    NodeTest,
    /// The name of a constructed node.
    Constructed,
    Annotation,
    Option,
    /// A prefix alone, where it is declared.
    Prefix,
    Other,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Binding {
    NoPrefix,
    Predeclared,
    /// One of [`xqlens_syntax::MODULE_PREFIXES`], where it needs no declaration.
    Module,
    /// With an index in [`Module::prefixes`].
    Declared(usize),
    Unbound,
}

/// A name where it is written.
pub(crate) struct Name {
    pub name: QName,
    pub role: Role,
    pub binding: Binding,
    pub declares: bool,
    /// With the `$` of a variable.
    pub range: Range,
    /// Without the colon; empty if there is none.
    pub prefix: Range,
    pub local: Range,
}

impl Module {
    /// `location` is the URI of its file, or of a folder for a text that is in none.
    pub fn new(text: Arc<str>, location: Str) -> Module {
        let name = location.rsplit('/').next();
        let _span = tracing::debug_span!("bind_names", module = name, bytes = text.len()).entered();
        let mut errors = Vec::new();
        let mut syntax = parse(&text, 0, &mut errors);
        let standard = dialect::standardize(&text, &errors);
        if standard.text != text {
            syntax = parse(&standard.text, 0, &mut errors);
        }
        let mut module = Module {
            comments: text::comments(&syntax, &standard.text),
            has_syntax_errors: !errors.is_empty(),
            extensions: extensions(&syntax).collect(),
            syntax: Syntax::empty(0),
            base_uri: location.clone(),
            function_namespace: ns::FN.into(),
            text,
            location,
            standard,
            target: None,
            imports: Vec::new(),
            declarations: Vec::new(),
            prefixes: Vec::new(),
            locals: Vec::new(),
            names: Vec::new(),
        };
        module.read_context(syntax.root());
        bind::bind(&mut module, syntax.root());
        module.read_declarations(syntax.root());
        Module { syntax, ..module }
    }

    pub fn text(&self) -> &str {
        &self.text
    }

    pub fn path(&self) -> Option<PathBuf> {
        if self.location.ends_with('/') { None } else { uri::to_path(&self.location) }
    }

    pub fn file_name(&self) -> String {
        let name = self.path().and_then(|path| Some(path.file_name()?.display().to_string()));
        name.unwrap_or_else(|| "this query".to_owned())
    }

    pub(crate) fn slice(&self, range: &Range) -> &str {
        self.text.get(range.clone()).unwrap_or_default()
    }

    /// The name that a cursor touches.
    pub(crate) fn name_at(&self, offset: usize) -> Option<&Name> {
        let after = self.names.partition_point(|name| name.range.start <= offset);
        self.names.get(after.checked_sub(1)?).filter(|name| touches(&name.range, offset))
    }

    /// The first name that lies in `range`.
    pub(crate) fn name_in(&self, range: &Range) -> Option<&Name> {
        let first = self.names.partition_point(|name| name.range.end <= range.start);
        self.names.get(first).filter(|name| name.range.start < range.end)
    }

    /// The nodes that cover `range`, outermost first. Of two that a cursor touches, the later.
    pub(crate) fn nodes_around(&self, range: &Range) -> Vec<Node<'_>> {
        std::iter::successors(Some(self.syntax.root()), |node| {
            let written = node.children().filter(|child| !child.is_invented());
            written.filter(|child| covers(&child.span().range(), range)).last()
        })
        .collect()
    }

    /// The `(prefix, uri)` bindings at a place, innermost first.
    pub(crate) fn namespaces_at(&self, offset: usize) -> Vec<(&str, &str)> {
        let declared = self.prefixes.iter().rev().filter(|bound| touches(&bound.visible, offset));
        let mut bindings: Vec<(&str, &str)> = Vec::new();
        for (prefix, uri) in declared.map(|bound| (&*bound.name, &*bound.uri)).chain(PREDECLARED) {
            if bindings.iter().all(|(inner, _)| *inner != prefix) {
                bindings.push((prefix, uri));
            }
        }
        bindings.retain(|(_, uri)| !uri.is_empty());
        bindings
    }
}

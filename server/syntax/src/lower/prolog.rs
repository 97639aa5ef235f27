//! The part of a prolog that sets up the static context: namespaces, setters, imports and options.

use rustc_hash::FxHashSet;
use xqlens_xdm::{Code, Collation, Span, Str, ns};

use super::Lowerer;
use super::names::PREDECLARED;
use crate::ast::{DecimalFormat, Environment, OptionDecl, Place, Source, StaticContext};
use crate::parse::Node;

/// The declarations that may stand once, with the error for a second.
const SETTERS: [(&str, Code); 9] = [
    ("boundary_space_decl", Code::XQST0068),
    ("default_collation_decl", Code::XQST0038),
    ("base_uri_decl", Code::XQST0032),
    ("construction_decl", Code::XQST0067),
    ("ordering_mode_decl", Code::XQST0065),
    ("empty_order_decl", Code::XQST0069),
    ("copy_namespaces_decl", Code::XQST0055),
    ("context_item_decl", Code::XQST0099),
    ("revalidation_decl", Code::XUST0003),
];

/// The declarations that must come after all the others.
const SECOND_PART: [&str; 5] =
    ["context_item_decl", "variable_decl", "function_decl", "option_decl", "xext_decl"];

pub const SERIALIZATION_PARAMETERS: &str = "allow-duplicate-names byte-order-mark \
    cdata-section-elements csv doctype-public doctype-system encoding escape-uri-attributes \
    html-version include-content-type indent item-separator json json-node-output-method \
    media-type method normalization-form omit-xml-declaration parameter-document \
    standalone suppress-indentation undeclare-prefixes version";

/// An `import module`.
pub struct Import {
    pub namespace: Str,
    pub hints: Vec<Str>,
    pub span: Span,
}

fn declarations(module: Node<'_>) -> impl Iterator<Item = Node<'_>> {
    module.parts().filter(|part| part.kind().ends_with("_decl") || part.kind().ends_with("_import"))
}

fn is_encoding_name(name: &str) -> bool {
    name.starts_with(|c: char| c.is_ascii_alphabetic())
        && name.chars().all(|c| c.is_ascii_alphanumeric() || "._-".contains(c))
}

impl<'e> Lowerer<'e> {
    pub(super) fn new(environment: &'e dyn Environment, source: &Source, is_main: bool) -> Self {
        let mut lowerer = Lowerer {
            environment,
            context: StaticContext { base_uri: source.uri.clone(), ..StaticContext::default() },
            target: None,
            function_namespace: ns::FN.into(),
            preserve_boundary_space: false,
            empty_greatest: false,
            match_options: Default::default(),
            declarations: Vec::new(),
            globals: Default::default(),
            scope: Default::default(),
            has_updates: false,
            errors: Vec::new(),
        };
        for (prefix, uri) in PREDECLARED {
            lowerer.bind_prefix(prefix, uri.into());
        }
        if is_main {
            let predeclared = environment.predeclared();
            for (prefix, uri) in &predeclared.namespaces {
                lowerer.bind_prefix(prefix, uri.clone());
            }
            lowerer.context.default_collation = predeclared.default_collation.clone();
            lowerer.context.decimal_formats = predeclared.decimal_formats.clone();
        }
        lowerer
    }

    /// Sets up the static context, and gives the imports that remain to be loaded.
    pub(super) fn prolog(&mut self, module: Node<'_>) -> Vec<Import> {
        self.check_order_and_repeats(module);
        let mut prefixes = FxHashSet::default();
        let mut imports = Vec::new();
        // The other declarations see these wherever they stand.
        for node in declarations(module) {
            match node.kind() {
                "version_decl" => self.version(node),
                "default_namespace_decl" => self.default_namespace(node),
                "base_uri_decl" if let Some(uri) = self.uri(node.field("uri")) => {
                    self.context.base_uri = Some(self.absolute(uri));
                }
                "module_decl" | "namespace_decl" | "module_import" | "schema_import" => {
                    let uri = self.uri(node.field("uri"));
                    if node.kind() == "module_decl" {
                        self.target = Some(uri.clone().unwrap_or_default());
                    }
                    if let Some(uri) = uri {
                        self.declare_prefix(node, &uri, &mut prefixes);
                        self.import(node, uri, &mut imports);
                    }
                }
                _ => {}
            }
        }
        self.check_revalidation(module);
        let mut formats = Vec::new();
        for node in declarations(module) {
            self.setter(node, &mut formats);
        }
        let inherited = &mut self.context.decimal_formats;
        inherited.retain(|format| formats.iter().all(|declared| declared.name != format.name));
        inherited.extend(formats);
        imports
    }

    fn check_order_and_repeats(&mut self, module: Node<'_>) {
        let mut seen = FxHashSet::default();
        let mut in_second_part = false;
        for node in declarations(module).filter(|node| !node.is_unfinished()) {
            let kind = node.kind();
            if SECOND_PART.contains(&kind) {
                in_second_part = true;
            } else if in_second_part {
                let message = "this must come before the variables, functions and options";
                self.report(node, Code::XPST0003, message);
            }
            let (key, code) = match SETTERS.iter().find(|(setter, _)| *setter == kind) {
                Some(setter) => *setter,
                None if kind == "default_namespace_decl" => {
                    (node.field("mode").kind(), Code::XQST0066)
                }
                None => continue,
            };
            if !seen.insert(key) {
                self.report(node, code, "the prolog already has such a declaration");
            }
        }
    }

    fn version(&mut self, node: Node<'_>) {
        if let Some(literal) = node.optional("version")
            && let Some(version) = self.string(literal)
            && !["1.0", "3.0", "3.1"].contains(&version.as_str())
        {
            let message = format!("XQuery \"{version}\" is not supported; 1.0, 3.0 and 3.1 are");
            self.report(literal, Code::XQST0031, message);
        }
        if let Some(literal) = node.optional("encoding")
            && let Some(encoding) = self.string(literal)
            && !is_encoding_name(&encoding)
        {
            self.report(
                literal,
                Code::XQST0087,
                format!("\"{encoding}\" is not the name of an encoding"),
            );
        }
    }

    fn default_namespace(&mut self, node: Node<'_>) {
        let Some(uri) = self.uri(node.field("uri")) else { return };
        if uri == ns::XML || uri == ns::XMLNS {
            self.report(node, Code::XQST0070, format!("{uri} cannot be a default namespace"));
        } else if node.has("function") {
            self.function_namespace = uri;
        } else {
            self.bind_prefix("", uri);
        }
    }

    fn declare_prefix<'t>(&mut self, node: Node<'t>, uri: &Str, seen: &mut FxHashSet<&'t str>) {
        let Some(prefix) = node.optional("prefix").and_then(|name| self.ncname(name)) else {
            return;
        };
        if matches!(prefix, "xml" | "xmlns") || uri == ns::XML || uri == ns::XMLNS {
            let message = "the prefixes `xml` and `xmlns` and their namespaces cannot be declared";
            return self.report(node, Code::XQST0070, message);
        }
        // A module may import the rest of its own namespace under its own prefix.
        let is_own = node.kind() == "module_import"
            && self.target.as_ref() == Some(uri)
            && self.context.namespaces.get(prefix) == Some(uri);
        if !seen.insert(prefix) && !is_own {
            let message = format!("the prefix `{prefix}` is already declared");
            self.report(node.field("prefix"), Code::XQST0033, message);
        }
        self.bind_prefix(prefix, uri.clone());
    }

    fn import(&mut self, node: Node<'_>, namespace: Str, imports: &mut Vec<Import>) {
        match node.kind() {
            "schema_import" if namespace.is_empty() && node.optional("prefix").is_some() => {
                self.report(
                    node,
                    Code::XQST0057,
                    "a prefix cannot stand for a schema that has no namespace",
                );
            }
            "schema_import" => {
                self.report(node, Code::XQST0009, "schema import is not supported");
                self.globals.unloaded.push(namespace);
            }
            "module_decl" | "module_import" if namespace.is_empty() => {
                self.report(
                    node.field("uri"),
                    Code::XQST0088,
                    "a module's namespace cannot be empty",
                );
            }
            "module_import" if imports.iter().any(|import| import.namespace == namespace) => {
                self.report(
                    node,
                    Code::XQST0047,
                    format!("the module {namespace} is already imported"),
                );
            }
            "module_import" => match node.fields("location").map(|hint| self.uri(hint)).collect() {
                Some(hints) => imports.push(Import { namespace, hints, span: node.span() }),
                None => self.globals.unloaded.push(namespace),
            },
            _ => {}
        }
    }

    fn setter(&mut self, node: Node<'_>, formats: &mut Vec<DecimalFormat>) {
        match node.kind() {
            "boundary_space_decl" => self.preserve_boundary_space = node.has("preserve"),
            "construction_decl" => self.context.copy_mode.preserve_types = node.has("preserve"),
            "empty_order_decl" => self.empty_greatest = node.has("greatest"),
            "copy_namespaces_decl" => {
                self.context.copy_mode.preserve_namespaces = node.has("preserve");
                self.context.copy_mode.inherit_namespaces = node.has("inherit");
            }
            "default_collation_decl" => {
                let uri = self.collation(node.field("uri"), Code::XQST0038);
                self.context.default_collation = uri.filter(|uri| uri != Collation::CODEPOINT_URI);
            }
            "decimal_format_decl" if let Some(format) = self.decimal_format(node) => {
                if formats.iter().any(|earlier| earlier.name == format.name) {
                    self.report(node, Code::XQST0111, "this decimal format is already declared");
                }
                formats.push(format);
            }
            "ft_option_decl" => {
                let outer = self.match_options.clone();
                self.match_options = self.apply_match_options(node.first_part(), outer);
            }
            _ => {}
        }
    }

    pub(super) fn options(&mut self, module: Node<'_>) -> Vec<OptionDecl> {
        let mut options: Vec<OptionDecl> = Vec::new();
        for node in module.parts_of("option_decl") {
            let written = node.field("name");
            let name = self.in_module(written.text()).or_else(|| self.name_in(written, ns::XQUERY));
            let Some(name) = name else { continue };
            let Some(value) = self.string(node.field("value")) else { continue };
            if name.uri() == ns::OUTPUT {
                if self.target.is_some() {
                    self.report(
                        node,
                        Code::XQST0108,
                        "a library module cannot set how results are written",
                    );
                } else if !SERIALIZATION_PARAMETERS.split(' ').any(|known| known == name.local()) {
                    let message = format!("`{name}` is not a serialization parameter of a prolog");
                    self.report(node.field("name"), Code::XQST0109, message);
                } else if options.iter().any(|earlier| earlier.name == name) {
                    self.report(node, Code::XQST0110, format!("`{name}` is already set"));
                }
            }
            options.push(OptionDecl { name, value, place: Place(node.span()) });
        }
        options
    }
}

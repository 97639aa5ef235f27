//! Reads parameters from an `output:serialization-parameters` element.

use super::Parameters;
use crate::{Code, Error, Node, NodeKind, QName, Result, bail, error, is_xml_space, ns};

impl Parameters {
    /// `node` is the element, or the document that holds it.
    pub fn from_element(node: &Node) -> Result<Parameters> {
        let element = match node.kind() {
            NodeKind::Document => elements(node)?.into_iter().next().map(|(element, _)| element),
            _ => Some(node.clone()),
        };
        let Some(element) = element.filter(Parameters::is_element) else {
            bail!(SEPM0017, "the parameters must be an output:serialization-parameters element");
        };
        attributes(&element, [])?;
        let mut parameters = Parameters::default();
        let mut seen = rustc_hash::FxHashSet::default();
        for (child, name) in elements(&element)? {
            if !seen.insert(name.clone()) {
                bail!(SEPM0019, "the serialization parameter {name} is given twice");
            }
            if !is_foreign(&name) {
                parameters.read(&child, &name).map_err(as_schema_error)?;
            }
        }
        Ok(parameters)
    }

    /// Whether `node` is an `output:serialization-parameters` element.
    pub fn is_element(node: &Node) -> bool {
        node.kind() == NodeKind::Element
            && node.name().is_some_and(|name| name.is(ns::OUTPUT, "serialization-parameters"))
    }

    fn read(&mut self, element: &Node, name: &QName) -> Result<()> {
        if name.is(ns::OUTPUT, "use-character-maps") {
            return self.read_character_maps(element);
        }
        let [value] = attributes(element, ["value"])?;
        let bindings = element.tree().in_scope_namespaces(element.pre());
        let prefixes = |prefix: &str| {
            let bound = bindings.iter().find(|(bound, _)| bound == prefix);
            bound.map(|(_, uri)| uri.clone()).or_else(|| (prefix == "xml").then(|| ns::XML.into()))
        };
        let known = name.uri() == ns::OUTPUT && self.set(name.local(), value, &prefixes)?;
        if known { Ok(()) } else { Err(unexpected(name)) }
    }

    fn read_character_maps(&mut self, element: &Node) -> Result<()> {
        attributes(element, [])?;
        for (entry, name) in elements(element)? {
            if name.is(ns::OUTPUT, "character-map") {
                let [character, replacement] = attributes(&entry, ["character", "map-string"])?;
                self.map_character(character, replacement)?;
            } else if !is_foreign(&name) {
                return Err(unexpected(&name));
            }
        }
        Ok(())
    }
}

/// Names in other namespaces belong to other processors, and are ignored.
fn is_foreign(name: &QName) -> bool {
    !["", ns::OUTPUT].contains(&name.uri())
}

fn unexpected(name: &QName) -> Error {
    error!(SEPM0017, "{} has no place among the serialization parameters", name.display_name())
}

fn as_schema_error(error: Error) -> Error {
    if error.is(Code::SEPM0016) { Error::new(Code::SEPM0017, error.message()) } else { error }
}

/// The child elements of a node that may hold no text.
fn elements(parent: &Node) -> Result<Vec<(Node, QName)>> {
    let mut found = Vec::new();
    for child in parent.children() {
        match (child.kind(), child.name().cloned()) {
            (NodeKind::Element, Some(name)) => found.push((child, name)),
            (NodeKind::Text, _) if !child.string_value().chars().all(is_xml_space) => {
                bail!(SEPM0017, "text has no place among the serialization parameters");
            }
            _ => {}
        }
    }
    Ok(found)
}

/// The values of the attributes that an element must have, and may have no others than.
fn attributes<'n, const N: usize>(element: &'n Node, names: [&str; N]) -> Result<[&'n str; N]> {
    let tree = element.tree();
    for name in tree.attributes(element.pre()).filter_map(|pre| tree.name(pre)) {
        if !is_foreign(name) && !names.iter().any(|known| name.is("", known)) {
            return Err(unexpected(name));
        }
    }
    let mut values = [""; N];
    for (value, name) in values.iter_mut().zip(names) {
        *value = element.attribute_value("", name).ok_or_else(|| {
            let owner = element.name().map(QName::display_name).unwrap_or_default();
            error!(SEPM0017, "<{owner}> needs the attribute {name}")
        })?;
    }
    Ok(values)
}

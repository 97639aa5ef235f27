//! Start tags: writes a new one, or changes an old one as little as it can.

use xqlens_xdm::{Pre, QName, Str, Tree, collapse_whitespace, ns};

use super::content::Writer;
use super::lex::{Attribute, Context, Tag, declared_prefix};
use super::splice::Splice;

/// The namespace bindings at a place in the new text, innermost last.
#[derive(Clone, Default)]
pub struct Scope(pub Vec<(Str, Str)>);

impl Scope {
    /// Empty for a prefix that is not bound.
    pub fn uri(&self, prefix: &str) -> &str {
        let binding = self.0.iter().rev().find(|(bound, _)| bound == prefix);
        binding.map_or(if prefix == "xml" { ns::XML } else { "" }, |(_, uri)| uri)
    }
}

/// What a start tag is to say.
pub struct Wanted<'n> {
    pub name: &'n QName,
    pub attributes: Vec<WantedAttribute<'n>>,
    /// The bindings that it needs beside those of its names.
    pub bindings: Vec<(Str, Str)>,
}

pub struct WantedAttribute<'n> {
    pub name: &'n QName,
    pub value: &'n str,
    /// The name and value of the attribute whose place it takes.
    pub was: Option<(&'n QName, &'n str)>,
}

impl<'n> WantedAttribute<'n> {
    pub fn of(tree: &'n Tree, attribute: Pre) -> Option<WantedAttribute<'n>> {
        let name = tree.name(attribute)?;
        Some(WantedAttribute { name, value: tree.string_value(attribute), was: None })
    }
}

impl<'n> Wanted<'n> {
    /// For the copy of an element. It keeps a binding that no name uses only if a value seems to,
    /// as in `xsi:type="xs:date"`.
    pub fn copy_of(tree: &'n Tree, element: Pre) -> Option<Wanted<'n>> {
        let own = tree.attributes(element);
        let texts = tree.children(element).filter(|&child| tree.name(child).is_none());
        let values = own.clone().chain(texts).map(|pre| tree.string_value(pre));
        let values = Vec::from_iter(values.filter(|value| value.contains(':')));
        let mut bindings = Vec::new();
        if !values.is_empty() {
            bindings = tree.in_scope_namespaces(element);
            bindings.retain(|(prefix, _)| values.iter().any(|value| has_prefix(value, prefix)));
        }
        let attributes = own.filter_map(|pre| WantedAttribute::of(tree, pre)).collect();
        Some(Wanted { name: tree.name(element)?, attributes, bindings })
    }
}

fn has_prefix(value: &str, prefix: &str) -> bool {
    let words = value.split(|c| c != ':' && !xqlens_xdm::is_name_char(c));
    let mut names = words.filter_map(|word| word.split_once(':'));
    !prefix.is_empty() && names.any(|(own, local)| own == prefix && !local.is_empty())
}

/// The names of a tag as they are written, and the declarations that it lacks for them.
struct Names {
    element: String,
    attributes: Vec<String>,
    declarations: Vec<(Str, Str)>,
}

fn declaration_name(prefix: &str) -> String {
    if prefix.is_empty() { "xmlns".to_owned() } else { format!("xmlns:{prefix}") }
}

impl Writer<'_> {
    /// Adds to `scope` what the tag declares: by the DTD, by its `written` attributes, and anew.
    fn names(&self, wanted: &Wanted, written: &[Attribute], scope: &mut Scope) -> Names {
        let lexer = self.lexer;
        let element = wanted.name.to_string();
        let written =
            written.iter().map(|it| (&lexer.text[it.name.clone()], &lexer.text[it.value.clone()]));
        for (name, value) in lexer.doctype.defaults(&element).chain(written) {
            if let Some(prefix) = declared_prefix(name) {
                scope.0.push((prefix.into(), lexer.attribute_value(value).into()));
            }
        }
        let mut used: Vec<(Str, Str)> =
            vec![(wanted.name.prefix().into(), wanted.name.uri().into())];
        let is_free = |used: &[(Str, Str)], prefix: &str, uri: &str| {
            used.iter().all(|(taken, bound)| taken != prefix || bound == uri)
        };
        for (prefix, uri) in &wanted.bindings {
            if is_free(&used, prefix, uri) {
                used.push((prefix.clone(), uri.clone()));
            }
        }
        let mut attributes = Vec::new();
        for WantedAttribute { name, .. } in &wanted.attributes {
            if name.uri().is_empty() {
                attributes.push(name.local().to_owned());
                continue;
            }
            let mut prefix = name.prefix().to_owned();
            let mut number = 0;
            while prefix.is_empty() || !is_free(&used, &prefix, name.uri()) {
                prefix = format!("ns{number}");
                number += 1;
            }
            attributes.push(format!("{prefix}:{}", name.local()));
            used.push((prefix.into(), name.uri().into()));
        }
        let mut declarations = Vec::new();
        for (prefix, uri) in used {
            if scope.uri(&prefix) != uri {
                scope.0.push((prefix.clone(), uri.clone()));
                declarations.push((prefix, uri));
            }
        }
        Names { element, attributes, declarations }
    }

    /// The value that the DTD gives an attribute which is not written.
    pub fn default_value(&self, element: &str, attribute: &str) -> Option<String> {
        let mut defaults = self.lexer.doctype.defaults(element);
        Some(self.lexer.attribute_value(defaults.find(|(name, _)| *name == attribute)?.1))
    }

    /// The value of an attribute whose spaces the parser tidies, as the DTD gives it such a type.
    fn as_tokens(&self, element: &str, written: &Attribute) -> Option<String> {
        let lexer = self.lexer;
        if !lexer.doctype.holds_tokens(element, &lexer.text[written.name.clone()]) {
            return None;
        }
        Some(
            collapse_whitespace(&lexer.attribute_value(&lexer.text[written.value.clone()]))
                .to_string(),
        )
    }

    /// Whether a tag would have to declare a namespace.
    pub fn lacks_bindings(&self, wanted: &Wanted, scope: &mut Scope) -> bool {
        !self.names(wanted, &[], scope).declarations.is_empty()
    }

    /// A new tag, without its `>`.
    pub fn new_tag(&self, wanted: &Wanted, scope: &mut Scope) -> Result<String, String> {
        let names = self.names(wanted, &[], scope);
        let mut tag = format!("<{}", self.spelling.verbatim(&names.element)?);
        for (prefix, uri) in &names.declarations {
            tag += &self.spelling.attribute(&declaration_name(prefix), uri, '"')?;
        }
        for (name, WantedAttribute { value, .. }) in names.attributes.iter().zip(&wanted.attributes)
        {
            if self.default_value(&names.element, name).is_none_or(|default| default != *value) {
                tag += &self.spelling.attribute(name, value, '"')?;
            }
        }
        Ok(tag)
    }

    /// Edits the name and the attributes of an old tag.
    pub fn change_tag(
        &mut self,
        tag: &Tag,
        wanted: &Wanted,
        scope: &mut Scope,
    ) -> Result<(), String> {
        let text = self.lexer.text;
        let names = self.names(wanted, &tag.attributes, scope);
        self.rename(tag.name.clone(), &names.element)?;

        // Which wanted attribute each written one becomes.
        let place_of =
            |name: &str| tag.attributes.iter().position(|it| text[it.name.clone()] == *name);
        let mut heirs = vec![None; tag.attributes.len()];
        let mut unplaced = Vec::new();
        for (index, attribute) in wanted.attributes.iter().enumerate() {
            match attribute.was.and_then(|(name, _)| place_of(&name.to_string())) {
                Some(place) => heirs[place] = Some(index),
                None => unplaced.push(index),
            }
        }
        unplaced.retain(|&index| match place_of(&names.attributes[index]) {
            Some(place) if heirs[place].is_none() => {
                heirs[place] = Some(index);
                false
            }
            _ => true,
        });

        let mut declarations = names.declarations;
        for (written, heir) in tag.attributes.iter().zip(heirs) {
            if let Some(prefix) = declared_prefix(&text[written.name.clone()]) {
                if let Some(at) = declarations.iter().position(|(new, _)| new == prefix) {
                    self.change_value(written, None, &declarations.remove(at).1)?;
                }
            } else if let Some(index) = heir {
                let WantedAttribute { value, was, .. } = wanted.attributes[index];
                self.rename(written.name.clone(), &names.attributes[index])?;
                let tokens = self.as_tokens(&names.element, written);
                self.change_value(written, was.map(|(_, old)| old).or(tokens.as_deref()), value)?;
            } else {
                self.splices.push(Splice::markup(written.start..written.value.end + 1, ""));
            }
        }

        let last = tag.attributes.last();
        let quote = last.map_or('"', |last| last.quote);
        let mut added = String::new();
        for (prefix, uri) in &declarations {
            added += &self.spelling.attribute(&declaration_name(prefix), uri, quote)?;
        }
        for index in unplaced {
            let name = &names.attributes[index];
            let WantedAttribute { value, was, .. } = wanted.attributes[index];
            let is_untouched = was
                .is_some_and(|(old, was)| was == value && old.to_string() == *name)
                && text[tag.name.clone()] == names.element;
            if !is_untouched
                && self.default_value(&names.element, name).is_none_or(|it| it != value)
            {
                added += &self.spelling.attribute(name, value, quote)?;
            }
        }
        if !added.is_empty() {
            let end = last.map_or(tag.name.end, |last| last.value.end + 1);
            self.splices.push(Splice::markup(end..end, added));
        }
        Ok(())
    }

    pub fn rename(&mut self, written: std::ops::Range<usize>, name: &str) -> Result<(), String> {
        if self.lexer.text[written.clone()] != *name {
            self.splices.push(Splice::markup(written, self.spelling.verbatim(name)?));
        }
        Ok(())
    }

    fn change_value(
        &mut self,
        written: &Attribute,
        old: Option<&str>,
        new: &str,
    ) -> Result<(), String> {
        if old == Some(new) {
            return Ok(());
        }
        let context = Context::Attribute(written.quote);
        self.change_characters(written.value.clone(), context, old, new)
    }
}

//! The serialization parameters that a query declares.

use xqlens_syntax::ast::OptionDecl;
use xqlens_xdm::serialize::{Method, Parameters};
use xqlens_xdm::{Result, Str, bail, error, ns};

use crate::functions::in_dialect;
use crate::{Host, Query};

const PARAMETER_DOCUMENT: &str = "parameter-document";

impl Query {
    /// `None` unless the query declares `output:` options or `saxon:output`. A query that asks for the method `xml`
    /// or `xhtml` gets an XML declaration, unless it says otherwise.
    pub fn serialization(&self, host: &dyn Host) -> Result<Option<Parameters>> {
        let Some(main) = self.program.modules.first() else { return Ok(None) };
        let options: Vec<&OptionDecl> =
            main.options.iter().filter(|option| option.name.uri() == ns::OUTPUT).collect();
        let of_saxon =
            Vec::from_iter(main.options.iter().filter(|it| it.name.is(ns::SAXON, "output")));
        if options.is_empty() && of_saxon.is_empty() {
            return Ok(None);
        }
        let mut names_method = options.iter().any(|option| option.name.local() == "method");
        let (documents, declared): (Vec<_>, Vec<_>) =
            options.into_iter().partition(|option| option.name.local() == PARAMETER_DOCUMENT);
        let mut parameters = match documents.first() {
            Some(option) => read_document(&option.value, main.context.base_uri.as_deref(), host)
                .map_err(|error| error.at(option.place.0))?,
            None => Parameters::default(),
        };
        let prefixes = |prefix: &str| main.context.namespaces.get(prefix).cloned();
        for OptionDecl { value, place, .. } in of_saxon {
            let name = set_as_saxon(&mut parameters, value, &prefixes);
            names_method |= name.map_err(|error| error.at(place.0))? == "method";
        }
        // Unknown and repeated names are static errors, found when the query was compiled.
        for OptionDecl { name, value, place } in declared {
            parameters.set(name.local(), value, &prefixes).map_err(|error| error.at(place.0))?;
        }
        if names_method && matches!(parameters.method, Method::Xml | Method::Xhtml) {
            parameters.omit_xml_declaration.get_or_insert(false);
        }
        Ok(Some(in_dialect(parameters, self.dialect())))
    }
}

/// Follows `declare option saxon:output "indent=yes"`, and gives the parameter's name.
fn set_as_saxon<'o>(
    parameters: &mut Parameters,
    option: &'o str,
    prefixes: &dyn Fn(&str) -> Option<Str>,
) -> Result<&'o str> {
    let Some((name, value)) = option.split_once('=') else {
        bail!(SEPM0016, "saxon:output must have the form \"name=value\", not \"{option}\"");
    };
    let name = name.trim();
    // As everywhere, a parameter in another namespace is ignored.
    if !name.contains([':', '{']) && !parameters.set(name, value, prefixes)? {
        bail!(XQST0109, "there is no serialization parameter \"{name}\"");
    }
    Ok(name)
}

fn read_document(reference: &str, base_uri: Option<&str>, host: &dyn Host) -> Result<Parameters> {
    let document = host.document(reference.trim(), base_uri).map_err(|error| {
        error!(XQST0119, "cannot read the parameter document: {}", error.message())
    })?;
    Parameters::from_element(&document)
        .map_err(|error| error!(XQST0115, "the parameter document is not valid: {error}"))
}

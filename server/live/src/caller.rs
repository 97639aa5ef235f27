//! A first query for a library module that none imports.

use xqlens_xdm::Str;

use crate::Snapshot;
use crate::data::quoted;

impl Snapshot {
    /// A query that imports the module from `location`, and calls its first public function.
    pub fn new_caller(&self, location: &str) -> Option<String> {
        let module = self.query.shown_module();
        let namespace = module.namespace.as_ref()?;
        let mut bindings = module.context.namespaces.0.iter();
        let is_own = |(prefix, uri): &&(Str, Str)| uri == namespace && !prefix.is_empty();
        let prefix = bindings.find(is_own).map_or("m", |(prefix, _)| prefix);
        let functions = &self.query.program.functions[module.functions.clone()];
        let body = match functions.iter().find(|declared| !declared.private) {
            Some(declared) => {
                let parameters = declared.function.parameters.iter();
                let arguments = parameters.map(|parameter| format!("(: ${} :) ()", parameter.name));
                let arguments = Vec::from_iter(arguments).join(", ");
                format!("{prefix}:{}({arguments})", declared.name.local())
            }
            None => "()".to_owned(),
        };
        let import = format!("import module namespace {prefix} = {}", quoted(namespace));
        Some(format!("{import} at {};\n\n{body}\n", quoted(location)))
    }
}

//! What shows that a module was written for another engine.

use xqlens_engine::functions;
use xqlens_store::Dialect;
use xqlens_syntax::{MODULE_PREFIXES, Node, Vendor};
use xqlens_xdm::ns;

use crate::Workspace;
use crate::catalog::{engine_of_namespace, engine_of_prefix};
use crate::module::{Binding, Module, Name, Role};

/// The files that mark the top folder of a project, and how far above a module they are sought.
const PROJECT_FILES: [(&str, Vendor); 4] = [
    ("repo.xml", Vendor::EXist),
    ("controller.xql", Vendor::EXist),
    ("controller.xq", Vendor::EXist),
    (".basexhome", Vendor::BaseX),
];
const PROJECT_DEPTH: usize = 5;

/// The engine that predeclares a name's prefix. Nobody declares a function in its namespaces.
pub fn engine_behind(name: &Name) -> Option<&'static str> {
    if name.declares && name.role != Role::Variable {
        return None;
    }
    engine_of_prefix(name.name.prefix())
}

/// The built-in function of a module such as `file:` that is one slip of the hand from this call.
pub fn meant_builtin(name: &Name) -> Option<&'static str> {
    let is_long = name.name.local().len() > 4;
    let is_in_module = MODULE_PREFIXES.iter().any(|(prefix, _)| *prefix == name.name.prefix());
    if !is_long || !is_in_module || !matches!(name.role, Role::Function(_)) {
        return None;
    }
    let written = name.name.to_string();
    let mut known = functions::all().iter().map(|builtin| builtin.lexical_name());
    known.find(|known| {
        known.starts_with(name.name.prefix()) && strsim::osa_distance(known, &written) == 1
    })
}

fn engine_of(name: &Name) -> Option<&'static str> {
    match (name.role, name.binding) {
        (Role::NodeTest | Role::Constructed, _) => None,
        (_, Binding::Unbound) => engine_behind(name),
        _ => engine_of_namespace(name.name.uri()),
    }
}

/// Whether the text names something that only another engine has.
pub fn names_another_engine(module: &Module) -> bool {
    let is_ours = |name: &Name| {
        let is_in_module = MODULE_PREFIXES.iter().any(|(_, uri)| *uri == name.name.uri());
        match name.role {
            Role::Function(_) => {
                functions::find(&name.name).is_some() || meant_builtin(name).is_some()
            }
            _ => is_in_module,
        }
    };
    module.standard.is_marklogic
        || module.names.iter().any(|name| engine_of(name).is_some() && !is_ours(name))
        || module.syntax.nodes().any(|node| node.kind() == "exist_update_expr")
}

/// The engines that a module may be meant for, even if xqlens has all that it names.
#[derive(Clone, Copy, Default)]
pub struct Evidence {
    pub basex: bool,
    pub exist: bool,
}

impl Evidence {
    pub fn of(workspace: &Workspace, module: &Module) -> Evidence {
        let mut found = Evidence::default();
        let mut is_shared = false;
        for name in &module.names {
            match engine_of(name) {
                Some("BaseX") => found.basex = true,
                Some("eXist") => found.exist = true,
                Some("RESTXQ" | "another engine") => is_shared = true,
                // Other engines want `file:` declared.
                Some("EXPath") if name.binding == Binding::Module => is_shared = true,
                _ => found.basex |= name.name.is(ns::OUTPUT, "csv"),
            }
        }
        let unmistakable = module.extensions.iter().filter(|extension| !extension.may_be_a_slip);
        unmistakable.for_each(|extension| found.add(extension.vendor));
        found.exist |= module.syntax.nodes().any(|node| node.kind() == "exist_update_expr");
        let is_in_database = |node: Node<'_>| {
            let content = node.text().get(1..).unwrap_or_default();
            node.kind() == "string_literal"
                && (content.starts_with("xmldb:") || content.starts_with("/db/"))
        };
        found.exist |= module.syntax.nodes().any(is_in_database);
        found.basex |= workspace.settings(module).dialect == Dialect::BaseX;
        if !found.any() {
            project_vendor(workspace, module).into_iter().for_each(|vendor| found.add(vendor));
        }
        if is_shared && !found.any() {
            return Evidence { basex: true, exist: true };
        }
        found
    }

    fn add(&mut self, vendor: Vendor) {
        match vendor {
            Vendor::BaseX => self.basex = true,
            Vendor::EXist => self.exist = true,
        }
    }

    pub fn any(self) -> bool {
        self.basex || self.exist
    }
}

fn project_vendor(workspace: &Workspace, module: &Module) -> Option<Vendor> {
    let path = module.path()?;
    path.ancestors().skip(1).take(PROJECT_DEPTH).find_map(|folder| {
        let is_there = |(file, _): &(&str, Vendor)| match workspace.files.bytes(&folder.join(file))
        {
            // That name alone says too little.
            Ok(bytes) if *file == "repo.xml" => {
                String::from_utf8_lossy(&bytes).contains("exist-db")
            }
            other => other.is_ok(),
        };
        PROJECT_FILES.into_iter().find(is_there).map(|(_, vendor)| vendor)
    })
}

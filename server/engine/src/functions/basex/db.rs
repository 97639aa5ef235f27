//! A database of BaseX is a named collection of `xqlens.toml` here.
//! <https://docs.basex.org/main/Database_Functions>

use std::path::PathBuf;
use std::sync::Arc;

use rustc_hash::FxHashMap;
use xqlens_store::{Members, database_reference, uri};
use xqlens_xdm::serialize::basex::module_error;
use xqlens_xdm::{Result, Sequence, Str};

use crate::SourceRef;
use crate::functions::{Builtin, Call, Effects, declare};

declare! {
    DbGet: Builtin::new(
        "db:get($database as xs:string, $path as xs:string?) as document-node()*",
        "The documents of a named collection, or those at or below a path in it.",
        Effects::FILES,
        get,
    )
    .optional(1),
    DbOpen: Builtin::new(
        "db:open($database as xs:string, $path as xs:string?) as document-node()*",
        "The name of `db:get` before BaseX 10.",
        Effects::FILES,
        get,
    )
    .optional(1),
    DbExists: Builtin::new(
        "db:exists($database as xs:string, $path as xs:string?) as xs:boolean",
        "Whether there is a named collection, or a document at a path in it.",
        Effects::FILES,
        exists,
    )
    .optional(1),
    DbList: Builtin::new(
        "db:list($database as xs:string, $path as xs:string?) as xs:string*",
        "The names of the collections, or the paths of the documents in one.",
        Effects::FILES,
        |call| match call.optional_string(0) {
            Some(name) => {
                Ok(members(call, name, call.string(1))?.inner_paths.iter().cloned().collect())
            }
            None => Ok(names(call).into_iter().collect()),
        },
    )
    .optional(2),
    DbName: Builtin::new(
        "db:name($node as node()) as xs:string",
        "The first named collection that holds a node's document.",
        Effects::FILES,
        |call| Ok(home(call)?.database.into()),
    ),
    DbPath: Builtin::new(
        "db:path($node as node()) as xs:string",
        "The path of a node's document in the collection that `db:name` gives.",
        Effects::FILES,
        |call| Ok(home(call)?.path.into()),
    ),
}

fn get(call: &mut Call) -> Result<Sequence> {
    let reference = Some(database_reference(call.string(0), call.string(1)));
    let base_uri = call.base_uri().cloned();
    call.context.open(SourceRef { collection: true, reference, base_uri })
}

fn names(call: &Call) -> Vec<Str> {
    let library = call.context.host().library();
    library.iter().flat_map(|library| library.settings.collections.keys().cloned()).collect()
}

fn members(call: &Call, name: &str, path: &str) -> Result<Arc<Members>> {
    match call.context.host().library() {
        Some(library) => library.members(Some(&database_reference(name, path)), None),
        None => Err(module_error("db", "open", "there are no named collections")),
    }
}

fn exists(call: &mut Call) -> Result<Sequence> {
    let name = call.string(0);
    let is_named = names(call).iter().any(|known| known == name);
    let Some(path) = call.optional_string(1).filter(|_| is_named) else {
        return Ok(is_named.into());
    };
    let wanted = path.replace('\\', "/");
    let found = members(call, name, path)?;
    Ok(found.inner_paths.iter().any(|path| path == wanted.trim_matches('/')).into())
}

#[derive(Clone)]
struct Home {
    database: Str,
    path: Str,
}

/// Where each file of the named collections is. It is found once in an evaluation.
struct Homes(FxHashMap<PathBuf, Home>);

fn home(call: &mut Call) -> Result<Home> {
    let homes = call.context.memo().get_or_init(|| {
        let mut homes = FxHashMap::default();
        // A collection that cannot be listed has given the query no node.
        for database in names(call) {
            let Ok(members) = members(call, &database, "") else { continue };
            for (file, path) in members.paths.iter().zip(&members.inner_paths) {
                let home = Home { database: database.clone(), path: path.clone() };
                homes.entry(file.clone()).or_insert(home);
            }
        }
        Homes(homes)
    });
    let file = call.node(0).and_then(|node| uri::to_path(node.tree().document_uri()?));
    file.and_then(|file| homes.0.get(&file).cloned()).ok_or_else(|| {
        module_error("db", "node", "the node is in no document of a named collection")
    })
}

//! All that a built-in function may ask of the evaluation that calls it.

use std::sync::Arc;

use xqlens_search::MatchOptions;
use xqlens_store::Stage;
use xqlens_syntax::ast::FtOptions;
use xqlens_xdm::{
    DateTime, Function, Identity, Item, MAX_ITEMS, Memo, Node, Pre, QName, Result, Sequence,
    SequenceBuilder, Span, Str, Timezone, TreeBuilder,
};

use super::{Caches, Site};
use crate::{Host, Resource, SourceRef};

pub(crate) trait Context {
    /// Counts units of work, each about one item, and fails if the evaluation must stop. Every loop
    /// that a query can make long calls this.
    fn spend(&mut self, work: usize) -> Result<()>;

    fn tick(&mut self) -> Result<()> {
        self.spend(1)
    }

    /// Ticks, and fails if the stack is nearly full. Every recursion over a value calls this.
    fn descend(&mut self) -> Result<()>;

    /// Appends, counting the work.
    fn append(&mut self, items: &mut SequenceBuilder, more: Sequence) -> Result<()> {
        // A range that is too long is refused below, which costs nothing.
        self.spend(if more.len() > MAX_ITEMS { 1 } else { more.len() })?;
        items.append(more)
    }

    /// Calls a function item, a map or an array. The arguments are moved out.
    fn call(&mut self, function: &Item, arguments: &mut [Sequence]) -> Result<Sequence>;

    fn host(&self) -> &dyn Host;

    /// The host, and what the File module has written over its files.
    fn stage(&mut self) -> (&dyn Host, &mut Stage);

    /// Whether the query was planned for writes.
    fn keeps_file_order(&self) -> bool;

    /// [`Host::resource`], after the staged writes.
    fn resource(&self, reference: &str, base_uri: Option<&str>) -> Result<Resource>;

    /// Writes a line of `fn:trace`, unless this run only repeats another.
    fn trace(&self, line: &str);

    /// The same for a file that is wanted as it is, even if it is compressed or an archive.
    fn stored_bytes(&self, reference: &str, base_uri: Option<&str>) -> Result<Arc<[u8]>>;

    /// The dialect that the settings choose.
    fn dialect(&self) -> xqlens_store::Dialect;

    /// The moment at which the evaluation began.
    fn now(&self) -> DateTime;

    /// The implicit timezone.
    fn timezone(&self) -> Timezone;

    /// Holds what must stay the same throughout the evaluation, such as the text of a file.
    fn memo(&self) -> &Memo;

    fn caches(&mut self) -> &mut Caches;

    /// Evaluates `doc` or `collection`.
    fn open(&mut self, source: SourceRef) -> Result<Sequence>;

    /// Evaluates `uri-collection`.
    fn list(&mut self, source: SourceRef) -> Result<Vec<Str>>;

    /// Tells the user something about a source that is no error.
    fn notify(&mut self, source: &SourceRef, notice: xqlens_store::Notice);

    /// The identity of a new tree.
    fn new_identity(&mut self) -> Identity;

    fn finish_tree(&mut self, builder: TreeBuilder, base_uri: Option<Str>) -> Result<Node> {
        builder.finish(self.new_identity(), base_uri, None).map(Node::root_of)
    }

    /// Sorts nodes into document order, and drops duplicates.
    fn document_order(&mut self, nodes: &mut Vec<Node>);

    /// The node that a node ID names in the document of `near`.
    fn find_id(&mut self, id: &str, near: &Node) -> Option<Pre>;

    /// Whether one of the node IDs names `node`.
    fn is_named(&mut self, node: &Node, ids: &Sequence) -> Result<bool>;

    /// The nodes that a node ID names in any document that the query can reach.
    fn nodes_with_id(&mut self, id: &str) -> Vec<Node>;

    /// The value of an `mf:` option, by its local name.
    fn option(&self, name: &str) -> Option<&str>;

    /// Full Text match options, with the query's defaults and the files that they name.
    fn match_options(&mut self, written: &FtOptions, span: Span) -> Result<Arc<MatchOptions>>;

    /// What `name#arity` would give at `site`, if there is such a function.
    fn lookup_function(
        &mut self,
        name: &QName,
        arity: usize,
        site: &Site,
    ) -> Result<Option<Function>>;

    /// Compiles and initializes a library module, for `fn:load-xquery-module`.
    fn load_module(&mut self, request: ModuleRequest) -> Result<Exports>;
}

pub(crate) struct ModuleRequest {
    pub namespace: Str,
    pub location_hints: Vec<Str>,
    /// What the hints are relative to.
    pub base_uri: Option<Str>,
    pub context_item: Option<Item>,
    /// Values for the module's external variables.
    pub variables: Vec<(QName, Sequence)>,
}

/// The public declarations of a loaded module.
#[derive(Default)]
pub(crate) struct Exports {
    pub variables: Vec<(QName, Sequence)>,
    pub functions: Vec<Function>,
}

type NativeBody = dyn Fn(&mut dyn Context, &mut [Sequence]) -> Result<Sequence> + Send + Sync;

/// The body of a function item that a built-in made. It must be given its arguments converted to
/// the item's signature.
pub(crate) struct Native(pub Box<NativeBody>);

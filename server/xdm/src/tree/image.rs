//! A stored tree as plain arrays, and back.

use super::ranges::PackedRanges;
use super::{ColumnReader, ColumnWriter, Identity, Section, Sparse, Tree};
use crate::{Memo, QName, Str};

impl Tree {
    /// Gives all but the tree's identity and URIs.
    pub fn write<'a>(&'a self, out: &mut ColumnWriter<'a>) {
        let sparse = self.sparse();
        out.column(&self.rows);
        out.text(&self.text);
        out.text(&self.values);
        for names in [&self.names, &sparse.spellings] {
            out.strings(names.iter().flat_map(|name| [name.prefix(), name.uri(), name.local()]));
        }
        out.strings(sparse.bindings.iter().flat_map(|(prefix, uri)| [&**prefix, &**uri]));
        for pairs in [&sparse.respelled, &sparse.declarations, &sparse.values] {
            out.column(pairs);
        }
        for nodes in [&sparse.ids, &sparse.idrefs, &sparse.any_typed] {
            out.column(nodes);
        }
        sparse.source.write(out);
        out.strings(sparse.entity_uris.iter().map(|(_, uri)| uri.as_str()));
        sparse.entity_uris.iter().for_each(|(pre, _)| out.value(*pre));
    }

    /// The document at `uri`, from what [`Tree::write`] gave.
    pub fn read(from: &mut ColumnReader, identity: Identity, uri: Str) -> Option<Tree> {
        let rows = from.column()?;
        let text = from.text()?;
        let values = from.text()?;
        let names = read_names(from)?;
        let spellings = read_names(from)?;
        let bindings = from.strings::<Str>()?;
        let sparse = Sparse {
            spellings,
            bindings: bindings.as_chunks().0.iter().map(|pair| pair.clone().into()).collect(),
            respelled: from.column()?,
            declarations: from.column()?,
            values: from.column()?,
            ids: from.column()?,
            idrefs: from.column()?,
            any_typed: from.column()?,
            source: PackedRanges::read(from)?,
            entity_uris: (from.strings::<Str>()?.into_iter())
                .map(|uri| Some((from.value()?, uri)))
                .collect::<Option<_>>()?,
        };
        Some(Tree {
            identity,
            document_uri: Some(uri.clone()),
            base_uri: Some(uri),
            rows,
            text,
            values,
            names,
            sparse: Some(Box::new(sparse)),
            indexes: Default::default(),
            sections: None,
            memo: Memo::default(),
        })
    }
}

fn read_names(from: &mut ColumnReader) -> Option<Vec<QName>> {
    let mut shared = Str::new();
    let name = |[prefix, uri, local]: &[Str; 3]| {
        if !uri.is_empty() && *uri != shared {
            shared = uri.clone();
        }
        QName::new(
            prefix.clone(),
            if uri.is_empty() { uri } else { &shared }.clone(),
            local.clone(),
        )
    };
    Some(from.strings::<Str>()?.as_chunks().0.iter().map(name).collect())
}

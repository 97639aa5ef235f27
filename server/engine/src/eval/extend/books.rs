//! Finds the answers that a procedure gave in earlier evaluations, by what its version depends on.

use std::hash::Hash;
use std::path::Path;
use std::sync::Mutex;

use rustc_hash::FxHashMap;
use xqlens_store::{lock, uri};
use xqlens_syntax::ast::Extend;
use xqlens_xdm::{Fingerprinter, Result, fingerprint};

use super::{Answer, Evaluator};
use crate::analysis::Uses;
use crate::procedures::answers::{folder, hash_value, program_key};

/// A procedure's version, as one evaluator found it.
#[derive(Clone, Copy)]
pub(super) struct Opened {
    pub key: u128,
    pub keeps: bool,
}

#[derive(Default)]
struct OpenBooks {
    /// By the fingerprint of the declaration.
    opened: Mutex<FxHashMap<u128, Opened>>,
    /// How many of the host's reads each book knows of.
    noted: Mutex<FxHashMap<u128, usize>>,
}

impl Evaluator<'_> {
    pub(super) fn open_book(&mut self, extend: &Extend) -> Result<Opened> {
        let books = self.memo.get_or_init(OpenBooks::default);
        let declaration = fingerprint(&(self.owner().is_some(), &extend.callee, &extend.procedure));
        if let Some(opened) = lock(&books.opened).get(&declaration) {
            return Ok(*opened);
        }
        let (index, is_noting) = (extend.callee.index, self.host.reads(usize::MAX).is_some());
        let key = match &extend.procedure.command {
            Some(_) => Some(program_key(&self.query.program, index)),
            None if is_noting => self.body_key(index)?,
            None => None,
        };
        let opened = Opened { key: key.unwrap_or_default(), keeps: is_noting && key.is_some() };
        if opened.keeps {
            self.query.procedures.open(opened.key, |read| read.holds(self.host));
            // What a program reads is unknown, but for the files that its command names.
            let folder = folder(&self.query.program, index).unwrap_or_default();
            for word in extend.procedure.command.iter().flatten().filter(|w| !w.starts_with('-')) {
                let path = uri::normalize(&folder.join(Path::new(word.as_str())));
                drop(self.host.resource(&uri::from_path(&path), None));
            }
        }
        lock(&books.opened).insert(declaration, opened);
        Ok(opened)
    }

    /// All but files that an XQuery body depends on; `None` if that cannot be told.
    fn body_key(&mut self, index: usize) -> Result<Option<u128>> {
        let (query, mut state) = (self.query, Fingerprinter::new());
        let mut uses = Uses { functions: vec![index], ..Uses::default() };
        query.norm_functions().into_iter().flatten().for_each(|norm| uses.add_function(norm));
        uses.follow_calls(&query.program);
        if uses.effects.declarations || uses.text_positions {
            return Ok(None);
        }
        for declared in uses.functions.iter().filter_map(|used| query.program.functions.get(*used))
        {
            let module = declared.place.0.module;
            (&declared.name, &declared.procedure, &declared.function, module).hash(&mut state);
        }
        for module in &query.program.modules {
            let context = &module.context;
            (&module.source.uri, &context.base_uri, &context.namespaces).hash(&mut state);
            (&context.default_collation, context.copy_mode).hash(&mut state);
            context.decimal_formats.hash(&mut state);
        }
        query.options().hash(&mut state);
        if uses.effects.reach {
            query.literal_sources().hash(&mut state);
            hash_value(&self.inputs.context_item.clone().into(), &mut state);
        }
        for global in uses.globals {
            // The body may never get as far as this variable.
            let Ok(value) = self.tentatively(|ev| ev.global(global))? else { return Ok(None) };
            hash_value(&value, &mut state);
        }
        Ok(Some(state.digest128()))
    }

    /// The evaluator caches what it has read, so a book takes on all reads so far.
    pub(super) fn keep_answer(&mut self, key: u128, question: u128, answer: &Result<Answer>) {
        let books = self.memo.get_or_init(OpenBooks::default);
        let mut noted = lock(&books.noted);
        let noted = noted.entry(key).or_default();
        let reads = self.host.reads(*noted).unwrap_or_default();
        *noted += reads.len();
        self.query.procedures.keep(key, question, answer, reads);
    }
}

//! Puts new content in the place of old, and keeps whatever the two have in common.
//!
//! Both are flattened to characters and tags, and [aligned](super::align). To replace the text
//! `salt &amp; pepper` by `salt & <hi>pepper</hi>` thus inserts two tags and nothing else.

use std::ops::Range;

use rustc_hash::FxHashSet;
use xqlens_xdm::{NodeKind, Pre, Tree};

use super::align::align;
use super::lex::{
    CDATA_CLOSE, CDATA_OPEN, Context, Lexer, Symbol, Tag, UNREADABLE, Unit, collapse_spaces,
    digest, digest_of_values, spell,
};
use super::spelling::{Spelling, switch};
use super::splice::{Splice, drop_empty_sections};
use super::tag::{Scope, Wanted};

/// A longer stretch is written anew, since comparing takes a hundred times its size in memory.
const LONGEST_COMPARED: usize = 8 << 20;

/// Gathers the splices of one file. Its errors say why something cannot be written there.
pub struct Writer<'a> {
    pub lexer: Lexer<'a>,
    pub spelling: Spelling<'a>,
    pub splices: Vec<Splice>,
}

#[derive(Clone, Copy)]
enum Piece<'n> {
    Char(char),
    /// Characters that are not compared with any old ones.
    Text(&'n str),
    Start(&'n Tree, Pre),
    End(&'n Tree, Pre),
    Other(&'n Tree, Pre),
    /// Markup that is ready for this place.
    Written(&'n str),
}

/// New content, flattened.
pub struct Content<'n> {
    /// The stretch of the old text whose place it takes.
    old: Range<usize>,
    pieces: Vec<Piece<'n>>,
    symbols: Vec<Symbol>,
}

impl<'n> Content<'n> {
    pub fn in_place_of(old: Range<usize>) -> Content<'n> {
        Content { old, pieces: Vec::new(), symbols: Vec::new() }
    }

    pub fn is_compared(&self) -> bool {
        (1..=LONGEST_COMPARED).contains(&self.old.len())
    }

    fn push(&mut self, piece: Piece<'n>, symbol: Symbol) {
        self.pieces.push(piece);
        self.symbols.push(symbol);
    }

    pub fn add_text(&mut self, text: &'n str) {
        if self.is_compared() {
            text.chars().for_each(|c| self.push(Piece::Char(c), Symbol::Char(c)));
        } else if !text.is_empty() {
            self.push(Piece::Text(text), Symbol::Unique);
        }
    }

    /// Only for content that is not compared.
    pub fn add_written(&mut self, markup: &'n str) {
        self.push(Piece::Written(markup), Symbol::Unique);
    }

    pub fn add_node(&mut self, tree: &'n Tree, top: Pre) {
        let mut open: Vec<(Pre, u64)> = Vec::new();
        for pre in top..=tree.end(top) {
            while let Some((element, name)) = open.pop_if(|(element, _)| tree.end(*element) <= pre)
            {
                self.push(Piece::End(tree, element), Symbol::End { name });
            }
            if pre == tree.end(top) {
                break;
            }
            match tree.kind(pre) {
                NodeKind::Element => {
                    let name = digest(&lexical_name(tree, pre));
                    let values = tree.attributes(pre).map(|it| tree.string_value(it));
                    let attributes = digest_of_values(values);
                    self.push(Piece::Start(tree, pre), Symbol::Start { name, attributes });
                    open.push((pre, name));
                }
                NodeKind::Text => self.add_text(tree.string_value(pre)),
                NodeKind::Comment | NodeKind::ProcessingInstruction => {
                    self.push(Piece::Other(tree, pre), Symbol::Other(digest(&other(tree, pre))));
                }
                NodeKind::Document | NodeKind::Attribute | NodeKind::Namespace => {}
            }
        }
    }

    fn is_empty(&self) -> bool {
        self.pieces.is_empty()
    }
}

pub fn lexical_name(tree: &Tree, pre: Pre) -> String {
    tree.name(pre).map(ToString::to_string).unwrap_or_default()
}

/// A comment or a processing instruction as markup.
fn other(tree: &Tree, pre: Pre) -> String {
    match (tree.name(pre), tree.string_value(pre)) {
        (None, value) => format!("<!--{value}-->"),
        (Some(target), "") => format!("<?{target}?>"),
        (Some(target), value) => format!("<?{target} {value}?>"),
    }
}

/// An element of the new content whose end is still to come.
#[derive(Clone)]
struct Open {
    /// How many bindings were in scope before it.
    bindings: usize,
    needs_end_tag: bool,
}

/// The state of one replacement.
#[derive(Clone)]
struct Progress<'u> {
    units: &'u [Unit],
    /// Where the old content starts, and in which context.
    start: usize,
    context: Context,
    scope: Scope,
    open: Vec<Open>,
    /// Whether an entity was kept where its elements would be in other namespaces.
    has_unfit_entity: bool,
}

impl Writer<'_> {
    /// Replaces a stretch of an element's content, which may be empty.
    pub fn change_content(&mut self, new: &Content, scope: Scope) -> Result<(), String> {
        self.change_stretch(new, Context::Text, scope, |lexer| lexer.content(new.old.clone()))
    }

    /// Replaces the value of an attribute, a comment or a processing instruction. `parsed` is the
    /// old value as the tree has it, if that is known.
    pub fn change_characters(
        &mut self,
        old: Range<usize>,
        context: Context,
        parsed: Option<&str>,
        value: &str,
    ) -> Result<(), String> {
        let mut new = Content::in_place_of(old.clone());
        new.add_text(value);
        self.change_stretch(&new, context, Scope::default(), |lexer| {
            let mut units = Vec::new();
            lexer.characters(old, context, &mut units);
            if parsed.is_some_and(|parsed| !spell(&units, parsed)) {
                collapse_spaces(&mut units);
            }
            Some(units)
        })
    }

    fn change_stretch(
        &mut self,
        new: &Content,
        context: Context,
        scope: Scope,
        units: impl FnOnce(Lexer) -> Option<Vec<Unit>>,
    ) -> Result<(), String> {
        let old = new.old.clone();
        let mut progress = Progress {
            units: &[],
            start: old.start,
            context,
            scope,
            open: Vec::new(),
            has_unfit_entity: false,
        };
        if new.is_compared() && !new.is_empty() {
            let units = units(self.lexer).ok_or(UNREADABLE)?;
            return self.change(Progress { units: &units, ..progress }, new);
        }
        self.fill(&mut progress, 0..0, &new.pieces)?;
        if !old.is_empty() {
            let text = String::new();
            self.splices.push(Splice { range: old, text, before: context, after: context });
        }
        Ok(())
    }

    fn change(&mut self, progress: Progress, new: &Content) -> Result<(), String> {
        let units = progress.units;
        let mut kept = align(units, &new.symbols);
        let earlier = self.splices.len();
        let mut attempt = progress.clone();
        self.emit(&mut attempt, new, kept.clone())?;
        if !attempt.has_unfit_entity {
            return Ok(());
        }
        // Once more, with all entities written out that hold elements.
        self.splices.truncate(earlier);
        let tags = units.iter().filter(|unit| self.is_tag_of_entity(unit));
        let references = FxHashSet::from_iter(tags.map(|unit| &unit.range));
        for kept in &mut kept {
            kept.take_if(|unit| references.contains(&units[*unit].range));
        }
        self.emit(&mut progress.clone(), new, kept)
    }

    fn is_tag_of_entity(&self, unit: &Unit) -> bool {
        matches!(unit.symbol, Symbol::Start { .. })
            && self.lexer.text[unit.range.clone()].starts_with('&')
    }

    /// Makes the splices, given the old unit that stays for each new piece.
    fn emit(
        &mut self,
        progress: &mut Progress,
        new: &Content,
        mut kept: Vec<Option<usize>>,
    ) -> Result<(), String> {
        let units = progress.units;
        self.drop_unfit_ends(units, &new.pieces, &mut kept);
        let mut old_at = 0;
        let mut new_at = 0;
        for (index, &piece) in new.pieces.iter().enumerate() {
            let Some(unit) = kept[index] else { continue };
            self.fill(progress, old_at..unit, &new.pieces[new_at..index])?;
            self.keep(progress, &units[unit], piece)?;
            old_at = unit + 1;
            new_at = index + 1;
        }
        self.fill(progress, old_at..units.len(), &new.pieces[new_at..])
    }

    /// An old end stays only if it is a tag where one is needed, and nothing where none is.
    fn drop_unfit_ends(&self, units: &[Unit], pieces: &[Piece], kept: &mut [Option<usize>]) {
        let mut needs_end_tags = Vec::new();
        for (piece, kept) in pieces.iter().zip(kept) {
            let written = kept.map(|unit| &self.lexer.text[units[unit].range.clone()]);
            match *piece {
                Piece::Start(tree, pre) => needs_end_tags
                    .push(has_children(tree, pre) || written.is_some_and(|it| !it.ends_with("/>"))),
                Piece::End(..) if needs_end_tags.pop() == written.map(str::is_empty) => {
                    *kept = None
                }
                _ => {}
            }
        }
    }

    fn keep(&mut self, progress: &mut Progress, unit: &Unit, piece: Piece) -> Result<(), String> {
        match piece {
            Piece::Start(tree, pre) if self.is_tag_of_entity(unit) => {
                let bindings = progress.scope.0.len();
                progress.open.push(Open { bindings, needs_end_tag: true });
                let wanted = Wanted::copy_of(tree, pre).ok_or(UNREADABLE)?;
                progress.has_unfit_entity |= self.lacks_bindings(&wanted, &mut progress.scope);
            }
            Piece::Start(tree, pre) => {
                let tag = Tag::at(self.lexer.text, unit.range.start);
                let (tag, wanted) = tag.zip(Wanted::copy_of(tree, pre)).ok_or(UNREADABLE)?;
                let needs_end_tag = has_children(tree, pre) || !tag.is_empty_element();
                progress.open.push(Open { bindings: progress.scope.0.len(), needs_end_tag });
                self.change_tag(&tag, &wanted, &mut progress.scope)?;
                if needs_end_tag && tag.is_empty_element() {
                    self.splices.push(Splice::markup(tag.close.start..tag.close.start + 1, ""));
                }
            }
            Piece::End(..) => _ = progress.close(),
            Piece::Char(_) | Piece::Text(_) | Piece::Other(..) | Piece::Written(_) => {}
        }
        Ok(())
    }

    /// Writes new pieces in the place of old units. Either may be none.
    fn fill(
        &mut self,
        progress: &mut Progress,
        old: Range<usize>,
        pieces: &[Piece],
    ) -> Result<(), String> {
        if old.is_empty() && pieces.is_empty() {
            return Ok(());
        }
        let (range, before, after) = progress.place_of(old.clone());
        let dropped = &progress.units[old.clone()];
        let references = self.references(dropped);
        let mut text = String::new();
        let mut context = before;
        for &piece in pieces {
            let Piece::Char(c) = piece else {
                switch(&mut context, Context::Text, &mut text);
                self.write_piece(progress, piece, &mut text)?;
                continue;
            };
            match references.iter().find(|(known, _)| *known == c) {
                Some((_, reference)) if context != Context::CData => text.push_str(reference),
                _ => self.spelling.write(c, &mut context, &mut text)?,
            }
        }
        switch(&mut context, after, &mut text);

        // Two neighbours in one section have nothing between them.
        let units = progress.units;
        let source = self.lexer.text;
        let follows = old.start.checked_sub(1).is_some_and(|it| units[it].range.end == range.start);
        let precedes = units.get(old.end).is_some_and(|next| next.range.start == range.end);
        let at_start =
            before == Context::CData && !follows && source[..range.start].ends_with(CDATA_OPEN);
        let at_end =
            after == Context::CData && !precedes && source[range.end..].starts_with(CDATA_CLOSE);
        let mut splice = Splice { range, text, before, after };
        drop_empty_sections(&mut splice, at_start, at_end);
        self.splices.push(splice);
        Ok(())
    }

    /// The references for single characters among some units, to write those in the same way again.
    fn references(&self, units: &[Unit]) -> Vec<(char, &str)> {
        let mut references = Vec::new();
        for unit in units.chunk_by(|a, b| a.range == b.range) {
            if let [Unit { symbol: Symbol::Char(c), range, context }] = unit
                && matches!(context, Context::Text | Context::Attribute(_))
                && self.lexer.text[range.clone()].starts_with('&')
                && !c.is_ascii()
                && references.iter().all(|(known, _)| known != c)
            {
                references.push((*c, &self.lexer.text[range.clone()]));
            }
        }
        references
    }

    fn write_piece(
        &self,
        progress: &mut Progress,
        piece: Piece,
        out: &mut String,
    ) -> Result<(), String> {
        match piece {
            Piece::Start(tree, pre) => {
                let wanted = Wanted::copy_of(tree, pre).ok_or("an element has no name")?;
                let needs_end_tag = has_children(tree, pre);
                progress.open.push(Open { bindings: progress.scope.0.len(), needs_end_tag });
                out.push_str(&self.new_tag(&wanted, &mut progress.scope)?);
                out.push_str(if needs_end_tag { ">" } else { "/>" });
            }
            Piece::End(tree, pre) => {
                if progress.close() {
                    out.extend(["</", &lexical_name(tree, pre), ">"]);
                }
            }
            Piece::Other(tree, pre) => out.push_str(&self.spelling.verbatim(&other(tree, pre))?),
            Piece::Written(markup) => out.push_str(markup),
            Piece::Text(text) => out.push_str(&self.spelling.text(text, progress.context)?),
            Piece::Char(_) => {}
        }
        Ok(())
    }
}

impl Progress<'_> {
    /// Ends the innermost element, and tells whether that takes a tag.
    fn close(&mut self) -> bool {
        let Some(open) = self.open.pop() else { return false };
        self.scope.0.truncate(open.bindings);
        open.needs_end_tag
    }

    /// The text of some old units, with the contexts at its ends. For none, a place between their
    /// neighbours: beside a character if there is one, so that a CDATA section grows.
    fn place_of(&self, old: Range<usize>) -> (Range<usize>, Context, Context) {
        let dropped = &self.units[old.clone()];
        if let (Some(first), Some(last)) = (dropped.first(), dropped.last()) {
            return (first.range.start..last.range.end, first.context, last.context);
        }
        let is_char = |unit: &Unit| matches!(unit.symbol, Symbol::Char(_));
        let (at, context) = match (self.units[..old.start].last(), self.units.get(old.end)) {
            (Some(previous), _) if is_char(previous) => (previous.range.end, previous.context),
            (_, Some(next)) if is_char(next) => (next.range.start, next.context),
            (Some(previous), _) => (previous.range.end, previous.context),
            (None, _) => (self.start, self.context),
        };
        (at..at, context, context)
    }
}

fn has_children(tree: &Tree, element: Pre) -> bool {
    tree.children(element).next().is_some()
}

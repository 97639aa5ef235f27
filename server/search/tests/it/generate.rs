//! Random selections and trees over a tiny vocabulary, so that most selections have a chance.

use std::sync::Arc;

use fastrand::Rng;
use xqlens_search::{Bounds, Case, Filter, MatchOptions, Mode, Selection, Unit, Words};
use xqlens_xdm::{Identity, Node, QName, TreeBuilder};

pub struct Generator {
    pub rng: Rng,
    pub vocabulary: &'static [&'static str],
    pub varies_options: bool,
}

impl Generator {
    pub fn pick<T: Copy>(&mut self, choices: &[T]) -> T {
        choices[self.rng.usize(..choices.len())]
    }

    pub fn selection(&mut self, depth: u32) -> Selection {
        if depth == 0 {
            return Selection::Words(self.words());
        }
        let kind = self.rng.u32(..12);
        let operands = self.pick(&[2, 2, 3]);
        let mut inner = || {
            let depth = self.rng.u32(..depth).max(self.rng.u32(..depth));
            Box::new(self.selection(depth))
        };
        match kind {
            0 | 1 => Selection::Or((0..operands).map(|_| *inner()).collect()),
            2..=5 => Selection::And((0..operands).map(|_| *inner()).collect()),
            6 => Selection::MildNot(inner(), inner()),
            7 | 8 => Selection::Not(inner()),
            _ => self.filtered(depth),
        }
    }

    pub fn filtered(&mut self, depth: u32) -> Selection {
        let inner = Box::new(self.selection(depth - 1));
        Selection::Filtered(inner, (0..self.pick(&[1, 1, 2])).map(|_| self.filter()).collect())
    }

    fn words(&mut self) -> Words {
        let mode = self.pick(&[Mode::Any, Mode::AnyWord, Mode::All, Mode::AllWords, Mode::Phrase]);
        let strings = (0..self.pick(&[1, 1, 1, 2])).map(|_| {
            let words = (0..self.pick(&[1, 1, 1, 2])).map(|_| self.pick(self.vocabulary));
            words.collect::<Vec<_>>().join(" ").into()
        });
        let strings = strings.collect();
        let occurs = (self.rng.u32(..8) == 0).then(|| self.bounds());
        Words { strings, mode, occurs, options: Arc::new(self.options()) }
    }

    fn options(&mut self) -> MatchOptions {
        let mut options = MatchOptions::default();
        if self.varies_options {
            options.stemming = self.rng.bool();
            options.wildcards = self.rng.bool();
            options.diacritics_sensitive = self.rng.bool();
            let plain = Case::Insensitive;
            options.case =
                self.pick(&[plain, plain, Case::Sensitive, Case::Lowercase, Case::Uppercase]);
            options.stop_words.insert(self.pick(self.vocabulary));
        }
        options
    }

    fn bounds(&mut self) -> Bounds {
        let bound = self.rng.i64(0..3);
        let exactly = Bounds { min: bound, max: bound };
        let between = Bounds { min: bound, max: 2 };
        self.pick(&[Bounds::at_least(bound), Bounds::at_most(bound), exactly, between])
    }

    fn filter(&mut self) -> Filter {
        let big = self.pick(&[Unit::Sentences, Unit::Paragraphs]);
        let unit = self.pick(&[Unit::Words, Unit::Words, big]);
        match self.rng.u32(..13) {
            0 | 1 => Filter::Ordered,
            2..=4 => Filter::Window(self.rng.i64(0..6), unit),
            5..=7 => Filter::Distance(self.bounds(), unit),
            8 => Filter::Same(big),
            9 => Filter::Different(big),
            10 => Filter::AtStart,
            11 => Filter::AtEnd,
            _ => Filter::EntireContent,
        }
    }

    /// Blocks, inline markup that cuts words, notes, readings, hyphens, empty elements, attributes and comments.
    pub fn tree(&mut self, size: usize) -> Node {
        let mut builder = TreeBuilder::new();
        builder.start_document();
        (0..size).for_each(|_| self.element(&mut builder, 3));
        let tree = builder.finish(Identity::Stored(self.rng.u128(..)), None, None);
        Node::root_of(tree.unwrap())
    }

    fn element(&mut self, builder: &mut TreeBuilder, depth: u32) {
        let names: &[&str] = match self.rng.bool() {
            true => &["p", "l", "hi", "div", "div"],
            false => {
                &["note", "choice", "app", "seg", "lem", "del", "add", "sup", "lb", "w", "x", "x"]
            }
        };
        builder.start_element(&QName::plain(self.pick(names)));
        if self.rng.u32(..3) == 0 {
            let value = [self.pick(self.vocabulary), self.pick(self.vocabulary)].join(" ");
            builder.attribute(&QName::plain("break"), self.pick(&["no", &value]));
        }
        for _ in 0..self.rng.u32(..5) {
            match self.rng.u32(..8) {
                0..=3 if depth > 0 => self.element(builder, depth - 1),
                4 => _ = builder.comment(self.pick(self.vocabulary)),
                _ => {
                    for _ in 0..self.rng.u32(..4) {
                        builder.text(self.pick(self.vocabulary));
                        builder.text(self.pick(&[" ", " ", "", "", ". ", ",\n  ", "-\n", "-"]));
                    }
                }
            }
        }
        builder.end();
    }
}

//! The `using` options of Full Text.

use xqlens_xdm::{Atomic, AtomicType, Code, Str};

use super::Lowerer;
use crate::ast::{FtCase, FtOptions, FtStopWords, FtThesaurus};
use crate::parse::Node;

fn case(option: Node<'_>) -> FtCase {
    match option.first_child().kind() {
        "lowercase" => FtCase::Lowercase,
        "uppercase" => FtCase::Uppercase,
        _ if option.has("sensitive") => FtCase::Sensitive,
        _ => FtCase::Insensitive,
    }
}

fn levels(range: Node<'_>) -> (u64, u64) {
    let bound = |field| range.optional(field).map(|n| n.text().parse().unwrap_or(u64::MAX));
    let exactly = bound("exactly");
    (exactly.or(bound("min")).unwrap_or(0), exactly.or(bound("max")).unwrap_or(u64::MAX))
}

impl Lowerer<'_> {
    pub(super) fn apply_match_options(
        &mut self,
        node: Node<'_>,
        mut options: FtOptions,
    ) -> FtOptions {
        let mut seen = Vec::new();
        for option in node.parts().filter(|option| !option.is_unfinished()) {
            let on = !option.has("no");
            match option.kind() {
                "ft_language_option" => options.language = self.language(option.field("language")),
                "ft_wildcard_option" => options.wildcards = on,
                "ft_stem_option" => options.stemming = on,
                "ft_case_option" => options.case = case(option),
                "ft_diacritics_option" => options.diacritics_sensitive = option.has("sensitive"),
                "ft_thesaurus_option" => {
                    options.thesauri =
                        option.children().filter_map(|c| self.thesaurus(c)).collect();
                }
                "ft_stop_word_option" => options.stop_words = self.stop_words(option),
                "ft_fuzzy_option" => continue,
                _ => {
                    self.plain_name(option.field("name"));
                    self.string(option.field("value"));
                    continue;
                }
            }
            if seen.contains(&option.kind()) {
                self.report(option, Code::FTST0019, "an earlier `using` here sets the same option");
            } else {
                seen.push(option.kind());
            }
        }
        options
    }

    fn language(&mut self, literal: Node<'_>) -> Option<Str> {
        let text = self.string(literal)?;
        match Atomic::parse(&text, AtomicType::Language) {
            Ok(language) => Some(language.to_str()),
            Err(_) => {
                self.fail(literal, Code::XPTY0004, format!("\"{text}\" is not a language code"))
            }
        }
    }

    fn thesaurus(&mut self, node: Node<'_>) -> Option<FtThesaurus> {
        match node.kind() {
            "default" => Some(FtThesaurus::Default),
            "ft_thesaurus" => Some(FtThesaurus::At {
                uri: self.uri(node.field("uri"))?,
                relationship: node.optional("relationship").and_then(|name| self.string(name)),
                levels: node.optional("levels").map(levels),
            }),
            _ => None,
        }
    }

    fn stop_words(&mut self, option: Node<'_>) -> Vec<(bool, FtStopWords)> {
        let lists =
            option.children().zip(option.children().skip(1)).filter_map(|(before, node)| {
                let words = match (node.kind(), node.optional("uri")) {
                    ("default", _) => FtStopWords::Default,
                    (_, Some(uri)) => FtStopWords::At(self.uri(uri)?),
                    ("ft_stop_words", _) => FtStopWords::List(
                        node.parts().filter_map(|word| self.string(word)).collect(),
                    ),
                    _ => return None,
                };
                Some((before.kind() != "except", words))
            });
        lists.collect()
    }
}

//! The options that a prolog can declare.

use xqlens_syntax::SERIALIZATION_PARAMETERS;
use xqlens_xdm::{QName, ns};

use crate::is_among;

/// The local name, the usual values with the default first, and the meaning.
const OWN: [(&str, &str, &str); 12] = [
    (
        "norm",
        "zadeh probabilistic lukasiewicz",
        "How `and` and `or` combine scores. It may also name your own t-norm and s-norm.",
    ),
    ("language", "en de es fr it nl pt", "The language for stems and stop words."),
    ("stemming", "on off", "Whether NEXI and XFIRM reduce words to their stems."),
    ("ief", "on off", "Whether NEXI gives rare terms more weight."),
    ("normalization", "cosine none", "How `about` scales its degree."),
    ("fusion", "s-norm mean", "How an element's term weights come from those of its children."),
    ("inline", "", "The local names of elements that never end a word."),
    ("block", "", "The local names of elements that always end a word."),
    ("stop-words", "", "The file for `using stop words default`."),
    ("thesaurus", "", "The file for `using thesaurus default`."),
    ("stems", "", "A file of stems that replaces the stemmer."),
    ("procedure-timeout", "", "The seconds that an external procedure may take for one call."),
];

const YES_OR_NO: &str = "allow-duplicate-names byte-order-mark escape-uri-attributes \
    include-content-type indent omit-xml-declaration undeclare-prefixes";

pub struct KnownOption {
    pub name: QName,
    pub values: Vec<&'static str>,
    meaning: &'static str,
}

impl KnownOption {
    pub fn describe(&self) -> String {
        match self.values.is_empty() {
            true => self.meaning.to_owned(),
            false => format!("{} Usual values: `{}`.", self.meaning, self.values.join("`, `")),
        }
    }
}

pub fn options() -> impl Iterator<Item = KnownOption> {
    let option = |name: QName, values: &'static str, meaning| KnownOption {
        name,
        values: values.split_whitespace().collect(),
        meaning,
    };
    let own = OWN.map(|(local, values, why)| option(QName::new("mf", ns::MF, local), values, why));
    let output = SERIALIZATION_PARAMETERS.split(' ').map(move |local| {
        let values = match local {
            "method" => "xml html xhtml text json adaptive csv",
            "json-node-output-method" => "xml html xhtml text",
            "standalone" => "omit yes no",
            "normalization-form" => "none NFC NFD NFKC NFKD",
            _ if is_among(local, YES_OR_NO) => "yes no",
            _ => "",
        };
        option(QName::new("output", ns::OUTPUT, local), values, "A serialization parameter.")
    });
    own.into_iter().chain(output)
}

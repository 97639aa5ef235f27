//! `mf:snippet`: the text around a match.

use xqlens_search::{Highlighter, Mode, Preview, Selection, Words};
use xqlens_syntax::ast::FtOptions;
use xqlens_xdm::{
    AtomicType, Error, Item, Map, OwnCode, QName, Result, Sequence, SequenceType, Str, TreeBuilder,
};

use super::markup;
use crate::functions::{Builtin, Call, Effects, declare};
use crate::runtime::convert::coerce;

const SNIPPET_LENGTH: usize = 120;

declare! {
    MfSnippet: Builtin::new(
        "mf:snippet($node as item()?, $words as xs:string*, $options as map(*)) as element(snippet)?",
        "The text around the best match of the words, with each match in a <mark> element.",
        Effects::CONSTRUCTS.union(Effects::FILES),
        snippet,
    )
    .optional(1),
}

fn snippet(call: &mut Call) -> Result<Sequence> {
    let Some(item) = call.item(0).cloned() else { return Ok(Sequence::empty()) };
    if item.as_node().is_none() {
        item.string_value()?;
    }
    let strings: Vec<Str> =
        call.take(1).iter().map(|word| word.string_value()).collect::<Result<_>>()?;
    let (length, written) = match call.item(2) {
        Some(Item::Map(options)) => snippet_options(options)?,
        _ => (SNIPPET_LENGTH, FtOptions::default()),
    };
    let markup = markup(call.context);
    let options = call.context.match_options(&written, call.site.span)?;
    let preview = |mode| -> Result<Preview> {
        let words =
            Words { strings: strings.clone(), mode, occurs: None, options: options.clone() };
        Ok(Highlighter::new(&Selection::Words(words), &markup)?.preview(&item, length))
    };
    let mut best = preview(Mode::Any)?;
    if best.matches.is_empty() {
        best = preview(Mode::AnyWord)?;
    }

    let mut builder = TreeBuilder::new();
    builder.start_element(&QName::plain("snippet"));
    let mut written_to = 0;
    for range in best.matches {
        builder.text(&best.text[written_to..range.start]);
        written_to = range.end;
        builder.start_element(&QName::plain("mark"));
        builder.text(&best.text[range]);
        builder.end();
    }
    builder.text(&best.text[written_to..]);
    call.context.finish_tree(builder, None).map(Into::into)
}

fn snippet_options(map: &Map) -> Result<(usize, FtOptions)> {
    let (mut length, mut options) = (SNIPPET_LENGTH, FtOptions::default());
    for (key, value) in map.entries() {
        let name = key.to_str();
        let typed = |expected| {
            let role = || format!("the option \"{name}\" of mf:snippet");
            coerce(value.clone(), &SequenceType::one(expected), &role)?.optional_atomic("an option")
        };
        let flag =
            || typed(AtomicType::Boolean)?.map_or(Ok(false), |value| value.effective_boolean());
        match name.as_str() {
            "length" => {
                let asked = typed(AtomicType::Integer)?.and_then(|value| value.saturating_i64());
                length = asked.and_then(|asked| asked.try_into().ok()).unwrap_or(0);
            }
            "language" => options.language = typed(AtomicType::String)?.map(|value| value.to_str()),
            "stemming" => options.stemming = flag()?,
            "wildcards" => options.wildcards = flag()?,
            _ => {
                let known = "length, language, stemming and wildcards";
                return Err(Error::own(
                    OwnCode::Option,
                    format!("mf:snippet has no option \"{name}\", only {known}"),
                ));
            }
        }
    }
    Ok((length, options))
}

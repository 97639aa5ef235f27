//! xqDoc comments as Markdown.

/// A comment without its delimiters and margins, split at the tags.
pub struct XqDoc {
    description: String,
    tags: Vec<(String, String)>,
}

impl XqDoc {
    /// A text without delimiters is all description.
    pub fn read(comment: &str) -> XqDoc {
        let inside = comment.strip_prefix("(:~").unwrap_or(comment);
        let inside = inside.strip_suffix(":)").unwrap_or(inside).trim_end_matches('~');
        let mut description = String::new();
        let mut tags = Vec::<(String, String)>::new();
        for line in inside.lines().map(str::trim) {
            let line = line.strip_prefix(':').map_or(line, |it| it.strip_prefix(' ').unwrap_or(it));
            if let Some(tagged) = line.trim_start().strip_prefix('@') {
                let (tag, text) = tagged.split_once(char::is_whitespace).unwrap_or((tagged, ""));
                tags.push((tag.to_owned(), text.trim().to_owned()));
            } else if let Some((_, text)) = tags.last_mut() {
                *text = format!("{text} {}", line.trim()).trim().to_owned();
            } else {
                description.extend([line, "\n"]);
            }
        }
        XqDoc { description: description.trim().to_owned(), tags }
    }

    /// The `@param` tags, as names without `$` and descriptions.
    fn parameters(&self) -> impl Iterator<Item = (&str, &str)> {
        self.tags.iter().filter(|(tag, _)| tag == "param").map(|(_, text)| {
            let (name, rest) = text.split_once(char::is_whitespace).unwrap_or((text, ""));
            (name.trim_matches(['$', ':']), rest.trim_start_matches([' ', '\t', '-']))
        })
    }

    /// `declared` is the parameter as a signature has it.
    pub fn parameter(&self, declared: &str) -> Option<String> {
        let name = declared.split_once('$')?.1.split(' ').next()?;
        self.parameters().find(|(known, _)| *known == name).map(|(_, text)| escape(text))
    }

    pub fn is_deprecated(&self) -> bool {
        self.tags.iter().any(|(tag, _)| tag == "deprecated")
    }

    pub fn markdown(&self) -> String {
        let parameters = self.parameters().map(|(name, text)| format!("- `${name}`: {text}"));
        let others = self.tags.iter().filter(|(tag, _)| tag != "param").map(|(tag, text)| {
            let tag = if tag == "return" { "returns" } else { tag };
            format!("- *{tag}* {text}")
        });
        let list = parameters.chain(others).collect::<Vec<_>>().join("\n");
        escape(format!("{}\n\n{list}", self.description).trim())
    }
}

/// Comments speak of `<elements>`, which a Markdown viewer would swallow outside code.
fn escape(text: &str) -> String {
    let escaped = |(index, piece): (usize, &str)| {
        if index % 2 == 0 { piece.replace('<', "\\<") } else { piece.to_owned() }
    };
    text.split('`').enumerate().map(escaped).collect::<Vec<_>>().join("`")
}

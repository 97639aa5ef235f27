//! Finds the nodes in a document's text, sharing no code and no source range with the product.

use std::ops::Range;

/// The only entity that holds markup, and the name of its element.
pub const MARKUP_ENTITY: &str = "&mark;";
pub const ENTITY_ELEMENT: &str = "fromEntity";

#[derive(Clone, Default)]
pub struct Written {
    pub whole: Range<usize>,
    /// The rest is for elements.
    pub name: Range<usize>,
    pub attributes: Vec<WrittenAttribute>,
    /// `None` for an empty-element tag.
    pub content: Option<Range<usize>>,
}

#[derive(Clone)]
pub struct WrittenAttribute {
    /// With the white space before it.
    pub whole: Range<usize>,
    pub name: Range<usize>,
    pub value: Range<usize>,
}

impl Written {
    pub fn start_tag(&self) -> Range<usize> {
        self.whole.start..self.content.as_ref().map_or(self.whole.end, |content| content.start)
    }
}

/// The elements, texts, comments and processing instructions from the root element on, in order.
pub fn scan(text: &str) -> Vec<Written> {
    let after = |from: usize, end: &str| from + text[from..].find(end).unwrap() + end.len();
    let mut at = root_start(text);
    let mut nodes: Vec<Written> = Vec::new();
    let mut open: Vec<usize> = Vec::new();
    loop {
        let start = at;
        let rest = &text[at..];
        if rest.starts_with(MARKUP_ENTITY) {
            at += MARKUP_ENTITY.len();
        } else if rest.starts_with("</") {
            at = after(at, ">");
            let element = &mut nodes[open.pop().unwrap()];
            element.whole.end = at;
            element.content.as_mut().unwrap().end = start;
        } else if rest.starts_with("<!--") || rest.starts_with("<?") {
            at = if rest.starts_with("<?") { after(at, "?>") } else { after(at + 4, "-->") };
            nodes.push(Written { whole: start..at, ..Written::default() });
        } else if rest.starts_with('<') && !rest.starts_with("<![") {
            let element = tag(text, at);
            at = element.whole.end;
            if element.content.is_some() {
                open.push(nodes.len());
            }
            nodes.push(element);
        } else {
            loop {
                at += text[at..].find(['<', '&']).unwrap();
                match &text[at..] {
                    rest if rest.starts_with("<![") => at = after(at, "]]>"),
                    rest if rest.starts_with('<') || rest.starts_with(MARKUP_ENTITY) => break,
                    _ => at += 1,
                }
            }
            nodes.push(Written { whole: start..at, ..Written::default() });
        }
        if open.is_empty() {
            return nodes;
        }
    }
}

fn root_start(text: &str) -> usize {
    let mut at = 0;
    loop {
        at += text[at..].find('<').unwrap();
        let rest = &text[at..];
        let has_subset = rest[..rest.find('>').unwrap()].contains('[');
        let end = match rest.as_bytes() {
            [_, b'?', ..] => "?>",
            [_, b'!', b'-', ..] => "-->",
            [_, b'!', ..] if has_subset => "]>",
            [_, b'!', ..] => ">",
            _ => return at,
        };
        at += rest.find(end).unwrap();
    }
}

fn tag(text: &str, start: usize) -> Written {
    let name_end = |from: usize| from + text[from..].find(|c| " \t\r\n/>=".contains(c)).unwrap();
    let name = start + 1..name_end(start);
    let mut attributes = Vec::new();
    let mut at = name.end;
    loop {
        let rest = text[at..].trim_start();
        let next = text.len() - rest.len();
        if rest.starts_with("/>") {
            return Written { whole: start..next + 2, name, attributes, content: None };
        } else if rest.starts_with('>') {
            let content = Some(next + 1..next + 1);
            return Written { whole: start..next + 1, name, attributes, content };
        }
        let open = next + rest.find(['"', '\'']).unwrap();
        let close = open + 1 + text[open + 1..].find(&text[open..=open]).unwrap();
        let value = open + 1..close;
        attributes.push(WrittenAttribute {
            whole: at..close + 1,
            name: next..name_end(next),
            value,
        });
        at = close + 1;
    }
}

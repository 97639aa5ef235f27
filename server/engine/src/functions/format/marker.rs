//! The variable markers of a date picture, such as `[MNn,*-3]`.

use xqlens_xdm::is_xml_space;

use super::digits::Checked;
use super::integer::Case;

/// Padding beyond this can only be a mistake.
const MAX_WIDTH: usize = 10_000;

pub struct Marker {
    pub component: char,
    /// The first presentation modifier; empty for the component's default.
    pub token: String,
    /// The second presentation modifier.
    pub modifier: Option<char>,
    pub has_width: bool,
    pub min_width: usize,
    pub max_width: Option<usize>,
}

impl Marker {
    /// `text` is what stands between the brackets.
    pub fn parse(text: &str) -> Checked<Marker> {
        let text = text.replace(is_xml_space, "");
        let mut chars = text.chars();
        let component = chars.next().filter(|c| "YMDdFWwHhPmsfZzCE".contains(*c));
        let component =
            component.ok_or("it must start with one of the letters YMDdFWwHhPmsfZzCE")?;
        let (modifiers, width) = match chars.as_str().rsplit_once(',') {
            Some((modifiers, width)) => (modifiers, Some(width)),
            None => (chars.as_str(), None),
        };
        // Alone, "o" is no numbering sequence, and the examples of the specification write [Do].
        let token = match modifiers.strip_suffix(['a', 't', 'c', 'o']) {
            Some(token) if modifiers != "a" => token,
            _ => modifiers,
        };
        let (min, max) = width.map_or(("*", "*"), |w| w.split_once('-').unwrap_or((w, "*")));
        let min_width = parse_width(min)?.unwrap_or(0);
        let max_width = parse_width(max)?;
        if max_width.is_some_and(|max_width| max_width < min_width) {
            return Err("its maximum width is less than its minimum");
        } else if min_width > MAX_WIDTH {
            return Err("its minimum width is more than 10000");
        }
        Ok(Marker {
            component,
            token: token.to_owned(),
            modifier: modifiers[token.len()..].chars().next(),
            has_width: width.is_some(),
            min_width,
            max_width,
        })
    }

    /// The case in which to write the component's name, if the marker asks for a name.
    pub fn name_case(&self) -> Option<Case> {
        match self.token.as_str() {
            "n" => Some(Case::Lower),
            "N" => Some(Case::Upper),
            "Nn" => Some(Case::Title),
            _ => None,
        }
    }

    pub fn pad(&self, text: &str) -> String {
        format!("{text:0$}", self.min_width)
    }

    /// Fits a name to the width. One that is too long takes its usual three letters if it can.
    pub fn fit(&self, name: &str) -> String {
        let length = match self.max_width {
            Some(max) if name.chars().count() > max => max.min(self.min_width.max(3)),
            _ => usize::MAX,
        };
        self.pad(&name.chars().take(length).collect::<String>())
    }
}

fn parse_width(text: &str) -> Checked<Option<usize>> {
    if text == "*" {
        return Ok(None);
    }
    if !text.bytes().all(|b| b.is_ascii_digit()) || text.bytes().all(|b| b == b'0') {
        return Err("a width must be * or a number from 1 up");
    }
    Ok(Some(text.parse().unwrap_or(usize::MAX)))
}

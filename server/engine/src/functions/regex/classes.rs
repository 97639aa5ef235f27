//! The named character classes of XML Schema: `\w`, `\i`, categories and blocks.

use std::sync::LazyLock;

use regex_syntax::hir::{Class, ClassUnicode, ClassUnicodeRange, HirKind};
use xqlens_xdm::{checkpoint, is_name_char, is_name_start};

const CATEGORIES: &str = "L Lu Ll Lt Lm Lo M Mn Mc Me N Nd Nl No P Pc Pd Ps Pe Pi Pf Po \
    Z Zs Zl Zp S Sm Sc Sk So C Cc Cf Co Cn";

pub(super) fn of(ranges: &[(char, char)]) -> ClassUnicode {
    ClassUnicode::new(ranges.iter().map(|&(first, last)| ClassUnicodeRange::new(first, last)))
}

pub(super) fn negated(mut class: ClassUnicode) -> ClassUnicode {
    class.negate();
    class
}

pub(super) fn contains(class: &ClassUnicode, c: char) -> bool {
    let ranges = class.ranges();
    ranges.get(ranges.partition_point(|range| range.end() < c)).is_some_and(|r| r.start() <= c)
}

/// The class with the other cases of its characters.
pub(super) fn caseless(mut class: ClassUnicode) -> ClassUnicode {
    // Folding looks at each character of a wide range.
    checkpoint();
    class.case_fold_simple();
    // XPath goes by upper and lower case, which unlike folding relates the dotless i to I.
    let variants = ['I', 'i', '\u{131}'];
    if variants.iter().any(|&c| contains(&class, c)) {
        class.union(&of(&variants.map(|c| (c, c))));
    }
    class
}

/// The class of a one-letter escape such as `\d` or `\S`.
pub(super) fn escape(letter: char) -> Option<ClassUnicode> {
    static NAME_START: LazyLock<ClassUnicode> = LazyLock::new(|| with_colon(is_name_start));
    static NAME: LazyLock<ClassUnicode> = LazyLock::new(|| with_colon(is_name_char));
    let class = match letter.to_ascii_lowercase() {
        's' => of(&[('\t', '\n'), ('\r', '\r'), (' ', ' ')]),
        'i' => NAME_START.clone(),
        'c' => NAME.clone(),
        'd' => property("Nd")?,
        'w' => from_unicode_tables(r"[^\p{P}\p{Z}\p{C}]")?,
        _ => return None,
    };
    Some(if letter.is_ascii_uppercase() { negated(class) } else { class })
}

fn with_colon(test: fn(char) -> bool) -> ClassUnicode {
    let mut ranges = vec![(':', ':'), ('\u{10000}', '\u{EFFFF}')];
    for c in ('\0'..='\u{FFFF}').filter(|&c| test(c)) {
        match ranges.last_mut() {
            Some((_, last)) if *last as u32 + 1 == c as u32 => *last = c,
            _ => ranges.push((c, c)),
        }
    }
    of(&ranges)
}

/// The class of `\p{name}`.
pub(super) fn property(name: &str) -> Option<ClassUnicode> {
    match name.strip_prefix("Is") {
        Some(name) => block(name),
        None if CATEGORIES.split(' ').any(|category| category == name) => {
            from_unicode_tables(&format!(r"\p{{gc={name}}}"))
        }
        None => None,
    }
}

fn from_unicode_tables(pattern: &str) -> Option<ClassUnicode> {
    checkpoint();
    match regex_syntax::parse(pattern).ok()?.into_kind() {
        HirKind::Class(Class::Unicode(class)) => Some(class),
        HirKind::Literal(literal) => {
            let only = std::str::from_utf8(&literal.0).ok()?.chars().next()?;
            Some(of(&[(only, only)]))
        }
        _ => None,
    }
}

fn block(name: &str) -> Option<ClassUnicode> {
    static BLOCKS: LazyLock<Vec<(String, char, char)>> = LazyLock::new(|| {
        // Every block starts at a multiple of sixteen.
        let starts = (0..=char::MAX as u32).step_by(16).filter_map(char::from_u32);
        let blocks = starts.filter_map(|first| {
            let block = unicode_blocks::find_unicode_block(first)?;
            if block.start() != first as u32 {
                return None;
            }
            let last = char::from_u32(block.end())?;
            Some((block.name().replace(' ', ""), first, last))
        });
        blocks.collect()
    });
    // XML Schema keeps these names from Unicode 3.1. No string holds a surrogate.
    let current: &[&str] = match name {
        "Greek" => &["GreekandCoptic"],
        "CombiningMarksforSymbols" => &["CombiningDiacriticalMarksforSymbols"],
        "PrivateUse" => {
            &["PrivateUseArea", "SupplementaryPrivateUseArea-A", "SupplementaryPrivateUseArea-B"]
        }
        "HighSurrogates" | "HighPrivateUseSurrogates" | "LowSurrogates" => return Some(of(&[])),
        _ => &[name],
    };
    let named = BLOCKS.iter().filter(|(name, ..)| current.contains(&name.as_str()));
    let ranges: Vec<_> = named.map(|&(_, first, last)| (first, last)).collect();
    if ranges.is_empty() { None } else { Some(of(&ranges)) }
}

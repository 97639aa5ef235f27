//! XFIRM: parts and faults lie in the text, operands come first, and outer spaces mean nothing.

use xqlens_search::fuzzy::xfirm::{Operation, Part, keywords, parse, parse_partly};

pub fn check(input: &[u8]) {
    let text = String::from_utf8_lossy(input);
    let (parts, fault) = parse_partly(&text);
    for (index, Part { operation, operands, range }) in parts.iter().enumerate() {
        assert!(text.get(range.clone()).is_some_and(|written| !written.is_empty()), "{range:?}");
        let is_leaf = matches!(operation, Operation::Words(_) | Operation::Elements(..));
        assert_eq!(operands.len(), if is_leaf { 0 } else { 2 });
        assert!(operands.iter().all(|&operand| operand < index));
    }
    if let Some(fault) = fault {
        assert!(text.get(fault.range.clone()).is_some(), "{fault:?} lies outside the text");
        return;
    }
    for keyword in keywords(&parts, parts.len() - 1) {
        assert!(text.contains(keyword.text.as_str()), "{keyword:?} was made up");
    }
    assert_eq!(meaning(&parse(&format!("\n {text}\t")).unwrap()), meaning(&parts));
}

fn meaning(parts: &[Part]) -> Vec<String> {
    parts.iter().map(|part| format!("{:?} {:?}", part.operation, part.operands)).collect()
}

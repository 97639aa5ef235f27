//! Runs every query in the README and the docs, in `examples/`.
//!
//! An `xquery` block must run without an error or a warning, and print the `text` block that
//! directly follows it, if one does. A `plan` block after that is what `explain` prints for it.

use xqlens_testkit::repository;

use crate::{examples, xqlens};

#[test]
fn the_queries_in_the_docs_print_what_the_docs_say() {
    let pages =
        std::fs::read_dir(repository().join("docs")).unwrap().map(|entry| entry.unwrap().path());
    let pages = pages.filter(|page| page.extension().is_some_and(|ending| ending == "md"));
    let (mut compared, mut faults) = (0, Vec::new());
    for page in pages.chain([repository().join("README.md")]) {
        let text = std::fs::read_to_string(&page).unwrap();
        let parts: Vec<&str> = text.split("```").collect();
        for (index, query) in parts
            .iter()
            .enumerate()
            .filter_map(|(index, part)| Some((index, part.strip_prefix("xquery\n")?)))
        {
            let following = parts.get(index + 2).filter(|_| parts[index + 1].trim().is_empty());
            let printed = following.and_then(|block| block.strip_prefix("text\n"));
            let (status, output, errors) = xqlens(&examples(), &["run", "-e", query]);
            if let Some(plan) = parts.get(index + 4).and_then(|block| block.strip_prefix("plan\n"))
            {
                assert_eq!(xqlens(&examples(), &["explain", "-e", query]).1, plan);
            }
            compared += usize::from(printed.is_some());
            if status != 0
                || !errors.is_empty()
                || printed.is_some_and(|printed| printed.trim_end() != output.trim_end())
            {
                faults.push(format!("{}:\n{query}gave\n{output}{errors}", page.display()));
            }
        }
    }
    assert!(faults.is_empty() && compared > 0, "{}", faults.join("\n"));
}

//! Types each example one character at a time.

use xqlens_live::{StepKind, ViewState, hints, hover, lenses};

use crate::editor::{Editor, examples};

#[test]
fn the_steps_before_the_cursor_stay_visible() {
    let files = std::fs::read_dir(examples()).unwrap().map(|entry| entry.unwrap().path());
    let queries: Vec<_> =
        files.filter(|path| path.extension().is_some_and(|ending| ending == "xq")).collect();
    assert!(queries.len() >= 4);
    for query in queries {
        let text = std::fs::read_to_string(query).unwrap();
        let mut editor = Editor::new();
        let finished = editor.show(&text);
        assert!(finished.errors().is_empty() && finished.warnings.is_empty());
        for cursor in (0..text.len()).filter(|&cursor| text.is_char_boundary(cursor)) {
            let typed = &text[..cursor];
            let snapshot = editor.show(typed);
            lenses(&snapshot, &ViewState::default());
            assert!(hints(&snapshot).len() <= snapshot.steps.iter().map(hover).count());
            // A clause may grow with the next word, and the result with any.
            let is_behind = |step: &&xqlens_live::Step| {
                let settled = if step.kind == StepKind::Clause {
                    text[step.span.end as usize..].find(' ')
                } else {
                    Some(0)
                };
                step.kind != StepKind::Result
                    && settled.is_some_and(|more| step.span.end as usize + more <= cursor)
            };
            for step in finished.steps.iter().filter(is_behind) {
                let same = snapshot.steps.iter().find(|other| other.span == step.span);
                let name = finished.excerpt(step, 60);
                assert_eq!(
                    same.map(|same| same.count()),
                    Some(step.count()),
                    "`{name}` after typing:\n{typed}"
                );
            }
        }
    }
}

#[test]
fn a_fault_hides_only_the_steps_that_depend_on_it() {
    let visible = |query: &str| crate::editor::counts(&Editor::new().show(query)).join("; ");
    let start = r#"for $a in doc("articles.xml")//article"#;
    let steps = r#"source doc("articles.xml") = 1; path article = 8; for = 8"#;
    assert_eq!(visible(&format!("{start} return $a/")), steps);
    assert_eq!(
        visible(&format!("{start} return nothing($a/title)")),
        format!("{steps}; path title = 8")
    );
    assert_eq!(
        visible(&format!("{start} let $b := $none return ($b/x, $a/author)")),
        format!("{steps}; path author = 11")
    );
    assert_eq!(visible(&format!("declare function local:f() {{ 1 + }}; {start}")), steps);
}

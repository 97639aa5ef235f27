//! Imports that are found by their namespace, in the editor and on the command line.

use serde_json::json;

use super::{Fixture, LIBRARY, list};
use crate::{project, xqlens};

const IMPORTS: [&str; 2] = [
    "import module namespace x = 'urn:text'",
    "import module namespace x = 'urn:text' at 'https://example.invalid/text.xq'",
];

fn library(value: u8) -> String {
    format!("module namespace t = 'urn:text'; declare variable $t:v := {value};")
}

#[test]
fn the_editor_knows_the_module() {
    for import in IMPORTS {
        let mut fixture = Fixture::new(&format!("{import}; x:gr$0eet('you'){LIBRARY}"));
        assert_eq!(fixture.diagnostics(), [""; 0]);
        assert_eq!(fixture.client.result()["items"], json!(["Hello you"]));
        assert!(fixture.ask("definition").to_string().contains("lib/text.xqm"));
        let completions = fixture.ask("completion");
        assert!(list(&completions["items"]).iter().any(|item| item["label"] == "x:greet"));
        fixture.cursor = import.len() - 2;
        assert!(fixture.ask("definition").to_string().contains("lib/text.xqm"));
    }
}

#[test]
fn diagnostics_follow_the_files() {
    let mut fixture = Fixture::new(&format!("{}; $x:v", IMPORTS[0]));
    let missing = fixture.diagnostics().concat();
    assert!(missing.contains("the module \"urn:text\" (not found below "), "{missing}");
    let uri = fixture.client.uri.clone();
    for (name, expected) in [("b.xqm", ""), ("a.xqm", "this is a.xqm, not b.xqm")] {
        std::fs::write(fixture.folder.path().join(name), library(1)).unwrap();
        fixture.client.expect(|message| {
            let found = message["params"]["diagnostics"].as_array();
            let is_expected = found.is_some_and(|found| match found.first() {
                Some(first) => !expected.is_empty() && first.to_string().contains(expected),
                None => expected.is_empty(),
            });
            message["params"]["uri"] == uri && is_expected
        });
    }
}

#[test]
fn the_commands_find_it_and_tell_of_a_choice() {
    for import in IMPORTS {
        let query = format!("{import}; $x:v");
        let folder = project(&[("p/q/a.xq", &query), ("p/lib/t.xqm", &library(1))]);
        let root = folder.path();
        let inside = root.join("p");
        assert_eq!(xqlens(&inside, &["run", "q/a.xq"]), (0, "1\n".into(), String::new()));
        let translation = xqlens(&inside, &["translate", "q/a.xq"]).1;
        assert!(translation.contains("'urn:text' at \"../lib/t.xqm\"; $x:v"), "{translation}");

        let elsewhere = project(&[]);
        let absolute = |path: &str| root.join(path).display().to_string();
        assert_eq!(xqlens(elsewhere.path(), &["check", "--strict", &absolute("p")]).0, 0);
        let (status, _, report) = xqlens(elsewhere.path(), &["run", &absolute("p/q/a.xq")]);
        assert!(status == 1 && report.contains("no file below"), "{report}");

        std::fs::write(inside.join("q/t.xqm"), library(2)).unwrap();
        for (command, printed) in [("run", "2\n"), ("check", "")] {
            let (status, output, report) = xqlens(&inside, &[command, "q/a.xq"]);
            assert_eq!((status, output.as_str()), (0, printed));
            assert!(report.contains("this is t.xqm, not ../lib/t.xqm"), "{report}");
        }
    }
}

//! The TEI plays: the nodes that each query in `plays.txt` selects, against those that BaseX does.

use std::collections::BTreeSet;
use std::path::Path;
use std::process::Command;

use crate::workspace::Workspace;

const PROLOG: &str = r#"declare default element namespace "http://www.tei-c.org/ns/1.0";"#;

/// A query that gives one line for each path: the nodes that it selects, by play and `xml:id`.
fn listing(folder: &Path, paths: &[&str]) -> String {
    let key = "(/*/@xml:id || '#' || ancestor-or-self::*[@xml:id][1]/@xml:id)";
    let lines =
        paths.iter().map(|path| format!("string-join(('nodes', $plays{path} ! {key}), ' ')"));
    let lines = lines.collect::<Vec<_>>().join(",\n");
    format!("{PROLOG} declare variable $plays := collection('{}');\n{lines}", folder.display())
}

fn basex(query: &str) -> Option<Vec<String>> {
    let home = tempfile::tempdir().unwrap();
    let file = home.path().join("query.xq");
    std::fs::write(&file, query).unwrap();
    // Without -w, BaseX strips the whitespace between elements and joins their words.
    let mut command = Command::new("basex");
    command.arg("-w").arg(&file).current_dir(home.path());
    let java = format!("-Dfile.encoding=UTF-8 -Dorg.basex.path={}/", home.path().display());
    let Ok(output) = command.env("JAVA_ARGS", java).output() else {
        xqlens_testkit::skip("BaseX is not installed; get it with `apt-get install basex`");
        return None;
    };
    assert!(output.status.success(), "{}", String::from_utf8_lossy(&output.stderr));
    Some(String::from_utf8_lossy(&output.stdout).lines().map(str::to_owned).collect())
}

#[test]
fn a_phrase_finds_its_one_speech() {
    let Some(folder) = xqlens_testkit::shared("corpora/tei") else { return };
    let query = r#"collection(".")//sp[. contains text "sea of troubles"]/string(@xml:id)"#;
    assert_eq!(Workspace::at(&folder).items(&format!("{PROLOG} {query}")), ["sp-1762"]);
}

#[test]
fn basex_selects_the_same_nodes() {
    let Some(folder) = xqlens_testkit::shared("corpora/tei") else { return };
    let lines = include_str!("plays.txt").lines();
    let paths: Vec<&str> =
        lines.filter(|line| !line.is_empty() && !line.starts_with('#')).collect();
    let query = listing(&folder, &paths);
    let Some(theirs) = basex(&query) else { return };
    let ours = Workspace::at(&folder).items(&query);
    assert_eq!((ours.len(), theirs.len()), (paths.len(), paths.len()));

    let mut faults = String::new();
    for ((path, ours), theirs) in paths.iter().zip(&ours).zip(&theirs) {
        let [ours, theirs] =
            [ours, theirs].map(|line| line.split(' ').skip(1).collect::<BTreeSet<_>>());
        println!("{:6} {path}", ours.len());
        if ours != theirs || ours.is_empty() {
            let only = |a: &BTreeSet<&str>, b| {
                format!("{} {:?}", a.difference(b).count(), a.difference(b).next())
            };
            faults += &format!(
                "{path}\n    only here: {}; only in BaseX: {}\n",
                only(&ours, &theirs),
                only(&theirs, &ours)
            );
        }
    }
    assert!(faults.is_empty(), "\n{faults}");
}

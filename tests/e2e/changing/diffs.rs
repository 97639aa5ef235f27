//! The diff does what `--write` does, and nothing else writes.

use std::fs;

use super::{Project, on_a, ran};

#[test]
fn run_prints_a_diff_and_changes_nothing() {
    let text = "<r>\n1\n2\n3\n4\n<a n='1'/>\n5\n6\n7\n8\n</r>\n";
    let project = Project::new(&[("a.xml", text), ("xqlens.toml", "")]);
    let query = on_a("replace value of node //@n with 2");
    let ran = project.xqlens(&["run", "-e", &query]);
    let expected = "diff --git a/a.xml b/a.xml\n--- a/a.xml\n+++ b/a.xml\n@@ -3,7 +3,7 @@\n 2\n 3\n 4\n\
        -<a n='1'/>\n+<a n='2'/>\n 5\n 6\n 7\n";
    assert_eq!(String::from_utf8(ran.output).unwrap(), expected);
    assert_eq!(ran.errors, "note: 1 change in 1 file; nothing is written without --write\n");

    let query = format!("{query}, put(<n/>, 'new.xml')");
    for command in ["run", "steps", "explain"] {
        assert_eq!(project.xqlens(&[command, "-e", &query]).status, 0);
    }
    assert_eq!(project.xqlens(&["steps", "--write", "-e", &query]).status, 2);
    fs::write(project.path("xqlens.toml"), "write = true").unwrap();
    project.xqlens(&["run", "-e", &query]);
    assert_eq!(
        (project.names(), project.read("a.xml")),
        (vec!["a.xml".into(), "xqlens.toml".into()], text.into())
    );
}

/// Every file below a folder.
fn contents(project: &Project, folder: &str) -> Vec<(String, Vec<u8>)> {
    let mut all = Vec::new();
    for entry in project.path(folder).read_dir().unwrap().map(Result::unwrap) {
        let name = format!("{folder}{}", entry.file_name().display());
        match fs::read(entry.path()) {
            Ok(bytes) => all.push((name, bytes)),
            Err(_) => all.extend(contents(project, &format!("{name}/"))),
        }
    }
    all.sort();
    all
}

#[track_caller]
fn check_applies(files: &[(&str, Vec<u8>)], query: &str) {
    let written = Project::new(files);
    written.write(query);
    assert_ne!(contents(&written, ""), contents(&Project::new(files), ""));
    for tool in [&["patch", "-p1", "--binary", "-i"][..], &["git", "apply", "--whitespace=nowarn"]]
    {
        let project = Project::new(files);
        if project.command(tool[0]).arg("--version").output().is_err() {
            xqlens_testkit::skip(&format!("{} is not installed", tool[0]));
            continue;
        }
        let diff = project.0.path().join("changes.diff");
        fs::write(&diff, project.xqlens(&["run", "-e", query]).output).unwrap();
        let applied = ran(project.command(tool[0]).args(&tool[1..]).arg(diff));
        assert_eq!(
            applied.status,
            0,
            "{tool:?}: {}{}",
            applied.output.escape_ascii(),
            applied.errors
        );
        assert_eq!(contents(&project, ""), contents(&written, ""), "{tool:?}");
    }
}

#[test]
fn patch_and_git_apply_the_diff_of_updates() {
    let lines: String = (0..40).map(|n| format!("<l n='{n}'>\né</l>\n")).collect();
    let text = format!("<r>{lines}</r>");
    let latin = format!("<?xml version='1.0' encoding='ISO-8859-1'?>\n{text}\n");
    let files = [
        ("plain.xml", text.clone().into_bytes()),
        ("with space/märk.xml", format!("\u{FEFF}{text}\n").replace('\n', "\r\n").into_bytes()),
        ("latin.xml", latin.chars().map(|c| c as u8).collect()),
        (
            "wide.xml",
            format!("\u{FEFF}{text}\n").encode_utf16().flat_map(u16::to_le_bytes).collect(),
        ),
        ("one-line.xml", text.replace('\n', "").into_bytes()),
    ];
    check_applies(
        &files,
        "for $r in collection('.')/r return (
           rename node $r as 'root', delete node $r/l[@n = (3, 5, 20)],
           insert node <new>a&#10;b&#10;</new> after $r/l[10], replace value of node $r/l[30] with 'ü'
         ), put(<n/>, 'new folder/n.xml')",
    );
}

#[test]
fn patch_and_git_apply_the_diff_of_the_file_module() {
    let files = ["kept", "log", "gone", "old name", "dir/a", "dir/b"];
    check_applies(
        &files.map(|name| (name, format!("one\n{name}\nthree\n").into_bytes())),
        "file:write-text('kept', 'one&#10;two&#10;three'), file:append-text('log', 'four&#10;'),
         file:delete('gone'), file:move('old name', 'new name'), file:copy('dir', 'copy'),
         file:write-text('empty', '')",
    );
}

#[test]
fn binary_files_and_folders_are_named_and_written() {
    let project = Project::new(&[("old/x.bin", [0, 1, 2])]);
    let query = "file:write-binary('b.bin', xs:base64Binary('AP8=')), file:create-dir('new'), file:delete('old', true()), 'done'";
    let diff = String::from_utf8(project.xqlens(&["run", "-e", query]).output).unwrap();
    assert!(diff.starts_with("done\nnew folder new\ndeleted folder old\n"), "{diff}");
    assert!(diff.contains("Binary files /dev/null and b/b.bin differ\n"), "{diff}");
    assert_eq!(project.names(), ["old"]);
    assert_eq!(project.xqlens(&["run", "--write", "-e", query]).output, b"done\n");
    assert_eq!(project.names(), ["b.bin", "new"]);
    assert_eq!(fs::read(project.path("b.bin")).unwrap(), [0, 255]);
}

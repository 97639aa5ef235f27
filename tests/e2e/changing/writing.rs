//! `--write` against the real system. The tests of `server/changes` fail at each step in turn.

use std::fs;
use std::os::unix::fs::{MetadataExt, PermissionsExt, chown, symlink};
use std::process::Stdio;

use super::{Project, binary, ran};

const MARK_ALL: &str = "for $r in collection('.')/r return insert node <new/> into $r";

#[test]
fn permissions_owners_and_links_survive() {
    let project =
        Project::new(&["mode.xml", "hard.xml", "../real.xml"].map(|name| (name, "<r></r>")));
    let mode = project.path("mode.xml");
    fs::set_permissions(&mode, fs::Permissions::from_mode(0o751)).unwrap();
    // Only the superuser can give a file away.
    let _ = chown(&mode, Some(1234), Some(2345));
    fs::hard_link(project.path("hard.xml"), project.path("hard too.xml")).unwrap();
    fs::hard_link(project.path("hard.xml"), project.path("../twin")).unwrap();
    symlink("../real.xml", project.path("link.xml")).unwrap();
    let before = mode.metadata().unwrap();

    project.write(MARK_ALL);
    for name in ["mode.xml", "hard.xml", "hard too.xml", "../twin", "link.xml", "../real.xml"] {
        assert_eq!(project.read(name), "<r><new/></r>", "{name}");
    }
    project.write("('mode.xml', 'hard.xml', 'link.xml') ! file:append-text(., '!')");
    for name in ["mode.xml", "../twin", "../real.xml"] {
        assert_eq!(project.read(name), "<r><new/></r>!", "{name}");
    }
    let after = mode.metadata().unwrap();
    assert_eq!(
        (after.mode(), after.uid(), after.gid()),
        (before.mode(), before.uid(), before.gid())
    );
    assert_eq!(project.path("hard.xml").metadata().unwrap().nlink(), 3);
    assert!(project.path("link.xml").is_symlink());
    assert_eq!(project.names(), ["hard too.xml", "hard.xml", "link.xml", "mode.xml"]);
}

#[test]
fn a_file_that_cannot_grow_keeps_all_others_unchanged() {
    let large = format!("<r>{}</r>", "text ".repeat(20_000));
    let project = Project::new(&[("a.xml", "<r/>"), ("b.xml", &large), ("c.xml", "<r/>")]);
    let script = r#"ulimit -f 40; exec "$0" run --write -e "$1""#;
    let ran = ran(project.command("sh").args(["-c", script]).arg(binary()).arg(MARK_ALL));
    assert_eq!(ran.status, 1, "{}", ran.errors);
    assert!(
        ran.errors.contains("b.xml") && ran.errors.contains("no file was changed"),
        "{}",
        ran.errors
    );
    assert_eq!(project.names(), ["a.xml", "b.xml", "c.xml"]);
    assert_eq!(
        ["a.xml", "b.xml", "c.xml"].map(|name| project.read(name)),
        ["<r/>", &large, "<r/>"]
    );
}

#[test]
fn a_file_that_changed_since_it_was_read_is_not_overwritten() {
    use std::io::Read;
    let project = Project::new(&[("a.xml", "<r/>"), ("b.xml", "<r/>")]);
    // The result is printed before anything is written, and is more than a pipe holds.
    let query = "file:write-text('a.xml', 'ours'), file:append-text('b.xml', 'ours'), 1 to 100000";
    let mut command = project.command(binary());
    command.args(["run", "--write", "-e", query]).stdout(Stdio::piped()).stderr(Stdio::piped());
    let mut child = command.spawn().unwrap();
    child.stdout.as_mut().unwrap().read_exact(&mut [0]).unwrap();
    fs::write(project.path("b.xml"), "theirs").unwrap();
    let done = child.wait_with_output().unwrap();
    let errors = String::from_utf8(done.stderr).unwrap();
    assert!(!done.status.success() && errors.contains("b.xml: the file has changed"), "{errors}");
    assert_eq!([project.read("a.xml"), project.read("b.xml")], ["<r/>", "theirs"]);
}

/// A project of many files, whose write was killed once the first had changed.
fn killed() -> (Project, Vec<String>) {
    let names = Vec::from_iter((0..400).map(|n| format!("{n:03}.xml")));
    for _ in 0..20 {
        let project = Project::new(&Vec::from_iter(names.iter().map(|name| (&**name, "<r></r>"))));
        let mut command = project.command(binary());
        let mut child =
            command.args(["run", "--write", "-e", MARK_ALL]).stderr(Stdio::null()).spawn().unwrap();
        while project.read("000.xml") == "<r></r>" && child.try_wait().unwrap().is_none() {}
        child.kill().unwrap();
        child.wait().unwrap();
        if project.read("399.xml") == "<r></r>" {
            return (project, names);
        }
    }
    panic!("the write always ended before it could be killed");
}

#[test]
fn after_a_kill_the_next_run_says_what_was_left() {
    let (project, names) = killed();
    let count = |text: &str| names.iter().filter(|name| project.read(name) == text).count();
    let changed = count("<r><new/></r>");
    assert_eq!(changed + count("<r></r>"), 400);

    let ran = project.xqlens(&["run", "-e", "count(collection('.'))"]);
    let expected =
        format!("was interrupted, and left {changed} changed and {} unchanged", 400 - changed);
    assert!(
        ran.errors.contains(&expected) && ran.errors.contains("changed: 000.xml"),
        "{}",
        ran.errors
    );
    assert_eq!((ran.output, count("<r><new/></r>")), (b"400\n".to_vec(), changed));
    let other = project.xqlens(&["run", "--write", "-e", "rename node doc('000.xml')/r as 's'"]);
    assert!(
        other.status == 1 && other.errors.contains("run `xqlens recover` first"),
        "{}",
        other.errors
    );

    assert_eq!(project.xqlens(&["recover"]).status, 0);
    assert_eq!((count("<r></r>"), project.names()), (400, names.clone()));
    assert_eq!(project.xqlens(&["run", "-e", "1"]).errors, "");
}

#[test]
fn to_run_a_killed_write_again_changes_each_file_once() {
    let (project, names) = killed();
    project.write(MARK_ALL);
    assert!(names.iter().all(|name| project.read(name) == "<r><new/></r>"));
    assert_eq!(project.names(), names);
}

//! A script with the File module, from the command line to the disk.

use std::fs;
use std::process::Command;

use crate::binary;

const SCRIPT: &str = r#"import module namespace f = "http://expath.org/ns/file";
    f:move("in", "done"),
    for $name in f:list("done", true(), "*.xml")
    let $_ := f:append-text("titles.txt", doc("done/" || $name)/a || ";")
    return $name,
    f:delete(f:create-temp-file("scratch", ".txt", "."))"#;

#[test]
fn a_script_works_in_its_own_folder_and_writes_only_when_asked() {
    let all = tempfile::tempdir().unwrap();
    let folder = all.path().join("project");
    fs::create_dir_all(folder.join("in")).unwrap();
    for (name, text) in [("q.xq", SCRIPT), ("in/1.xml", "<a>one</a>"), ("in/2.xml", "<a>two</a>")] {
        fs::write(folder.join(name), text).unwrap();
    }
    #[cfg(unix)]
    let private = std::os::unix::fs::PermissionsExt::from_mode(0o700);
    #[cfg(unix)]
    fs::set_permissions(folder.join("in"), private).unwrap();
    let permissions = folder.join("in").metadata().unwrap().permissions();
    let run = |flags: &[&str]| {
        let mut command = Command::new(binary());
        command.current_dir(all.path()).env("XQLENS_STATE_DIR", all.path().join("state"));
        let output = command.args(["run", "project/q.xq"]).args(flags).output().unwrap();
        assert!(output.status.success(), "{}", String::from_utf8_lossy(&output.stderr));
        let entries = folder.read_dir().unwrap();
        let mut names = Vec::from_iter(entries.map(|entry| entry.unwrap().file_name()));
        names.sort();
        (String::from_utf8(output.stdout).unwrap(), names)
    };

    let (shown, names) = run(&[]);
    assert!(shown.contains("+one;two;"), "{shown}");
    assert_eq!(names, ["in", "q.xq"]);

    assert_eq!(run(&["--write"]).1, ["done", "q.xq", "titles.txt"]);
    assert_eq!(fs::read_to_string(folder.join("titles.txt")).unwrap(), "one;two;");
    assert_eq!(fs::read_to_string(folder.join("done/2.xml")).unwrap(), "<a>two</a>");
    assert_eq!(folder.join("done").metadata().unwrap().permissions(), permissions);
}

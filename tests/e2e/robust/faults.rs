//! Files that change under a query, readers that leave, and clients that die.

use std::fs;
use std::io::Write;
use std::process::{Command, Stdio};
use std::sync::atomic::{AtomicBool, Ordering};
use std::thread;
use std::time::Duration;

use serde_json::json;

use super::{Client, Workspace, capped};
use crate::project;

/// The versions that the query saw of `data/a.xml`, by each way of reading it.
const VERSIONS: &str = "distinct-values((
    doc('data/a.xml')//v ! string(),
    sum((1 to 3000) ! (. mod 2))[. < 0],
    collection('data')//v ! string(),
    doc('./data/../data/a.xml')//v ! string(),
    parse-xml(unparsed-text('data/a.xml'))//v ! string()))";

fn version(number: usize) -> String {
    format!("<r>{}</r>", format!("<v>{number:06}</v>").repeat(300))
}

#[test]
fn a_file_that_keeps_changing_gives_one_version_or_an_error() {
    let mut workspace = Workspace::new(&[("data/a.xml", &version(0))]);
    let (path, spare) = (workspace.folder.join("data/a.xml"), workspace.folder.join("spare"));
    let is_over = AtomicBool::new(false);
    let disturb = || {
        for number in (1..20_000).take_while(|_| !is_over.load(Ordering::Relaxed)) {
            match number % 6 {
                0 => fs::remove_file(&path).unwrap(),
                1 | 2 => {
                    fs::write(&spare, version(number)).unwrap();
                    fs::rename(&spare, &path).unwrap();
                }
                3 => {
                    let mut file = fs::File::options().write(true).open(&path).unwrap();
                    file.write_all(version(number).as_bytes()).unwrap();
                }
                4 => fs::write(&path, &version(number)[..1000]).unwrap(),
                _ => fs::write(&path, version(number)).unwrap(),
            }
            thread::sleep(Duration::from_millis(number as u64 * 7 % 60));
        }
    };
    let outcomes: Vec<_> = thread::scope(|scope| {
        scope.spawn(disturb);
        let both = |_| [workspace.run(VERSIONS, &[]), workspace.serve(VERSIONS)];
        let outcomes = (0..25).flat_map(both).collect();
        is_over.store(true, Ordering::Relaxed);
        outcomes
    });
    for outcome in outcomes {
        match outcome {
            Ok(versions) => assert_eq!(versions.lines().count(), 1, "{versions}"),
            Err(error) => assert!(error.contains("a.xml"), "{error}"),
        }
    }
    workspace.write("data/a.xml", version(7));
    workspace.check(VERSIONS, "000007");
}

#[test]
fn a_closed_pipe_ends_every_command_quietly() {
    let folder =
        project(&[("q.xq", "doc('articles.xml')//title ! trace(., 't')"), ("bad.xq", "(")]);
    let finish = |arguments: &str, closes_errors: bool| {
        let (reader, writer) = std::io::pipe().unwrap();
        drop(reader);
        let mut command = capped();
        command.args(arguments.split(' ')).current_dir(&folder);
        command.stdin(fs::File::open(folder.path().join("q.xq")).unwrap());
        command.stderr(if closes_errors {
            writer.try_clone().unwrap().into()
        } else {
            Stdio::piped()
        });
        let output = command.stdout(writer).output().unwrap();
        (output.status.code(), String::from_utf8(output.stderr).unwrap())
    };
    for arguments in [
        "run -e (1)to(1000000000)",
        "steps -e 1",
        "steps --json -e 1",
        "search storm articles.xml",
        "search --json storm articles.xml",
        "fmt -",
        "completions bash",
        "--help",
        "--version",
    ] {
        assert_eq!(finish(arguments, false), (Some(0), String::new()), "{arguments}");
    }
    assert_eq!(finish("run q.xq", true).0, Some(0));
    assert_eq!(finish("run bad.xq", true).0, Some(1));
}

#[test]
fn the_server_exits_when_the_clients_process_has_died() {
    let folder = project(&[("xqlens.toml", "limits.live-seconds = inf")]);
    let mut editor = Command::new("cat").stdin(Stdio::piped()).spawn().unwrap();
    let endless = "declare function local:f() { local:f() }; local:f()";
    let mut client = Client::start(folder.path(), endless, json!({ "processId": editor.id() }));
    client.expect(|message| message["params"]["state"] == "running");
    editor.wait().unwrap();
    // Its input stays open, as when the editor's other children have inherited the pipe.
    assert_eq!(client.exit_status(), Some(1));

    // A process that the server never saw, as from inside a container, is not waited for.
    let mut client = Client::start(folder.path(), "1", json!({ "processId": editor.id() }));
    thread::sleep(Duration::from_millis(1000));
    assert_eq!(client.result()["items"], json!(["1"]));
}

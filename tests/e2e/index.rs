//! The index on disk, and large collections, through the binary.

use std::fs;
use std::path::{Path, PathBuf};
use std::process::{Command, Output};
use std::time::SystemTime;

use serde_json::json;

use crate::client::{Client, uri};
use crate::project;

/// Large enough to be indexed, with `count` elements that hold the word "storms".
fn document(count: usize) -> String {
    let filler = "<p>the calm sea lay flat and grey</p>\n".repeat(700);
    let hits = "<p kind='hit'>three storms</p>".repeat(count);
    format!("<book>{filler}{hits}</book>")
}

const SEARCH: &str = r#"let $all := collection("books")
    return (count($all//p[. contains text "storm" using stemming]), count($all//p[@kind = "hit"]),
            $all[1]//p[last()]/mf:id(.))"#;

struct Site(tempfile::TempDir);

impl Site {
    fn new() -> Site {
        let (a, b) = (document(1), document(2));
        Site(project(&[("books/a.xml", &a), ("books/b.xml", &b), ("books/small.xml", "<p/>")]))
    }

    fn path(&self, name: &str) -> PathBuf {
        self.0.path().join(name)
    }

    fn command(&self) -> Command {
        let mut command = Command::new(crate::binary());
        command.current_dir(self.0.path()).env("XQLENS_CACHE_DIR", self.path("cache"));
        command
    }

    fn run(&self, arguments: &[&str]) -> (i32, String) {
        outcome(self.command().args(arguments))
    }

    /// The files of the cache's documents, each with when it was made.
    fn records(&self) -> Vec<(PathBuf, Option<SystemTime>)> {
        let list = |folder: &Path| fs::read_dir(folder).into_iter().flatten().flatten();
        let files = list(&self.path("cache/index")).flat_map(|folder| list(&folder.path()));
        let mut records: Vec<_> =
            files.map(|file| (file.path(), file.metadata().unwrap().created().ok())).collect();
        records.sort();
        records
    }
}

/// The exit status, and all that was printed.
fn outcome(command: &mut Command) -> (i32, String) {
    let Output { status, stdout, stderr } = command.output().unwrap();
    (status.code().unwrap(), String::from_utf8([stdout, stderr].concat()).unwrap())
}

#[test]
fn index_leaves_nothing_for_a_query_to_build() {
    let site = Site::new();
    let expected = site.run(&["run", "--no-cache", "-e", SEARCH]);
    assert!(expected.1.starts_with("3\n3\nbooks/a#"), "{expected:?}");
    assert!(!site.path("cache").exists());

    let summary = "indexed 2 files (53.32 kB); no index is needed for 1 file under 16 KB\n";
    assert_eq!(site.run(&["index", "books", "books/*.xml"]), (0, summary.to_owned()));
    let records = site.records();
    assert_eq!(site.run(&["run", "-e", SEARCH]), expected);
    assert_eq!(site.records(), records);

    fs::write(site.path("books/c.xml"), document(4)).unwrap();
    assert!(site.run(&["run", "-e", SEARCH]).1.starts_with("7\n7\n"));
    let more = site.records();
    assert!(more.len() > records.len() && records.iter().all(|record| more.contains(record)));
}

#[test]
fn damage_to_every_record_changes_no_result() {
    let site = Site::new();
    site.run(&["index", "books"]);
    let expected = site.run(&["run", "--no-cache", "-e", SEARCH]);
    let mut random = fastrand::Rng::with_seed(1);
    for spared in ["none", "tree", "tree"] {
        for (path, _) in site.records().into_iter().filter(|(path, _)| !path.ends_with(spared)) {
            let mut bytes = fs::read(&path).unwrap();
            let at = random.usize(..bytes.len());
            bytes[at] ^= 1 << random.u8(..8);
            fs::remove_file(&path).unwrap();
            fs::write(&path, bytes).unwrap();
        }
        assert_eq!(site.run(&["run", "-e", SEARCH]), expected);
    }
}

#[test]
fn only_index_minds_a_cache_that_cannot_be_written() {
    let site = Site::new();
    fs::write(site.path("file"), "").unwrap();
    for (variable, value) in [("XQLENS_CACHE_DIR", "file/cache"), ("XQLENS_CACHE_SIZE", "1k")] {
        let run = |arguments: &[&str]| outcome(site.command().env(variable, value).args(arguments));
        assert_eq!(run(&["run", "-e", "count(collection('books')//@kind)"]), (0, "3\n".into()));
        let (status, printed) = run(&["index", "books"]);
        assert!(
            status == 1 && printed.starts_with("error: cannot write the index in"),
            "{printed}"
        );
    }
}

#[test]
fn index_names_each_broken_file_and_does_the_rest() {
    let site = Site::new();
    fs::write(site.path("books/bad.xml"), "<a></b>").unwrap();
    let (status, printed) = site.run(&["index", "books"]);
    assert!(status == 1 && printed.starts_with("indexed 2 files"), "{printed}");
    assert!(printed.contains("error: books/bad.xml:1:4: expected the end tag"), "{printed}");
    fs::write(site.path("xqlens.toml"), "skip-broken-files = true\n[collections]\nall = 'books'")
        .unwrap();
    assert_eq!(site.run(&["index", "all"]).0, 0);
    assert_eq!(site.run(&["index", "nowhere"]), (1, "error: nowhere does not exist\n".into()));
}

#[test]
fn the_server_writes_the_index_before_it_exits() {
    let site = Site::new();
    let query = "count(doc('books/b.xml')//@kind)";
    let mut client = Client::start_as(site.command(), site.0.path(), query, json!({}));
    assert_eq!(client.result()["items"], json!(["2"]));
    client.request("shutdown", json!(null));
    client.notify("exit", json!(null));
    assert_eq!(client.exit_status(), Some(0));
    assert!(site.records().iter().any(|(path, _)| path.ends_with("tree")));
}

/// Too many files to look at before each request.
#[test]
fn a_large_collection_follows_its_files() {
    let site = Site::new();
    fs::create_dir(site.path("many")).unwrap();
    let write = |name: &str, text: &str| {
        fs::write(site.path("draft"), text).unwrap();
        fs::rename(site.path("draft"), site.path(name)).unwrap();
    };
    (0..5100).for_each(|n| fs::write(site.path(&format!("many/{n}.xml")), "<n>1</n>").unwrap());
    let query = "sum(collection('many')/n)";
    let mut client = Client::start_as(site.command(), site.0.path(), query, json!({}));
    assert_eq!(client.result()["items"], json!(["5100"]));
    for (name, sum) in [("many/7.xml", "5102"), ("many/new.xml", "5105")] {
        write(name, "<n>3</n>");
        let changes = json!([{ "uri": uri(&site.path(name)), "type": 2 }]);
        client.notify("workspace/didChangeWatchedFiles", json!({ "changes": changes }));
        assert_eq!(client.result()["items"], json!([sum]));
    }
    // Nobody announces this one.
    fs::write(site.path("many/8.xml"), "<n>5</n>").unwrap();
    while client.result()["items"] != json!(["5109"]) {
        client.expect(|message| message["params"]["state"] == "done");
    }
}

//! The File module. Expected values are from its specification, or from BaseX where that is silent.

use std::fs;
use std::path::{Path, PathBuf};

use tempfile::TempDir;
use xqlens_engine::{CompileOptions, Evaluator, FileHost, Inputs, Interrupt, Passes, Query};
use xqlens_store::{Access, Disk, Library, Settings, Staged, StagedWrite, uri};
use xqlens_syntax::ast::Source;

/// A folder `work` that a query may read, beside one that it may not.
pub struct Workspace {
    _all: TempDir,
    pub folder: PathBuf,
}

impl Workspace {
    pub fn new() -> Workspace {
        let all = tempfile::tempdir().unwrap();
        let folder = all.path().canonicalize().unwrap().join("work");
        for (path, content) in [
            ("a.txt", "one\r\ntwo\nthree"),
            ("a.xml", "<old/>"),
            ("d/b.xml", "<b/>"),
            ("d/e/c.txt", "c"),
            ("../outside/secret.txt", "secret"),
        ] {
            let path = uri::normalize(&folder.join(path));
            fs::create_dir_all(path.parent().unwrap()).unwrap();
            fs::write(path, content).unwrap();
        }
        Workspace { _all: all, folder }
    }

    pub fn with_query<T>(&self, text: &str, work: impl FnOnce(&Query, &FileHost) -> T) -> T {
        let disk = Disk::new(Access::below(vec![self.folder.clone()]), Vec::new());
        let library =
            Library { files: &disk, folder: &self.folder, settings: &Settings::default() };
        let host = FileHost { library, attended: false };
        let uri = Some(uri::from_path(&self.folder.join("query.xq")).into());
        let source = Source { text: text.into(), uri };
        work(&Query::compile(source, &host, &CompileOptions::default()), &host)
    }

    /// The items joined by `|`, or the error's code, and what was staged.
    pub fn run(&self, text: &str, passes: Passes) -> (String, Vec<StagedWrite>) {
        self.with_query(text, |query, host| {
            let inputs = Inputs::default();
            let mut evaluator = Evaluator::new(query, host, &inputs, Interrupt::default());
            evaluator.set_passes(passes);
            let shown = match evaluator.run() {
                Ok(items) => {
                    Vec::from_iter(items.iter().map(|item| item.string_value().unwrap())).join("|")
                }
                Err(error) => error.code_text(),
            };
            let shown = shown.replace(&*self.folder.to_string_lossy(), "WORK").replace('\\', "/");
            (shown, evaluator.staged_writes())
        })
    }

    /// Each line is a query, `=>`, and what [`Workspace::run`] shows.
    #[track_caller]
    pub fn check(&self, cases: &str) {
        let mut wrong = Vec::new();
        for case in cases.lines().map(str::trim) {
            let (query, expected) = case.split_once(" =>").unwrap();
            for passes in [Passes::ALL, Passes::NONE] {
                let (actual, _) = self.run(query, passes);
                if actual != expected.trim() {
                    wrong.push(format!("{case}\n  gave {actual} with {:#x}", passes.bits()));
                }
            }
        }
        assert!(wrong.is_empty(), "{}", wrong.join("\n"));
        assert_eq!(fs::read_to_string(self.folder.join("a.xml")).unwrap(), "<old/>");
    }

    fn changes(&self, query: &str) -> String {
        let name = |path: &Path| {
            path.strip_prefix(&self.folder).unwrap().to_string_lossy().replace('\\', "/")
        };
        let show = |write: &StagedWrite| match &write.after {
            Staged::Absent => format!("-{}", name(&write.path)),
            Staged::Folder | Staged::FolderLike(_) => format!("{}/", name(&write.path)),
            Staged::Bytes(bytes) => format!("{}={}", name(&write.path), bytes.escape_ascii()),
            Staged::CopyOf(source) => format!("{}<{}", name(&write.path), name(&source.real)),
        };
        let (shown, writes) = self.run(query, Passes::ALL);
        assert_eq!(shown, "", "{query}");
        Vec::from_iter(writes.iter().map(show)).join(" ")
    }
}

#[test]
fn files_and_folders_are_read() {
    Workspace::new().check(
        r#"("a.txt", "d", "no", "a.txt/x") ! file:exists(.) => true|true|false|false
        ("a.txt", "d") ! (file:is-file(.), file:is-dir(.)) => true|false|false|true
        file:size("a.txt"), file:size("d"), file:size("d", true()) => 14|0|5
        file:size("no") => file:not-found
        file:last-modified("a.txt") > current-dateTime() - xs:dayTimeDuration("PT1H") => true
        file:read-text-lines("a.txt") => one|two|three
        file:read-text-lines("a.txt", (), (), 2, 1), file:read-text-lines("a.txt", (), (), 9) => two
        string-length(file:read-text("a.txt")) => 14
        xs:hexBinary(file:read-binary("a.txt", 1, 2)) => 6E65
        file:read-binary("a.txt", 14) =>
        file:read-binary("a.txt", 15) => file:out-of-range
        file:read-binary("a.txt", 1, 99999999999999999999999) => file:out-of-range
        file:read-text("d") => file:is-dir
        file:read-text("a.txt", "nonsense") => file:unknown-encoding
        try { file:read-text("no") } catch file:not-found { $err:description } => no does not exist
        file:list(".") => a.txt|a.xml|d/
        file:list("d", true()) => b.xml|e/|e/c.txt
        file:list(".", true(), "*.xml") => a.xml|d/b.xml
        file:list(".", true(), "?.t*t, e") => a.txt|d/e/|d/e/c.txt
        file:list("no") => file:no-dir
        file:children("d") => d/b.xml|d/e/
        file:children(file:path-to-uri("d")) => WORK/d/b.xml|WORK/d/e/
        file:descendants("d/") => d/b.xml|d/e/|d/e/c.txt
        file:descendants(".", map { "depth": 1, "filter": file:is-file#1 }) ! file:name(.) => a.txt|a.xml|b.xml
        file:descendants("d", map { "recurse": function($d) { () } }) => d/b.xml|d/e/
        file:children("d")[file:is-file(.)] ! doc(.)/*/name() => b"#,
    );
}

#[test]
fn paths_start_at_the_folder_of_the_query() {
    Workspace::new().check(
        r#"file:current-dir(), file:base-dir(), file:resolve-path(".") => WORK/|WORK/|WORK/
        declare base-uri "d/"; file:base-dir(), file:current-dir() => WORK/d/|WORK/
        declare base-uri "http://example.org/"; file:base-dir() =>
        ("d", "d/../x", "new/") ! file:resolve-path(.) => WORK/d/|WORK/x|WORK/new/
        file:resolve-path("x", file:resolve-path("d/b.xml")) => WORK/d/x
        file:resolve-path("x", "d/") => file:is-relative
        ("d/e/", "x.y", "/", ".") ! file:name(.) => e|x.y||.
        file:parent("d/e/"), file:parent("/") => WORK/d/
        ends-with(file:path-to-uri("a #.b"), "/work/a%20%23.b") => true
        file:path-to-native("d/e/..") => WORK/d/
        (file:temp-dir(), "d", file:path-to-uri("d")) ! file:is-absolute(.) => true|false|true
        file:exists("file://host/a") => file:invalid-path"#,
    );
}

#[test]
fn later_reads_see_a_write() {
    Workspace::new().check(
        r#"file:append-text("a.xml", "!"), file:append-text("a.xml", "?"), file:read-text("a.xml") => <old/>!?
        file:write("d/n.xml", <n/>), file:list("d"), collection("d")/*/name() => b.xml|e/|n.xml|b|n
        file:write("a.xml", <new/>), doc("a.xml")/*/name(), unparsed-text("a.xml") => new|<new/>
        doc-available("n.xml"), file:write("n.xml", <n/>), doc-available("n.xml") => false|true
        unparsed-text-available("n"), file:write-text("n", "x"), unparsed-text("n") => false|x
        file:write("j", map { "a": 1 }, map { "method": "json" }), json-doc("j")?a => 1
        file:delete("d/b.xml"), doc-available("d/b.xml"), count(uri-collection("d")) => false|0
        file:move("d", "m"), file:exists("d/e"), file:list("m", true()), doc("m/b.xml")/*/name() => false|b.xml|e/|e/c.txt|b
        file:delete("d", true()), file:create-dir("d"), file:list("d"), file:exists("d/e/c.txt") => false
        file:copy("a.xml", "c"), file:write-text("a.xml", "x"), file:read-text("c") => <old/>
        file:write-binary("a.xml", xs:base64Binary("WA=="), 1), file:read-text("a.xml") => <Xld/>
        file:write-binary("a.xml", xs:base64Binary("WA=="), 7) => file:out-of-range
        file:write("no/n.xml", <n/>) => file:no-dir
        file:write("d", <n/>) => file:is-dir
        file:create-dir("a.txt/x") => file:exists
        file:delete("no") => file:not-found
        file:delete("d") => file:is-dir
        file:copy("d", "a.txt") => file:exists
        file:copy("d", "d/e") => file:cyclic
        file:create-dir("m/d"), file:move("d", "m") => file:is-dir
        file:move("a.txt", "no/a.txt") => file:no-dir
        file:create-temp-file("a", "b", "no") => file:no-dir"#,
    );
}

#[test]
fn a_document_that_was_opened_stays_the_same() {
    Workspace::new().check(
        r#"let $d := doc("a.xml") return (file:write("a.xml", <new/>), $d is doc("./a.xml"), $d/*/name()) => true|old
        count(collection("d")), file:write("d/b.xml", <new/>), doc("d/b.xml")/*/name() => 1|b"#,
    );
}

#[test]
fn text_is_encoded_or_refused() {
    Workspace::new().check(
        r#"file:write-text("t", "€", "cp1252"), xs:hexBinary(file:read-binary("t")), file:read-text("t", "cp1252") => 80|€
        file:write-text("t", "€", "ISO-8859-1") => file:io-error
        file:write-text("t", "é", "ISO-8859-1"), file:read-text("t") => file:io-error
        file:write-text("t", "é", "ISO-8859-1"), string-to-codepoints(file:read-text("t", (), true())) => 65533
        file:write-text("t", "a", "UTF-16"), file:append-text("t", "b", "UTF-16"), xs:hexBinary(file:read-binary("t")) => FEFF00610062
        file:append-text("t", "a", "UTF-16"), file:append("t", "b", map { "encoding": "UTF-16", "method": "text" }), file:read-text("t") => ab
        file:write("t", <a>é</a>, map { "encoding": "ISO-8859-1" }), doc("t") => é
        file:write("t", <a><b/></a>, map { "indent": "yes", "omit-xml-declaration": "no" }), count(file:read-text-lines("t")) > 2 => true
        file:write("t", <a>x</a>, map { "cdata-section-elements": "a" }), file:read-text("t") => <a><![CDATA[x]]></a>"#,
    );
}

#[test]
fn only_the_net_effect_is_staged() {
    let work = Workspace::new();
    for (query, expected) in [
        (r#"file:write-text("n", "a"), file:append-text("n", "b")"#, "n=ab"),
        (r#"file:move("a.txt", "d")"#, "-a.txt d/a.txt<a.txt"),
        (r#"file:move("d/e", "f")"#, "-d/e -d/e/c.txt f/ f/c.txt<d/e/c.txt"),
        (r#"file:move("d", "f"), file:move("f", "d")"#, ""),
        (r#"file:create-dir("d/x/y")"#, "d/x/ d/x/y/"),
        (r#"file:delete(file:create-temp-file("a", ".b"))"#, ""),
        (
            r#"let $t := file:create-temp-dir("a", "") return (file:write-text($t || "x", "y"),
                file:copy($t || "x", "kept"), file:delete($t, true()))"#,
            "kept=y",
        ),
    ] {
        assert_eq!(work.changes(query), expected, "{query}");
    }
    assert!(!work.folder.join("n").exists() && work.folder.join("a.txt").exists());
}

#[test]
fn nothing_is_told_of_what_lies_outside() {
    let work = Workspace::new();
    let mut pairs = vec![("../outside/secret.txt", "../outside/none"), ("../outside", "../none")];
    #[cfg(unix)]
    for (target, link) in [("../outside", "out"), ("../none", "lost")] {
        std::os::unix::fs::symlink(target, work.folder.join(link)).unwrap();
    }
    if cfg!(unix) {
        pairs.extend([("out", "lost"), ("out/secret.txt", "out/none")]);
        work.check(r#"file:list(".", true())[matches(., "^(out|lost)")] => lost|out"#);
    }
    let calls = "exists(P) is-dir(P) is-file(P) size(P) last-modified(P) list(P) children(P) \
        descendants(P) read-text(P) read-binary(P) path-to-native(P) delete(P) delete(P,true()) \
        create-dir(P) write-text(P,'') append-text(P,'') copy(P,'n') copy('a.txt',P) move(P,'n') \
        move('d',P) create-temp-file('','',P)";
    for call in calls.split(' ') {
        for (existing, missing) in &pairs {
            let [told, other] = [existing, missing].map(|path| {
                let call = call.replace('P', &format!("'{path}'"));
                let query = format!(
                    "try {{ file:{call} }} catch file:io-error {{
                        substring-after($err:description, ' lies ') }}"
                );
                work.run(&query, Passes::ALL).0
            });
            assert!(told.starts_with("outside the folders"), "{call} on {existing}: {told}");
            assert_eq!(told, other, "{call} on {missing}");
        }
    }
    work.check(r#"(file:resolve-path("../outside"), file:path-to-uri("../outside")) ! ends-with(., "e") => true|true"#);
}

#[cfg(unix)]
#[test]
fn a_write_follows_a_link_and_a_deletion_does_not() {
    let work = Workspace::new();
    for (target, link) in
        [("a.txt", "to-a"), ("d", "to-d"), ("..", "d/e/up"), ("../../a.txt", "d/e/a")]
    {
        std::os::unix::fs::symlink(target, work.folder.join(link)).unwrap();
    }
    work.check(
        r#"file:write-text("to-a", "x"), file:read-text("a.txt") => x
        file:write-text("d/n", "x"), file:read-text("to-d/n"), file:list("to-d") => x|b.xml|e/|n
        file:delete("to-d"), file:exists("to-d/b.xml"), file:exists("d/b.xml") => false|true
        file:list("d", true()) => b.xml|e/|e/a|e/c.txt|e/up/
        file:move("d", "m") => file:io-error"#,
    );
    assert_eq!(work.changes(r#"file:write-text("to-a", "x")"#), "a.txt=x");
    assert_eq!(work.changes(r#"file:delete("to-d", true())"#), "-to-d");
    assert_eq!(work.changes(r#"file:delete("d/e", true())"#), "-d/e -d/e/a -d/e/c.txt -d/e/up");
}

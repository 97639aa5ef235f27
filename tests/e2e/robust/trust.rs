//! Opening a query is harmless: it reads regular files of the workspace, and nothing else.

use std::io::ErrorKind;
use std::net::TcpListener;
use std::os::unix::fs::symlink;
use std::os::unix::net::UnixListener;
use std::process::Command;

use serde_json::Value;

use super::{Client, Workspace, assert_fails};

const OUTPUT: &str = "http://www.w3.org/2010/xslt-xquery-serialization";
const MODULE: &str = "module namespace m = 'm'; declare variable $m:v := 'secret';";

/// Each way to read a file: the file's name, its content, and a query with `FILE` for its place.
/// Where there is a fourth text, it goes into `door.xml` in the workspace.
fn doors() -> Vec<[String; 4]> {
    let thesaurus = "<thesaurus><entry><term>a</term><synonym><term>secret</term>\
        <relationship>RT</relationship></synonym></entry></thesaurus>";
    let parameters = format!("<serialization-parameters xmlns='{OUTPUT}'/>");
    let catalog = "<catalog/>";
    [
        ["s.xml", "<secret/>", "doc('FILE')", ""],
        ["s.xml", "<secret/>", "collection('FILE')", ""],
        ["s.txt", "secret", "unparsed-text('FILE')", ""],
        ["s.txt", "secret", "unparsed-text-lines('FILE')", ""],
        ["s.json", "\"secret\"", "json-doc('FILE')", ""],
        ["s.xqm", MODULE, "import module namespace m = 'm' at 'FILE'; $m:v", ""],
        [
            "s.xqm",
            MODULE,
            "load-xquery-module('m', map { 'location-hints': 'FILE' })?variables",
            "",
        ],
        ["s.txt", "secret", "'a' contains text 'a' using stop words at 'FILE'", ""],
        ["t.xml", thesaurus, "'secret' contains text 'a' using thesaurus at 'FILE'", ""],
        ["p.xml", &parameters, "declare option output:parameter-document 'FILE'; 1", ""],
        [
            "s.txt",
            "secret",
            "doc('door.xml')",
            "<!DOCTYPE a [<!ENTITY e SYSTEM 'FILE'>]><a>&e;</a>",
        ],
        [
            "s.dtd",
            "<!ENTITY e 'secret'>",
            "doc('door.xml')",
            "<!DOCTYPE a SYSTEM 'FILE'><a>&e;</a>",
        ],
        [
            "s.dtd",
            "<!ENTITY e 'secret'>",
            "parse-xml(unparsed-text('door.xml'))",
            "<!DOCTYPE a [<!ENTITY % p SYSTEM 'FILE'>%p;]><a>&e;</a>",
        ],
        [
            "s.dtd",
            "<!ENTITY e 'secret'>",
            "doc('mapped.xml')",
            "<catalog><system systemId='urn:a' uri='FILE'/></catalog>",
        ],
        ["c.xml", catalog, "doc('next.xml')", "<catalog><nextCatalog catalog='FILE'/></catalog>"],
    ]
    .map(|door| door.map(str::to_owned))
    .into()
}

impl Workspace {
    /// The query that reads `place` through a door.
    fn through(&self, [_, _, query, document]: &[String; 4], place: &str) -> String {
        let is_catalog = document.starts_with("<catalog");
        self.write("xqlens.toml", if is_catalog { "catalogs = 'door.xml'" } else { "" });
        self.write("door.xml", document.replace("FILE", place));
        self.write("mapped.xml", "<!DOCTYPE a SYSTEM 'urn:a'><a>&e;</a>");
        self.write("next.xml", "<!DOCTYPE a SYSTEM 'urn:b'><a/>");
        query.replace("FILE", place)
    }
}

#[test]
fn no_door_leads_out_of_the_workspace() {
    let mut workspace = Workspace::new(&[]);
    let outside = workspace.folder.with_file_name("work2");
    symlink(&outside, workspace.folder.join("way")).unwrap();
    for door @ [name, content, ..] in &doors() {
        workspace.write(&format!("../work2/{name}"), content);
        workspace.write(name, content);
        let _ = symlink(outside.join(name), workspace.folder.join(format!("link-{name}")));
        let absolute = outside.join(name).display().to_string();

        // The door works: inside the workspace, and on the command line also outside it.
        let query = workspace.through(door, name);
        let inside = workspace.serve(&query).unwrap();
        assert_eq!(workspace.run(&workspace.through(door, &absolute), &[]), Ok(inside));
        let ways =
            ["../work2/", "%2E%2E/work2/", "way/", "link-"].map(|way| format!("{way}{name}"));
        for place in ways.into_iter().chain([format!("file://{absolute}"), absolute]) {
            let query = workspace.through(door, &place);
            assert_fails(workspace.serve(&query), &["`roots`"], &format!("{query} to {place}"));
        }
    }
    let probes = "doc-available('way/s.xml'), unparsed-text-available('../work2/s.txt')";
    assert_eq!(workspace.serve(probes).as_deref(), Ok("false\nfalse"));
    for query in ["uri-collection('..')", "collection('way')", "uri-collection('../*/s.*')"] {
        assert_fails(workspace.serve(query), &["`roots`"], query);
    }
    assert_eq!(workspace.serve("mf:node('work2/s#/')").as_deref(), Ok(""));
}

#[test]
fn the_workspaces_settings_widen_nothing() {
    let mut workspace = Workspace::new(&[("../s.xml", "<secret/>"), ("../s.xqm", MODULE)]);
    workspace.write("d.xml", "<!DOCTYPE a SYSTEM 'urn:a'><a/>");
    for (settings, query, part) in [
        ("context = '../s.xml'", ".", "`roots`"),
        ("collections.default = '..'", "collection()", "`roots`"),
        ("catalogs = '../s.xml'", "doc('d.xml')", "`roots`"),
        (
            "options.thesaurus = '../s.xml'",
            "'a' contains text 'a' using thesaurus default",
            "`roots`",
        ),
        ("module-roots = '..'", "import module namespace m = 'm' at 's.xqm'; $m:v", "XQST0059"),
        ("roots = ['..']", "doc('../s.xml')", "`roots` is not a setting"),
        ("allowProcedures = true", "1", "is not a setting"),
    ] {
        workspace.write("xqlens.toml", settings);
        assert_fails(workspace.serve(query), &[part], settings);
    }
    // Settings above the workspace, or linked into it, are not read at all.
    workspace.write("../xqlens.toml", "variables.v = 'secret'");
    std::fs::remove_file(workspace.folder.join("xqlens.toml")).unwrap();
    symlink("../xqlens.toml", workspace.folder.join("xqlens.toml")).unwrap();
    assert_fails(workspace.serve("$v"), &["XPST0008"], "$v");
    assert_eq!(workspace.run("$v", &[]).as_deref(), Ok("secret"));
}

#[test]
fn pipes_sockets_and_devices_are_not_opened() {
    let mut workspace = Workspace::new(&[("odd/a.xml", "<a/>")]);
    let odd = workspace.folder.join("odd");
    assert!(Command::new("mkfifo").arg(odd.join("pipe.xml")).status().unwrap().success());
    let _socket = UnixListener::bind(odd.join("socket.xml")).unwrap();
    // Only root can make a device. This one gives zeros without end.
    let device = Command::new("mknod").arg(odd.join("device.xml")).args(["c", "1", "5"]).output();
    let made = 2 + usize::from(device.unwrap().status.success());
    for door in &doors() {
        workspace.check_error(&workspace.through(door, "odd/pipe.xml"), &["not a regular file"]);
    }
    for name in &["pipe", "socket", "device"][..made] {
        workspace.check_error(&format!("unparsed-text('odd/{name}.xml')"), &["not a regular file"]);
    }
    workspace.check("collection('odd')", "<a/>");
    std::fs::rename(odd.join("pipe.xml"), workspace.folder.join("xqlens.toml")).unwrap();
    workspace.check_error("1", &["mf:settings", "not a regular file"]);
}

#[test]
fn no_door_opens_a_connection() {
    let listener = TcpListener::bind("127.0.0.1:0").unwrap();
    listener.set_nonblocking(true).unwrap();
    let address = listener.local_addr().unwrap();
    let mut workspace = Workspace::new(&[]);
    for door in &doors() {
        let query = workspace.through(door, &format!("http://{address}/{}", door[0]));
        match door[2].as_str() {
            // A catalog that cannot be had is passed over.
            "doc('next.xml')" => workspace.check(&query, "<a/>"),
            _ => workspace.check_error(&query, &["never uses the network"]),
        }
    }
    let based = format!("declare base-uri 'http://{address}/'; doc('a.xml')");
    workspace.check_error(&based, &["never uses the network"]);
    workspace.check_error(&format!("doc('file://{address}/a.xml')"), &["FODC000"]);
    assert_eq!(listener.accept().unwrap_err().kind(), ErrorKind::WouldBlock);
}

#[test]
fn only_the_command_line_shows_the_environment() {
    let query = "environment-variable('XQLENS_SECRET'), exists(available-environment-variables())";
    let (folder, mut server) = (crate::project(&[]), Command::new(crate::binary()));
    server.env("XQLENS_SECRET", "s");
    let mut client = Client::start_as(server, folder.path(), query, Value::Null);
    assert_eq!(client.result()["items"], serde_json::json!(["false"]));
    let mut run = Command::new(crate::binary());
    let output = run.env("XQLENS_SECRET", "s").args(["run", "-e", query]).output().unwrap();
    assert_eq!(output.stdout, b"s\ntrue\n");
}

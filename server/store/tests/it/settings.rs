//! `xqlens.toml`.

use xqlens_store::{Access, Disk, Settings};
use xqlens_xdm::{Result, Str};

use crate::project::{Project, assert_starts};

fn find(project: &Project, folder: &str, access: Access) -> Result<Settings> {
    Settings::find(&project.root.join(folder), &Disk::new(access, Vec::new()))
}

#[test]
fn the_nearest_file_is_read_with_paths_relative_to_it() {
    let text = "\u{FEFF}context = '../a.xml'\r\nmodule-roots = ['lib', 'x\\y']\r\ncatalogs = 'c.xml'\r\n\
        [collections]\r\nplays = ['a', 'b/*.xml']\r\n\
        [variables]\r\n'$who' = 'Ophélie'\r\nday = 2024-02-29\r\nn = 0x10\r\nok = true\r\nx = 1_0.50\r\n\
        [options]\r\nief = false\r\n'mf:norm' = 'zadeh'";
    let project = Project::new(&[("xqlens.toml", "broken"), ("p/xqlens.toml", text)]);
    let settings = find(&project, "p/q/r", Access::everywhere()).unwrap();
    let path = |name| project.root.join(name);
    let pairs = |pairs: &[(Str, Str)]| {
        pairs.iter().map(|(name, value)| format!("{name}={value};")).collect::<String>()
    };
    assert_eq!(settings.context, Some(path("a.xml")));
    assert_eq!(settings.module_roots, [path("p/lib"), path("p/x/y")]);
    assert_eq!(settings.catalogs, [path("p/c.xml")]);
    assert_eq!(settings.collections["plays"].len(), 2);
    assert_eq!(pairs(&settings.variables), "who=Ophélie;day=2024-02-29;n=16;ok=true;x=10.50;");
    assert_eq!(pairs(&settings.options), "ief=off;norm=zadeh;");
}

#[test]
fn a_file_out_of_reach_is_absent() {
    let project = Project::new(&[("xqlens.toml", "broken"), ("p/q.xq", "")]);
    assert_eq!(
        find(&project, "p", Access::below(vec![project.root.join("p")])).unwrap(),
        Settings::default()
    );
}

#[test]
fn an_error_names_file_line_and_key() {
    for (text, expected) in [
        ("\ncontext = 1", "2:11: `context` must be a path in quotes"),
        ("roots = ['/']", "1:1: `roots` is not a setting; there are context,"),
        ("[collections]\nplays = ['a', 2]", "2:15: `collections.plays` must be a path in quotes"),
        ("variables = 1", "1:13: `variables` must be a table"),
        ("[variables]\nv = []", "2:5: `variables.v` must be a string, a number"),
        ("[limits]\ndocument-depth = -1", "2:18: `limits.document-depth` must be a whole number"),
        ("[limits]\ndepth = 1", "2:1: `limits.depth` is not a setting"),
        ("\ncontext = a.xml", "2:11: "),
    ] {
        let project = Project::new(&[("xqlens.toml", text)]);
        let outcome =
            project.outcome(find(&project, "", Access::everywhere()).map(|_| String::new()));
        assert_starts(&outcome, &format!("mf:settings: xqlens.toml:{expected}"));
    }
}

#[test]
fn faults_that_cannot_be_seen_are_named() {
    let message =
        |bytes| Settings::parse("s.toml".as_ref(), bytes).unwrap_err().message().to_owned();
    assert_starts(&message(b"\ncontext = 'Zo\xEB'"), "s.toml:2:14: this is not UTF-8");
    let spaced = message("context =\u{A0}'a'".as_bytes());
    assert!(spaced.contains("U+00A0 is not an ordinary space"), "{spaced}");
}

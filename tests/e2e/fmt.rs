//! Formatting on the command line and through the server, and shell completions.

use std::fs;
use std::io::Write;
use std::process::{Command, Stdio};

use serde_json::{Value, json};

use crate::client::Client;
use crate::{binary, project, xqlens};

const MESSY: &str = "for $a in(1,2) (: é :)\nreturn $a+1";
const TIDY: &str = "for $a in (1, 2) (: é :)\nreturn $a + 1\n";

/// The exit status and standard output.
fn piped(arguments: &[&str], input: &[u8]) -> (i32, Vec<u8>) {
    let mut command = Command::new(binary());
    command.args(arguments).stdin(Stdio::piped()).stdout(Stdio::piped()).stderr(Stdio::null());
    let mut child = command.spawn().unwrap();
    child.stdin.take().unwrap().write_all(input).unwrap();
    let output = child.wait_with_output().unwrap();
    (output.status.code().unwrap(), output.stdout)
}

#[test]
fn files_are_checked_or_rewritten_and_a_bad_one_stops_no_other() {
    let folder = project(&[("a.xq", MESSY), ("b.xq", TIDY), ("c.xq", "1,\n(2")]);
    let (folder, read) =
        (folder.path(), |name| fs::read_to_string(folder.path().join(name)).unwrap());
    let modified = || fs::metadata(folder.join("b.xq")).unwrap().modified().unwrap();
    let before = modified();

    let checked = xqlens(folder, &["fmt", "--check", "a.xq", "b.xq"]);
    assert_eq!(checked, (1, "a.xq is not formatted\n".into(), String::new()));
    assert_eq!(read("a.xq"), MESSY);

    let (status, _, errors) = xqlens(folder, &["fmt", "c.xq", "a.xq", "b.xq"]);
    assert!(status == 1 && errors.contains("XPST0003") && errors.contains("c.xq:2:"), "{errors}");
    assert_eq!([read("a.xq"), read("c.xq")], [TIDY, "1,\n(2"]);
    assert_eq!((modified(), fs::read_dir(folder).unwrap().count()), (before, 4));
    assert_eq!(xqlens(folder, &["fmt", "--check", "a.xq"]), (0, String::new(), String::new()));

    for (name, cause) in [("absent.xq", "cannot read absent.xq"), (".", "it is a folder")] {
        let (status, _, errors) = xqlens(folder, &["fmt", name, "a.xq"]);
        assert!(status == 2 && errors.contains(cause), "{errors}");
    }
}

#[cfg(unix)]
#[test]
fn a_link_and_the_permissions_stay() {
    use std::os::unix::fs::{PermissionsExt, symlink};
    let folder = project(&[("real/a.xq", MESSY)]);
    let (link, file) = (folder.path().join("link.xq"), folder.path().join("real/a.xq"));
    symlink("real/a.xq", &link).unwrap();
    fs::set_permissions(&file, fs::Permissions::from_mode(0o754)).unwrap();
    assert_eq!(xqlens(folder.path(), &["fmt", "link.xq"]).0, 0);
    assert!(link.is_symlink());
    assert_eq!(fs::read_to_string(&file).unwrap(), TIDY);
    assert_eq!(fs::metadata(&file).unwrap().permissions().mode() & 0o777, 0o754);
}

#[test]
fn standard_input_comes_out_in_its_own_encoding() {
    let encodings: [fn(&str) -> Vec<u8>; 7] = [
        |text| text.into(),
        |text| format!("\u{FEFF}{}", text.replace('\n', "\r\n")).into(),
        |text| format!("\u{FEFF}{text}").encode_utf16().flat_map(u16::to_le_bytes).collect(),
        |text| text.encode_utf16().flat_map(u16::to_be_bytes).collect(),
        |text| format!("\u{FEFF}{text}").chars().flat_map(|c| (c as u32).to_be_bytes()).collect(),
        |text| format!("xquery encoding 'ISO-8859-1';\n{text}").chars().map(|c| c as u8).collect(),
        |text| format!("xquery encoding 'KOI8-R';\n{text}").chars().map(|c| c as u8).collect(),
    ];
    for encode in encodings {
        assert_eq!(piped(&["fmt", "-"], &encode(MESSY)), (0, encode(TIDY)));
        assert_eq!(piped(&["fmt", "-"], &encode(TIDY)), (0, encode(TIDY)));
    }
    assert_eq!(piped(&["fmt", "-"], b"1 +"), (1, Vec::new()));
    assert_eq!(piped(&["fmt", "--indent", "3", "-"], b"(\n1)"), (0, b"(\n   1\n)\n".into()));
    assert_eq!(piped(&["fmt", "--tabs", "-"], b"(\n1)"), (0, b"(\n\t1\n)\n".into()));
}

/// Applies the server's edits, and gives them.
fn format(client: &mut Client, method: &str, params: Value) -> Vec<Value> {
    let edits = client.ask(method, params);
    let change = json!({ "textDocument": { "version": client.version }, "edits": edits });
    client.apply_edit(&json!({ "documentChanges": [change] }), None);
    edits.as_array().unwrap().clone()
}

fn options(tab_size: u32, spaces: bool) -> Value {
    json!({ "options": { "tabSize": tab_size, "insertSpaces": spaces } })
}

#[test]
fn the_server_formats_by_small_edits_while_the_query_runs() {
    let endless = "count(\r\n(1 to 100000000000000)[string(.)='😀'or .=0])";
    let folder = project(&[]);
    let mut client = Client::start(folder.path(), endless, json!({}));
    let edits = format(&mut client, "textDocument/formatting", options(4, true));
    let tidy = "count(\r\n    (1 to 100000000000000)[string(.) = '😀' or . = 0]\r\n)\r\n";
    assert_eq!(client.text, tidy);
    assert!(edits.iter().all(|edit| edit["newText"].as_str().unwrap().trim().is_empty()));
    assert!(format(&mut client, "textDocument/formatting", options(4, true)).is_empty());
    format(&mut client, "textDocument/formatting", options(4, false));
    assert_eq!(client.text, tidy.replace("    ", "\t"));
}

#[test]
fn the_server_formats_a_range_and_says_why_it_leaves_broken_text() {
    let folder = project(&[]);
    let mut client = Client::start(folder.path(), "1+1,\n2+2,\n3+3", json!({}));
    let mut params = options(2, true);
    params["range"] = client.range_of("2+2");
    format(&mut client, "textDocument/rangeFormatting", params);
    assert_eq!(client.text, "1+1,\n2 + 2,\n3+3");

    client.replace("3+3", "3+3)");
    assert_eq!(client.ask("textDocument/formatting", options(2, true)), Value::Null);
    let shown = client.expect(|message| message["method"] == "window/showMessage");
    let message = shown["params"]["message"].as_str().unwrap();
    assert!(message.starts_with("Not formatted: on line 3, "), "{message}");
}

#[cfg(unix)]
#[test]
fn bash_completes_commands_options_and_values() {
    let folder = project(&[]);
    let complete = |line: &str| {
        let script = r#"source <("$0" completions bash)
            read -ra COMP_WORDS <<< "$1"
            COMP_CWORD=$((${#COMP_WORDS[@]} - 1))
            [[ $(complete -p xqlens) =~ -F\ ([^ ]+) ]]
            "${BASH_REMATCH[1]}" xqlens "${COMP_WORDS[COMP_CWORD]}" "${COMP_WORDS[COMP_CWORD - 1]}"
            echo -n "${COMPREPLY[*]}""#;
        let mut bash = Command::new("bash");
        bash.args(["-c", script]).arg(binary()).arg(line).current_dir(folder.path());
        String::from_utf8(bash.output().unwrap().stdout).unwrap()
    };
    assert_eq!(complete("xqlens fm"), "fmt");
    assert_eq!(complete("xqlens fmt --ch"), "--check");
    assert_eq!(complete("xqlens run --context art"), "articles.xml");
    assert_eq!(complete("xqlens completions z"), "zsh");
    for shell in ["zsh", "fish", "elvish", "powershell"] {
        let (status, script, _) = xqlens(folder.path(), &["completions", shell]);
        assert!(status == 0 && script.contains("timeout"), "{shell}");
    }
}

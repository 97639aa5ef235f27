//! A result as a table, as XML and as text to read; picking many of it; and saving it.

mod corpora;
mod export;
mod overview;
mod picking;
mod reading;
mod saving;
mod table;
mod xml;

use std::path::Path;
use std::process::Command;

use serde_json::{Value, json};
use tempfile::TempDir;

use crate::client::Client;
use crate::project;

const PLAY: &str = r##"<TEI xmlns="http://www.tei-c.org/ns/1.0">
<teiHeader><fileDesc><titleStmt><title>The Café</title></titleStmt></fileDesc></teiHeader>
<text><body><div><head>Act 1</head>
<div><head>Scene 1</head>
<sp xml:id="s1" who="#a"><speaker>ANNA</speaker><l>Good 🌊 morning, madness.</l></sp>
<sp xml:id="s2" who="#b"><speaker>BEN</speaker><stage>, aside</stage>
  <l>This is <hi>mad</hi>ness</l><l>and no &lt;script&gt; mistake.</l></sp>
<stage>Exeunt.</stage>
</div>
<div><head>Scene 2</head>
<sp xml:id="s3" who="#a"><speaker>ANNA</speaker><p>Calm at last.</p></sp>
<sp xml:id="s4" who="#b"><speaker>BEN</speaker><p>Madness again.</p></sp>
</div></div></body></text></TEI>"##;
const SPEECHES: &str = "doc('play.xml')//*:sp";

/// An open query whose steps are all evaluated, in a folder with `play.xml` and these files.
fn open(query: &str, files: &[(&str, &str)]) -> (Client, TempDir) {
    let folder = project(&[&[("play.xml", PLAY)], files].concat());
    let mut client = Client::start(folder.path(), query, json!({}));
    client.ask("xqlens/steps", json!({}));
    (client, folder)
}

impl Client {
    fn evaluate(&mut self, query: &str) {
        self.set_text(query);
        self.ask("xqlens/steps", json!({}));
    }

    fn overview(&mut self) -> Value {
        self.ask("xqlens/steps", json!({}));
        self.ask("xqlens/overview", json!({}))
    }

    /// The message with which a request fails.
    fn refusal(&mut self, method: &str, params: Value) -> String {
        let id = self.begin(method, self.about(params));
        self.reply_to(id)["error"]["message"].as_str().expect("it succeeded").to_owned()
    }

    fn pick_many(&mut self, mut argument: Value) {
        argument["uri"] = json!(self.uri);
        self.run(&json!({ "command": "xqlens.pickMany", "arguments": [argument] }));
    }
}

/// One field of each object in a list.
fn each(list: &Value, field: &str) -> Value {
    list.as_array().unwrap().iter().map(|member| member[field].clone()).collect()
}

/// What Python reads in a saved table. `None` if the test is skipped.
fn read_back(path: &Path) -> Option<Value> {
    let script = include_str!("../read_table.py");
    let Ok(run) = Command::new("python3").args(["-c", script]).arg(path).output() else {
        xqlens_testkit::skip("python3 is missing");
        return None;
    };
    let errors = String::from_utf8_lossy(&run.stderr);
    if errors.contains("No module named 'openpyxl'") {
        xqlens_testkit::skip("openpyxl is missing; get it with `pip install openpyxl`");
        return None;
    }
    Some(serde_json::from_slice(&run.stdout).expect(&errors))
}

/// A passage with `«»` around its matches, and `kind: ` before each block.
fn marked(passage: &Value) -> Vec<String> {
    let block = |block: &Value| {
        let mut units = Vec::from_iter(block["text"].as_str().unwrap().encode_utf16());
        for found in block["matches"].as_array().into_iter().flatten().rev() {
            units.insert(found[1].as_u64().unwrap() as usize, '»' as u16);
            units.insert(found[0].as_u64().unwrap() as usize, '«' as u16);
        }
        format!("{}: {}", block["kind"].as_str().unwrap(), String::from_utf16(&units).unwrap())
    };
    passage["blocks"].as_array().unwrap().iter().map(block).collect()
}

//! The real corpora. The counts are those of Saxon-HE.

use serde_json::json;
use xqlens_testkit::shared;

use super::{Desk, counts, text};

#[test]
fn the_plays_explain_themselves() {
    let (Some(bosak), Some(tei)) = (shared("corpora/bosak"), shared("corpora/tei")) else { return };
    let read =
        |folder: std::path::PathBuf| std::fs::read_to_string(folder.join("hamlet.xml")).unwrap();
    let mut desk = Desk::new(&[("bosak.xml", &read(bosak)), ("tei.xml", &read(tei))]);
    let lists = [
        ("doc('tei.xml')//$0", "tei:l 2922, tei:lb 1152, tei:sp 1138, tei:speaker 1137, tei:p 492"),
        ("doc('tei.xml')//*:sp[$0", "tei:l 2868, tei:speaker 1137, tei:p 486, tei:stage 109"),
        ("doc('tei.xml')//*:sp[@who = '$0", "#Hamlet_Ham 358, #Horatio_Ham 110, #Claudius_Ham 102"),
        ("doc('tei.xml')//*:l[. contains text 'gho$0", "ghost 7"),
    ];
    for (marked, first) in lists {
        let found = counts(&desk.complete(marked).0);
        assert!(found.starts_with(first), "{marked}: {found}");
    }
    let fixes = [
        ("doc('tei.xml')//sp", "'sp' exists in the TEI namespace", 1138),
        ("doc('tei.xml')//sp[@who = '#Ophelia_Ham'] ! <p>{ l }</p>/*", "TEI namespace", 83),
        ("doc('bosak.xml')//Speech", "`SPEECH`", 1138),
        ("doc('bosak.xml')/PLAY/LINE", "`//LINE`", 4014),
    ];
    for (query, message, total) in fixes {
        desk.write(query);
        let found = desk.findings();
        assert!(found.len() == 1 && text(&found[0]["message"]).contains(message), "{found:?}");
        let fixes = desk.actions(&found[0]["range"], "quickfix");
        desk.client.apply_edit(&fixes[0]["edit"], None);
        assert_eq!(desk.client.result()["total"], json!(total), "{}", desk.client.text);
    }
}

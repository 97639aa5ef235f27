//! The words that a reader sees in marked-up text. The expected values are model-labelled.

use xqlens_search::{Highlighter, Markup, Mode, Searcher, Selection, Words};
use xqlens_xdm::{Identity, Node, NodeKind, QName, TreeBuilder};

const NAMESPACES: [(&str, &str); 7] = [
    ("tei", "http://www.tei-c.org/ns/1.0"),
    ("db", "http://docbook.org/ns/docbook"),
    ("h", "http://www.w3.org/1999/xhtml"),
    ("w", "http://schemas.openxmlformats.org/wordprocessingml/2006/main"),
    ("a", "http://schemas.openxmlformats.org/drawingml/2006/main"),
    ("x", "http://schemas.openxmlformats.org/spreadsheetml/2006/main"),
    ("text", "urn:oasis:names:tc:opendocument:xmlns:text:1.0"),
];

fn name(written: &str) -> QName {
    let Some((prefix, local)) = written.split_once(':') else { return QName::plain(written) };
    let (_, uri) = NAMESPACES.iter().find(|(own, _)| *own == prefix).unwrap();
    QName::new(prefix, *uri, local)
}

/// Reads XML whose attributes are in single quotes. `</>` ends any element, and `↵` is a new line.
fn parse(xml: &str) -> Node {
    let mut builder = TreeBuilder::new();
    builder.start_document();
    for part in xml.replace('↵', "\n  ").split('<').skip(1) {
        let (tag, text) = part.split_once('>').unwrap();
        if !tag.starts_with('/') {
            let (element, attributes) =
                tag.split_once(' ').unwrap_or((tag.trim_end_matches('/'), ""));
            builder.start_element(&name(element));
            for pair in Vec::from_iter(attributes.split('\'')).chunks_exact(2) {
                builder.attribute(&name(pair[0].trim_matches([' ', '='])), pair[1]);
            }
        }
        if tag.starts_with('/') || tag.ends_with('/') {
            builder.end();
        }
        builder.text(text);
    }
    Node::root_of(builder.finish(Identity::Stored(0), None, None).unwrap())
}

fn phrase(words: &str) -> Selection {
    let strings = vec![words.into()];
    Selection::Words(Words { strings, mode: Mode::Any, occurs: None, options: Default::default() })
}

/// Whether a node holds a phrase. The index and a scan must agree, and a preview must mark it.
#[track_caller]
fn holds(node: &Node, words: &str, markup: &Markup) -> bool {
    let searcher = || Searcher::new(&phrase(words), markup, &|| Ok(())).unwrap();
    let item = node.clone().into();
    let found = searcher().matches(&item, &[], &|| Ok(())).unwrap();
    let scanned = searcher().scanning().matches(&item, &[], &|| Ok(())).unwrap();
    let preview = Highlighter::new(&phrase(words), markup).unwrap().preview(&item, 500);
    assert_eq!([scanned, !preview.matches.is_empty()], [found; 2], "{words} in {preview:?}");
    found
}

/// Each line is `XML ==> phrases`, with commas between those, and `!` before one that is not there.
#[track_caller]
fn check_under(markup: &Markup, cases: &str) {
    let mut faults = String::new();
    for case in cases.trim().lines() {
        let (xml, phrases) = case.trim().split_once(" ==> ").unwrap();
        let root = parse(xml);
        for expected in phrases.split(", ") {
            let words = expected.trim_start_matches('!');
            // Every node is searched, so that the index and the scan are compared on all.
            let verdicts = Vec::from_iter(
                (0..root.tree().node_count()).map(|pre| holds(&root.at(pre), words, markup)),
            );
            if verdicts[..2] != [words == expected; 2] {
                faults += &format!("{xml} ==> {expected}\n");
            }
        }
    }
    assert!(faults.is_empty(), "\n{faults}");
}

#[track_caller]
fn check(cases: &str) {
    check_under(&Markup::default(), cases);
}

#[test]
fn a_phrase_runs_past_notes_whose_words_are_found_too() {
    check(
        "
        <p>The harbour<note>Built later.</> was full</> ==> the harbour was full, built later, !harbourBuilt, !harbour later
        <p>a<note>b<note>c</> d</><note>e</> f</> ==> a f, b d, c, e, !ab, !b f
        <p>Ham<note>x</>let spoke</> ==> Hamlet spoke, ham let, !hamx
        <P>sea<NOTE PLACE='marg'>Gen. 1</> of</> ==> sea of, gen 1
        <tei:lg><tei:l>to be</><tei:note>a b</><tei:l>or not</></> ==> be or, a b
        <tei:l>I go <tei:stage>Exit</> at once</> ==> go at once, exit
        <tei:p>one<tei:note><tei:p>two</><tei:p>three</></> four</> ==> one four, two three
        <p>in mice<xref>12</> and rats<sup>a</> too</> ==> mice and rats too, 12, !mice12
        <p>mice<sup><xref>1</>,<xref>2</></> and</> ==> mice and
        <p>see <xref>Figure 1</> for</> ==> see figure 1 for, see for
        <p>H<sub>2</>O and M<sup>r</> Smith</> ==> H2O, Mr Smith
        <p>cells<fig><label>Figure 1</><caption><p>Cut</></></> grew</> ==> cells grew, figure 1 cut
        <para>The kernel<indexterm><primary>boot</><secondary>order</></> starts</> ==> kernel starts, boot order, !bootorder
        <db:para>disk<db:footnote><db:para>Or tape</></> drive</> ==> disk drive, or tape
        <x class='- topic/p '>valve<y class='+ topic/fn my-d/y '>Red</> open</> ==> valve open, red, !valvered
        <x class='- topic/p '>val<y class='+ topic/ph hi-d/b '>ve</></> ==> valve, !ve
        <h:p>tide<h:a href='#n'>1</> rose<h:span class='footnote'>Twice</> high</> ==> tide rose high, twice
        <tei:p>tide <tei:ref target='#n'>[1]</> rose<tei:bibl>Gen. 1</> high</> ==> tide rose high, gen 1
        <h:p>the <h:a href='x'>big</> house</> ==> the big house, !the house
        <tei:p>tide<tei:hi rend='sup'>a</> rose</> ==> tide rose
        <text:p>tide<text:note><text:note-citation>1</><text:note-body><text:p>Twice</></></> rose</> ==> tide rose, twice, !1twice
        <w:p><w:r><w:t>tide</></><w:r><w:rPr><w:vertAlign w:val='superscript'/></><w:t>1</></><w:r><w:t> rose</></></> ==> tide rose
        ",
    );
}

#[test]
fn blocks_end_words_even_in_running_text() {
    check(
        "
        <div>Items<ul><li>one</><li>two</></></> ==> items one two, !itemsone, !onetwo
        <aff><label>1</>Department of</> ==> department, !1department
        <rec><a>x</><b>y</><note>z</><c>w</></> ==> x y z w, !xy, !y w
        <tei:s><tei:w>a</><tei:w>b</><tei:pc>,</><tei:w>c</></> ==> a b c, !ab
        <tei:p>so <tei:w>a</><tei:w>b</></> ==> so a b, !ab
        <tei:p><tei:persName><tei:forename>Ann</><tei:surname>Lee</></></> ==> ann lee, !annlee
        ",
    );
}

#[test]
fn runs_anchors_and_editorial_marks_do_not_split_a_word() {
    check(
        "
        <p>light<anchor n='1'/>house</> ==> lighthouse, !light, !house
        <ab><w><unclear>ca</><supplied>esar</></></> ==> caesar, !esar
        <ab><w>↵<unclear>ca</>↵<supplied>esar</>↵</></> ==> caesar
        <tei:ab><tei:unclear>ca</><tei:supplied>esar</></> ==> caesar
        <tei:ab><tei:name>ca</><tei:supplied>esar</></> ==> caesar
        <tei:ab><tei:expan><tei:abbr>Imp</><tei:ex>erator</></> <tei:name>Nero</></> ==> imperator nero, !erator
        <p>co<g ref='char:cmbAbbrStroke'>\u{304}</>ming co<x>\u{304}</>mon</> ==> coming comon
        <tei:ab>Dis<tei:g>hedera</>Ma<tei:g>n</>ibus</> ==> dis, hedera, manibus, !ibus
        <p>Ca[es]ar came</> ==> caesar came
        <p>あの<ruby><rb>灯</><rt>とう</></>台は</> ==> 灯台, とう, あの灯台は
        <h:p><h:ruby>灯<h:rp>(</><h:rt>とう</><h:rp>)</>台<h:rt>だい</></>へ</> ==> 灯台へ
        <h:p>light<h:wbr/>ho<h:a id='x'/>u<h:span>se</><h:br/>keeper</> ==> lighthouse keeper, !se
        <w:p><w:r><w:t>The light</></><w:r><w:t>house</></></> ==> the lighthouse, !house
        <w:p>↵<w:r>↵<w:t>light</>↵</>↵<w:proofErr/>↵<w:r>↵<w:rPr>↵<w:b/><odd/>↵</>↵<w:t>house</></>↵<w:r><w:t> </></><w:r><w:t>keeper</></></> ==> lighthouse keeper, !house
        <w:p><w:r><w:t>a</><w:tab/><w:t>b</></><w:r><w:br/></><w:r><w:t>c</><w:softHyphen/><w:t>d</></></> ==> a b cd, !ab, !bcd
        <w:body><w:p><w:r><w:t>a</></></><w:p><w:r><w:t>b</></></></> ==> a b, !ab
        <w:p><w:r><w:t>see </></><w:r><w:instrText>REF x</></><w:r><w:t>page</></></> ==> see page, ref x
        <a:p><a:r><a:rPr><a:latin/></><a:t>li</></>↵<a:r><a:rPr><a:latin/></><a:t>ght</></><a:br>↵<a:rPr/></><a:r><a:t>b</></></> ==> light b, !ght
        <x:si><x:r><x:t>li</></><x:r><x:rPr><x:b/></><x:t>ght</></><x:rPh><x:t>y</></></> ==> light, y, !ght
        <text:p><text:span>light</><text:bookmark/><text:span>house</><text:s/>keeper<text:tab/>x</> ==> lighthouse keeper x, !house
        ",
    );
}

#[test]
fn a_word_goes_on_after_a_line_break() {
    check(
        "
        <p>der Leucht-<lb break='no'/>turm steht</> ==> der Leuchtturm steht, der Leucht-Turm steht
        <p>der Leucht↵<lb break='no'/>turm steht</> ==> der Leuchtturm steht, !turm, !leucht
        <p>Leucht<lb break='no'/>↵turm</> ==> Leuchtturm, !turm
        <p>Leucht<pc force='weak'>-</><lb break='no'/>turm</> ==> Leuchtturm
        <p>my <w>I<pc force='weak'>-</>↵<lb/>rons</> <w>a</><pc>-</><lb/><w>b</></> ==> my irons ab
        <p>Leucht<pc force='weak'>-</>turm</> ==> Leuchtturm
        <p>Leucht\u{AD}<lb/>↵turm</> ==> Leuchtturm, !turm
        <p>Leucht-<lb/>↵turm, Wil¬<lb/>helm, Haupt⸗<lb/>stadt, Ho=<lb/>„fes</> ==> Leuchtturm Wilhelm Hauptstadt Hofes
        <p>Leucht-↵turm and light∣house</> ==> Leuchtturm and lighthouse, turm
        <p>a well-<lb/>known man</> ==> a well-known man, known
        <p>well-known, sea<lb/>of, a -<lb/>b, c--<lb/>d, 19-<lb/>20</> ==> !wellknown, !seaof, !ab, !cd, !1920
        <p>light<g ref='char:EOLhyphen'/>house, de↵<g ref='char:EOLunhyphen'/>sign</> ==> lighthouse design, !sign
        <p>Do-<lb/>nau-<lb/>schiff</> ==> Donauschiff, Donau-Schiff
        <p><hi>Syr-</><lb/>↵<hi>tin</></> ==> Syrtin
        <p>er ent-<lb/>↵<fw>fernt</><lb/>↵<pb/>↵<fw>12</>↵fernte sich</> ==> er entfernte sich, fernt, !entfernt
        <p>ent<pb break='no'/><fw>12</>fernt sich</> ==> entfernt sich, 12, !fernt
        <p>so <expan>et↵<lb/>cetera</></> ==> et cetera
        <p>light<pb/>house</> ==> lighthouse, light house
        <lg><l>Leucht-</>↵<l>turm</></> ==> Leuchtturm
        <div><p>Leucht-</><p>turm</></> ==> !Leuchtturm
        <p><w>Leucht<lb/>turm</> <w part='I'>ab</><lb/><w part='F'>cd</></> ==> Leuchtturm abcd
        <p>κώ<lb type='worddiv'/>μης 灯<lb break='no'/>台</> ==> κώμης 灯台, 台
        ",
    );
}

#[test]
fn every_reading_is_found() {
    check(
        "
        <p>see <choice><sic>teh</><corr>the</></> sea</> ==> see teh sea, see the sea, !see sea, !tehthe
        <p>look <choice>↵<orig>v</>↵<reg>u</>↵</>pon it</> ==> look vpon it, look upon it, !pon, !vupon
        <p>lo<choice><orig>u</><reg>v</></>e, e<choice><orig>u</><reg>v</></>er</> ==> love ever, loue euer, !lo
        <p>a <app><lem>calm sea</><rdg>storm</><rdg/><note>so B</></> here</> ==> a calm sea here, a storm here, a here, so b, !calm storm
        <p>a <app><rdgGrp><lem>b</><rdg>c</></><rdg>d</></> e</> ==> a b e, a c e, a d e, !a e
        <p>a word<app><rdg>wort</></> here</> ==> a word here, wort
        <p>a light<subst>↵<del>horse</>↵<add>house</>↵</> b</> ==> a lighthorse b, a lighthouse b, !light
        <p>the <del>old</><add>new</> way</> ==> the old way, the new way, !oldnew, !the way
        <p>the <del>very</> old wal<del>l</>k</> ==> the very old wallk, the old walk, !k
        <p>see <sic>teh</><corr>the</> sea</> ==> see teh, the sea
        <p>the<del>old</> way</> ==> the way, the old way
        <p><choice><abbr>Dr</><expan>Doctor</></> <choice><sic>Wo</><corr>Who</></></> ==> Dr Who, Doctor Wo
        <p>x <choice><reg>πε<lb break='no'/>πρα</><orig>πι↵<lb break='no'/>πρα</></> y</> ==> x πεπρα y, x πιπρα y
        <w:p><w:r><w:t>a colo</></>↵<w:del><w:r><w:delText>u</></></>↵<w:r><w:t>r </></><w:del><w:r><w:delText>old</></></>↵<w:ins><w:r><w:t>ne</></></><w:ins><w:r><w:t>w</></></></> ==> a color new, a colour old
        ",
    );
}

#[test]
fn unknown_markup_is_read_both_ways() {
    check(
        "
        <p><cap>H</>amlet speaks</> ==> Hamlet speaks, amlet
        <p>harbour<gloss>Built later.</> was full</> ==> harbour was full, built later
        <p>the <who>big</> house</> ==> the big house, !the house
        <p>light<mark2/>house, Leucht-<newline/>turm</> ==> lighthouse, light house, Leuchtturm
        <p><x>ca</><y>esar</></> ==> caesar, ca esar
        <p>so <x>l</><x>i</><x>g</><x>h</><x>t</><x>s</></> ==> so lights
        <s><tok>a</><tok>b</><tok>c</><tok>d</></> ==> a b c d, !ab
        <text><run>the light</><run>house</><run>Keeper</></> ==> the lighthouse keeper, house, !housekeeper
        <tags><tag>red</><tag>blue</></> ==> red blue, !redblue
        ",
    );
}

#[test]
fn declared_names_win_over_the_table() {
    let inline = vec!["note".into(), "lb".into(), "sic".into(), "corr".into()];
    check_under(
        &Markup { inline, block: vec!["hi".into(), "anchor".into(), "xref".into(), "l".into()] },
        "
        <p>one<note>two</> sea<lb/>of</> ==> onetwo seaof, !one
        <p>a <choice><sic>b</><corr>c</></></> ==> a bc, !b
        <p><hi>H</>amlet light<anchor/>house</> ==> h amlet light house, !hamlet, !lighthouse
        <p>a<xref>1</> b</> ==> a 1 b, !a b
        <lg><l>Leucht-</><l>turm</></> ==> !Leuchtturm
        ",
    );
}

#[test]
fn a_note_and_a_reading_have_their_own_words() {
    let root = parse("<p>ent-<lb/><note>Built later</>fernt <choice><orig>v</><reg>u</></>pon</>");
    let holders = |words| {
        let nodes = (0..root.tree().node_count()).map(|pre| root.at(pre));
        let elements = nodes.filter(|node| node.kind() == NodeKind::Element);
        let holders = elements.filter(|node| holds(node, words, &Markup::default()));
        Vec::from_iter(holders.map(|node| node.name().unwrap().local().to_owned()))
    };
    assert_eq!(holders("built later"), ["p", "note"]);
    assert_eq!(holders("entfernt upon"), ["p"]);
    assert!(holders("u").contains(&"reg".to_owned()));
}

#[test]
fn previews_mark_the_words_and_not_what_lies_between() {
    for (xml, words, expected) in [
        (
            "<p>The harbour<note>Built.</> was full</>",
            "harbour was",
            "The [harbour] Built. [was] full",
        ),
        ("<p>der Leucht↵<lb break='no'/>turm</>", "leuchtturm", "der [Leuchtturm]"),
        ("<p>ent-<lb/><fw>12</><pb/>fernt</>", "entfernt", "[ent]- 12 [fernt]"),
        ("<p>a <choice><sic>b</><corr>c</></> d</>", "a c d", "[a] b [c d]"),
        ("<w:p><w:r><w:t>a li</></>↵<w:r><w:t>ght</></></>", "light", "a [light]"),
    ] {
        let highlighter = Highlighter::new(&phrase(words), &Markup::default()).unwrap();
        let mut preview = highlighter.preview(&parse(xml).into(), 80);
        for range in preview.matches.iter().rev() {
            preview.text.insert(range.end, ']');
            preview.text.insert(range.start, '[');
        }
        assert_eq!(preview.text, expected);
    }
}

#[test]
fn a_word_with_very_many_readings_keeps_its_first_and_its_last() {
    let choices = "<choice><orig>v</><reg>u</></>".repeat(40);
    let root = parse(&format!("<p>a{choices} b {}</>", "<x>c</><del>d</>".repeat(2000)));
    for letter in ["u", "v"] {
        assert!(holds(&root, &format!("a{} b", letter.repeat(40)), &Markup::default()));
    }
}

//! Only the bytes that must change do.

use super::{Project, on_a};

#[track_caller]
fn check_bytes(before: &[u8], query: &str, after: &[u8]) {
    let project = Project::new(&[("a.xml", before)]);
    project.write(&on_a(query));
    let found = std::fs::read(project.path("a.xml")).unwrap();
    assert_eq!(found.escape_ascii().to_string(), after.escape_ascii().to_string());
}

/// `«old|new»` marks what changes.
#[track_caller]
fn check(marked: &str, query: &str) {
    let side = |side: usize| -> String {
        let parts = marked.split(['«', '»']).enumerate();
        parts
            .map(|(at, it)| if at % 2 == 0 { it } else { it.split('|').nth(side).unwrap() })
            .collect()
    };
    check_bytes(side(0).as_bytes(), query, side(1).as_bytes());
}

const FIX: &str =
    "for $t in //(text() | @*) return replace value of node $t with replace($t, 'teh', 'the')";

#[test]
fn a_word_changes_among_references_and_cdata() {
    check(
        "\u{FEFF}<?xml version='1.0' ?>\r\n<!DOCTYPE p [<!ENTITY co 'A &amp; B'><!ENTITY m 'x<b/>y'>]>\r\n\
         <p  n = 'a&#10;«teh|the»\r\n&co;' >&co; «teh|the» caf&#233;\r\n<![CDATA[<«teh|the»>]]> t&#101;a<i>&m;</i></p >",
        FIX,
    );
    check("<!DOCTYPE p SYSTEM 'none.dtd'><p>&uuml;ber «teh|the» &agr;</p>", FIX);
    check("<!DOCTYPE p [<!ATTLIST p t NMTOKENS #IMPLIED>]><p t=' a  «teh|the»  b '/>", FIX);
    check("<p>«na&#239;ve|NA&#239;VE»</p>", "replace value of node p with 'NAïVE'");
}

#[test]
fn a_replacement_keeps_what_it_shares_with_the_old_node() {
    check(
        "<p>salt &#38; «|<hi>»p&#xE9;pper«|</hi>»<![CDATA[<]]></p>",
        "replace node p/text() with ('salt &amp; ', <hi>pépper</hi>, '<')",
    );
    check("<p>«<hi>|»a&#160;<b  n='1' />«</hi>|»</p>", "replace node //hi with //hi/node()");
    check(
        "<!DOCTYPE p [<!ENTITY m 'x<b n=\"1\"/>y'>]><p>«<a/>|»&m; «&m;|x<b n=\"2\"/>y»</p>",
        "replace node p with (copy $p := p
           modify (delete node $p/a, replace value of node $p/b[2]/@n with 2) return $p)",
    );
    let list = "<l >\n<i n='1'/>«<i n='2'/>|»<i n='3'/>\n<!--c--><i n='4'></i></l>";
    check(list, "replace node l with (copy $l := l modify delete node $l/i[2] return $l)");
    check(
        &format!("<?xml version='1.0'?>\n<!DOCTYPE l>\n{list}\n"),
        "put(copy $d := . modify delete node $d/l/i[2] return $d, 'a.xml')",
    );
}

#[test]
fn an_element_keeps_its_form_where_it_can() {
    check("<r><a>«x|»</a><«b|c» /></r>", "delete node //text(), rename node //b as 'c'");
    check(
        "<r><a«/>|>x</a>»<b/></r>",
        "replace value of node //a with 'x', replace value of node //b with ''",
    );
    check(
        "<r\n  a='1'«\n  b='2'|»\n  c='3'«| d='&apos;\"'»\n/>",
        "delete node r/@b, insert node attribute d { '''\"' } into r",
    );
    check("<r «a|b»='1' «b|a»='2'/>", "rename node r/@a as 'b', rename node r/@b as 'a'");
    check(
        "<r>«<a n='&#49;' />|»<b/>«|<a n='&#49;' />»</r>",
        "delete node //a, insert node //a after //b",
    );
    check(
        "«|<?p d?>»<r/>«|<!--c-->»\n",
        "insert node <?p d?> as first into /, insert node <!--c--> into /",
    );
}

#[test]
fn the_end_of_a_cdata_section_never_appears_by_accident() {
    check("<p>]]«<b/>>|&gt;»</p>", "delete node //b");
    check("<p><![CDATA[a]]«|]]><![CDATA[>»b]]></p>", "replace value of node p with 'a]]>b'");
    check("<p>a«<![CDATA[ b]]>|»</p>", "replace value of node p with 'a'");
}

#[test]
fn new_nodes_declare_only_the_namespaces_that_they_need() {
    check(
        "<r xmlns='u' xmlns:p='v'>«|<a><p:b/><c xmlns=\"\"/><q:d xmlns:q=\"w\" xmlns:t=\"x\" type=\"t:date\"/></a>»</r>",
        "insert node <a xmlns='u' xmlns:p='v' xmlns:q='w' xmlns:t='x' xmlns:unused='y'>
           <p:b/><c xmlns=''/><q:d type='t:date'/></a> into *",
    );
    check(
        "<r«| xmlns=\"u\"»><a«| xmlns=\"\"»><b/></a><c/></r>",
        "for $e in (r, //c) return rename node $e as QName('u', name($e))",
    );
}

#[test]
fn attributes_that_the_dtd_supplies_are_written_only_if_they_differ() {
    check(
        "<!DOCTYPE r [<!ATTLIST p k CDATA 'd'>]><r><p«| k=\"e\"»/><p«| n=\"1\"»/>«<p/>|<q k=\"d\"/><p/>»</r>",
        "replace value of node r/p[1]/@k with 'e', insert node attribute n { 1 } into r/p[2],
         rename node r/p[3] as 'q', insert node <p k='d'/> into r",
    );
}

#[test]
fn new_text_has_the_encoding_and_the_line_ends_of_its_file() {
    check_bytes(
        b"<?xml version='1.0' encoding='ISO-8859-1'?>\r\n<p>\xE9.<![CDATA[a b]]></p>\r\n",
        "replace value of node p with 'é&#10;ü.a€b'",
        b"<?xml version='1.0' encoding='ISO-8859-1'?>\r\n<p>\xE9\r\n\xFC.<![CDATA[a]]>&#x20AC;<![CDATA[b]]></p>\r\n"
            .as_slice(),
    );
    // Shift_JIS has two spellings of ≒, and this is the one that an encoder does not choose.
    check_bytes(
        b"<?xml version='1.0' encoding='Shift_JIS'?><p>\x87\x90 teh \x87\x90</p>",
        FIX,
        b"<?xml version='1.0' encoding='Shift_JIS'?><p>\x87\x90 the \x87\x90</p>",
    );
    check(
        "<?xml version='1.1'?><p>a\u{85}&#x1B;«|&#x85;&#x2028;»</p>",
        "replace value of node p with p || '&#x85;&#x2028;'",
    );
}

#[test]
fn an_included_node_changes_in_its_own_file() {
    let book = "<book xmlns:xi='http://www.w3.org/2001/XInclude' xmlns:l='v'>teh<xi:include href='ch/1.xml'/></book>";
    let chapter = "<?xml version='1.0'?>\n<ch n='teh'>teh &#233;</ch>\n";
    let project =
        Project::new(&[("a.xml", book), ("ch/1.xml", chapter), ("xqlens.toml", "xinclude = true")]);
    project.write(&on_a(&format!("{FIX}, insert node <l:x xmlns:l='v'/> into //ch")));
    assert_eq!(project.read("a.xml"), book.replace("teh", "the"));
    let expected = chapter.replace("teh", "the").replace("</ch>", "<l:x xmlns:l=\"v\"/></ch>");
    assert_eq!(project.read("ch/1.xml"), expected);
}

#[test]
fn put_creates_and_replaces_files() {
    let project = Project::new(&[("a.xml", "<r><a/><b/></r>"), ("old.xml", "not even XML")]);
    project.write(&on_a(
        "delete node //a, put(r, 'old.xml'), put(<n>é</n>, 'new/er/n.xml', map { 'encoding': 'US-ASCII' })",
    ));
    assert_eq!([project.read("a.xml"), project.read("old.xml")], ["<r><b/></r>"; 2]);
    assert_eq!(
        project.read("new/er/n.xml"),
        r#"<?xml version="1.0" encoding="US-ASCII"?><n>&#xE9;</n>"#
    );
}

#[test]
fn a_document_from_the_index_changes_like_any_other() {
    let text = format!("<r>{}<p>teh</p></r>", "<p>filler</p>\n".repeat(3000));
    let project = Project::new(&[("a.xml", &text)]);
    assert_eq!(project.xqlens(&["index", "a.xml"]).status, 0);
    let ran = project.xqlens(&["run", "--write", "-e", &on_a(FIX)]);
    assert_eq!(ran.errors, "note: wrote 1 change in 1 file\n");
    assert_eq!(project.read("a.xml"), text.replace("teh", "the"));
}

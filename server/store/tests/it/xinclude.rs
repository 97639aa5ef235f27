//! XInclude. Expected values follow XInclude 1.0 and the XPointer framework.

use xqlens_store::{
    Access, Cache, Disk, Files, Limits, NodeId, Notice, Remedy, id_of, node_at, node_in_file,
};
use xqlens_xdm::Node;

use crate::external::{base, named, warnings, written};
use crate::project::{Project, assert_starts, markup, nodes};

const NAMESPACE: &str = "xmlns:xi='http://www.w3.org/2001/XInclude'";

/// `XI` in a file stands for the declaration of the prefix.
fn project(files: &[(&str, &str)]) -> Project {
    let project =
        Project::new(&[("xqlens.toml", "xinclude = true\n[limits]\ndocument-depth = 100")]);
    files.iter().for_each(|(name, text)| {
        project.write(name, text.replace(" XI", &format!(" {NAMESPACE}")))
    });
    project
}

fn show(project: &Project) -> String {
    project.show("a.xml").replace("Q{http://www.w3.org/XML/1998/namespace}", "")
}

/// `content` is line 2 of `a.xml`. An expected error starts with `!`.
#[track_caller]
fn check(content: &str, others: &[(&str, &str)], expected: &str) {
    let document = format!("<a XI\n>{content}</a>");
    let actual = show(&project(&[others, &[("a.xml", &document)]].concat()));
    match expected.strip_prefix('!') {
        Some(error) => assert_starts(&actual, &format!("FODC0002: {error}")),
        None => assert_eq!(actual, format!("<a>{expected}</>")),
    }
}

#[test]
fn when_off_includes_stay_and_give_a_notice() {
    let project =
        project(&[("a.xml", "<a XI>\n<xi:include href='b.xml'/><xi:include href='b.xml'/></a>")]);
    project.write("xqlens.toml", "");
    let document = project.document("a.xml").unwrap();
    assert_eq!(document.tree().node_count(), 7);
    assert_starts(&warnings(&project, &document)[0], "a.xml:2:1: 2 XIncludes are not expanded");
    assert_eq!(Notice::of(document.tree())[0].remedies, [Remedy::setting("xinclude", "true")]);
}

#[test]
fn documents_nest_and_keep_their_base() {
    let others = [
        (
            "ch 1/b.xml",
            "<!DOCTYPE b [<!ENTITY e 'x'>]><!--n--><b XI>&e;<xi:include href='../s/c.xml'/></b>",
        ),
        ("s/c.xml", "<xi:include XI href='d.xml'/>"),
        ("s/d.xml", "<d xml:base='img/'/>"),
    ];
    let expected = "1<!--n--><b xml:base=[ch%201/b.xml]>x<d xml:base=[../s/img/]></></>2";
    check("1<xi:include href='ch 1/b.xml'/>2", &others, expected);
    check("<xi:include xml:base='s/' href='d.xml'/>", &others, "<d xml:base=[s/img/]></>");
    let old = "<include xmlns='http://www.w3.org/2003/XInclude' href='s/d.xml#element(/1)'/>";
    check(old, &others, "<d xml:base=[s/img/]></>");
}

#[test]
fn language_and_namespaces_are_kept() {
    let others = [
        ("b.xml", "<b xml:lang='de' xmlns:p='v'><p:c xml:id='c'><d/></p:c></b>"),
        ("e.xml", "<e/>"),
    ];
    check(
        "<w xmlns='u' xml:lang='en'><xi:include href='b.xml' xpointer='c'/><xi:include href='e.xml'/></w>",
        &others,
        "<Q{u}w xml:lang=[en]><Q{v}p:c xml:id=[c] xml:base=[b.xml] xml:lang=[de]><d></></>\
         <e xml:base=[e.xml] xml:lang=[]></></>",
    );
    let project =
        project(&[("a.xml", "<a XI xmlns='u'><xi:include href='e.xml'/></a>"), others[1]]);
    let document = project.document("a.xml").unwrap();
    assert!(document.tree().in_scope_namespaces(2).iter().all(|(prefix, _)| !prefix.is_empty()));
}

const PARTS: &str = "<!DOCTYPE r [<!ATTLIST s key ID #IMPLIED>]><r xmlns:n='urn:(n)'>\
    <s key='one'><t>1</t><p>2</p>3<p role='x'>4</p></s><s xml:id='two'><n:p>5</n:p></s><u id='three'>6</u></r>";

#[test]
fn pointers_select_parts() {
    for (pointer, expected) in [
        ("one", "1234"),
        ("two", "5"),
        ("three", "6"),
        ("element(/1/3)", "6"),
        ("element(one/3)", "4"),
        ("element(gone) other(x^)) element(/1/9)element(two)element(one)", "5"),
        ("xpointer(id('two'))", "5"),
        ("xpointer(/)", "123456"),
        ("xpointer(/r/s/p)", "24"),
        ("xpointer(id('one')/node()[position() > 1])", "234"),
        ("xpointer(//*[@key='one']/*[not(self::t)])", "24"),
        ("xpointer(//s[t = 1 and p]/text() | /*/*[last()])", "36"),
        ("xpointer((//*[local-name() = 'p'])[3])", "5"),
        ("xpointer(//p[starts-with(@role, 'x')]/preceding-sibling::*[1])", "2"),
        ("xmlns(m=urn:^(n^)) xpointer(//*[@xml:id='two']/m:*)", "5"),
    ] {
        let document = format!("<a XI><xi:include href='b.xml' xpointer=\"{pointer}\"/></a>");
        let project = project(&[("a.xml", &document), ("b.xml", PARTS)]);
        let text = project.document("a.xml").map(|it| it.string_value().to_owned());
        assert_eq!(project.outcome(text), expected, "{pointer}");
    }
}

#[test]
fn a_pointer_sees_its_own_file_as_written_and_another_expanded() {
    let others = [
        (
            "b.xml",
            "<b XI><xi:include href='c.xml'/><k xml:id='k'/><xi:include href='a.xml' xpointer='own'/></b>",
        ),
        ("c.xml", "<c><d xml:id='d'/></c>"),
    ];
    let own = "<o id='own'/>";
    check(&format!("<xi:include xpointer='own'/>{own}"), &[], "<o id=[own]></><o id=[own]></>");
    for (pointer, expected) in [
        ("d", "<d xml:id=[d] xml:base=[c.xml]></>"),
        ("element(/1/1/1)", "<d xml:id=[d] xml:base=[c.xml]></>"),
        ("k", "<k xml:id=[k] xml:base=[b.xml]></>"),
    ] {
        let content = format!("<xi:include href='b.xml' xpointer='{pointer}'/>{own}");
        check(&content, &others, &format!("{expected}<o id=[own]></>"));
    }
}

#[test]
fn text_is_decoded_and_merged() {
    let project = project(&[(
        "a.xml",
        "<a XI> <xi:include href='t.txt' parse='text' encoding='ISO-8859-1'/>!</a>",
    )]);
    project.write("t.txt", b"<caf\xE9>");
    let document = project.document("a.xml").unwrap();
    assert_eq!((document.tree().node_count(), document.string_value()), (3, " <café>!"));
    assert_eq!(xqlens_store::locate(&document.at(2)).unwrap().path, project.root.join("t.txt"));
}

#[test]
fn a_fallback_stands_in_for_what_is_absent() {
    let others = [("b.xml", "<b/>")];
    let nested = "<xi:fallback>x<xi:include href='b.xml'/></xi:fallback>";
    for attributes in
        ["href='gone.xml'", "href='gone' parse='text'", "href='b.xml' xpointer='gone'"]
    {
        let content = format!("<xi:include {attributes}><ignored/>{nested}</xi:include>");
        check(&content, &others, "x<b xml:base=[b.xml]></>");
    }
    for attributes in ["href='https://example.invalid/b.xml'", "href='b.xml' xpointer='range(x)'"] {
        let document = format!("<a XI><xi:include {attributes}><xi:fallback/></xi:include></a>");
        let project = project(&[("a.xml", &document), others[0]]);
        let document = project.document("a.xml").unwrap();
        assert_eq!(markup(&document), "<a></>");
        assert!(
            warnings(&project, &document)[0].ends_with("so the fallback of this include is used")
        );
    }
}

#[test]
fn faults_name_their_file_and_line() {
    let others = [
        ("b.xml", "<b k=''/>"),
        ("bad.xml", "<b>\n</c>"),
        ("loop.xml", "<l XI>\n\n<xi:include href='a.xml'/></l>"),
        ("control.txt", "\n\u{1}"),
    ];
    for (attributes, expected) in [
        ("href='gone.xml'", "a.xml:2:2: gone.xml does not exist, and the include has no fallback"),
        (
            "href='http://example.invalid/b'",
            "a.xml:2:2: http://example.invalid/b is not a file on this",
        ),
        (
            "href='bad.xml'",
            "bad.xml:2:1: expected the end tag </b>, but found </c> (included from a.xml:2:2)",
        ),
        (
            "href='loop.xml'",
            "loop.xml:3:1: this include makes a loop: \"a.xml\" is already being included (included from a.xml:2:2)",
        ),
        ("xpointer='element(/1)'", "a.xml:2:2: this include makes a loop"),
        ("", "a.xml:2:2: an include needs an href or an xpointer"),
        ("href='b.xml#x'", "a.xml:2:2: the href of an include may have no #"),
        ("href='b.xml' parse='html'", "a.xml:2:2: parse must be"),
        ("href='b.xml' xpointer='x'", "a.xml:2:2: the xpointer \"x\" in \"b.xml\" selects nothing"),
        (
            "href='b.xml' xpointer='element(/1'",
            "a.xml:2:2: the xpointer \"element(/1\" is malformed",
        ),
        ("href='b.xml' xpointer='css(b)'", "a.xml:2:2: the pointer scheme css() is not supported"),
        (
            "href='b.xml' xpointer='xpointer(range(b))'",
            "a.xml:2:2: in xpointer(range(b)), the function range() is not",
        ),
        (
            "href='b.xml' xpointer='xpointer(//@k)'",
            "a.xml:2:2: xpointer(//@k) selects an attribute",
        ),
        (
            "href='control.txt' parse='text'",
            "a.xml:2:2: \"control.txt\" cannot be included as text: at 2:1, the character U+0001",
        ),
    ] {
        check(&format!("<xi:include {attributes}/>"), &others, &format!("!{expected}"));
    }
    check("<xi:include href='bad.xml'><xi:fallback/></xi:include>", &others, "!bad.xml:2:1: ");
    let twice = "<xi:include href='b.xml'><xi:fallback/><xi:fallback/></xi:include>";
    check(twice, &others, "!a.xml:2:2: an include may hold one fallback");
    for (attributes, expected) in [
        ("href='b.xml' parse='text'", "may give no text"),
        ("href='two.xml' xpointer='xpointer(/*/*)'", "may give only one element"),
        ("href='two.xml' xpointer='xpointer(//comment())'", "must give one element"),
    ] {
        let root = format!("<xi:include XI {attributes}/>");
        let project =
            project(&[("a.xml", &root), ("two.xml", "<r><a/><a/><!----></r>"), others[0]]);
        assert!(show(&project).contains(expected), "{}", show(&project));
    }
}

#[test]
fn growth_and_depth_are_bounded() {
    let chain = |levels: usize, copies: usize, open: &str, close: &str| {
        let project = project(&[("a.xml", "<xi:include XI href='0.xml'/>")]);
        for level in 0..levels {
            let includes = format!("<xi:include href='{}.xml'/>", level + 1).repeat(copies);
            project.write(
                &format!("{level}.xml"),
                format!("<l {NAMESPACE}>{open}{includes}{close}</l>"),
            );
        }
        project.write(&format!("{levels}.xml"), format!("<l>{}</l>", "x".repeat(1000)));
        show(&project)
    };
    assert!(chain(12, 10, "", "").contains("they add more than 10000000 bytes"));
    assert!(chain(70, 1, "", "").contains("includes are nested more than 64 deep"));
    assert!(chain(60, 1, "<m>", "</m>").contains("elements are nested more than 100 levels"));
    assert_eq!(chain(3, 10, "", "").matches(&"x".repeat(1000)).count(), 1000);
}

#[test]
fn a_file_out_of_reach_is_an_error_despite_a_fallback() {
    let document =
        "<a XI><xi:include href='../out.txt' parse='text'><xi:fallback/></xi:include></a>";
    let project =
        project(&[("in/a.xml", document), ("in/xqlens.toml", "xinclude = true"), ("out.txt", "x")]);
    let access = Access::below(vec![project.root.join("in")]);
    let error =
        project.with_access("in", access, |library| library.document("a.xml", None)).unwrap_err();
    assert!(error.message().contains("lies outside the folders that xqlens may read"), "{error}");
}

fn book() -> Project {
    let padding = "x".repeat(20_000);
    project(&[
        ("a.xml", &format!("<a XI>\n<xi:include href='ch/b.xml'/><z/><!--{padding}--></a>")),
        ("ch/b.xml", "<!DOCTYPE b [<!ENTITY e SYSTEM 'e/e.xml'>]>\r\n<b>é<p k='v'>one</p>&e;</b>"),
        ("ch/e/e.xml", "<q XI><xi:include href='r.xml'/></q>"),
        ("ch/e/r.xml", "\n\n<r xml:id='r'/>"),
    ])
}

#[test]
fn included_nodes_have_their_own_place_and_base() {
    let project = book();
    let document = project.document("a.xml").unwrap();
    let node = |name| named(&document, name);
    assert_eq!(
        ["p", "k", "r", "z"].map(|name| written(&project, &node(name))),
        ["ch/b.xml <p k='v'>one</p>", "ch/b.xml k='v'", "ch/e/r.xml <r xml:id='r'/>", "a.xml <z/>"]
    );
    assert_eq!(
        ["p", "q", "r", "z"].map(|name| base(&project, &node(name))),
        ["ch/b.xml", "ch/e/e.xml", "ch/e/r.xml", "a.xml"]
    );
    let chapter = project.root.join("ch/b.xml");
    assert_eq!(node_in_file(&document, &chapter, 1, 8, |at| at.chars), Some(node("k")));
    assert_eq!(node_at(&document, 1, 8, |at| at.chars), Some(node("a")));
    assert_eq!(node_at(&document, 1, 30, |at| at.chars), Some(node("z")));
}

#[test]
fn ids_last_across_folders_and_edits() {
    let ids = |document: &Node| Vec::from_iter(nodes(document).map(|node| id_of(&node).unwrap()));
    let project = book();
    let before = project.document("a.xml").unwrap();
    assert_eq!(ids(&before), ids(&book().document("a.xml").unwrap()));
    project.write("ch/e/r.xml", "<new><r xml:id='r'/></new>");
    let after = project.document("a.xml").unwrap();
    assert_ne!(before.tree().identity(), after.tree().identity());
    for name in ["p", "r"] {
        let id = id_of(&named(&before, name)).unwrap();
        assert_eq!(NodeId::parse(&id).find(&after), Some(named(&after, name).pre()));
    }
}

#[test]
fn the_index_keeps_places_and_follows_included_files() {
    let project = book();
    let load = |xinclude| {
        let cache = Cache::new(&project.root.join("cache"), 1 << 30, "test");
        let disk = Disk::new(Access::everywhere(), Vec::new())
            .with_limits(Limits { xinclude, ..Limits::default() })
            .with_cache(Some(cache.clone()));
        let document =
            Node::stored(disk.tree(&project.root.join("a.xml")).unwrap(), "a".into(), None);
        cache.flush().unwrap();
        Vec::from_iter(
            nodes(&document).map(|node| (written(&project, &node), base(&project, &node))),
        )
    };
    let parsed = load(true);
    assert!(parsed == load(true));
    project.write("ch/e/r.xml", "<changed/>");
    assert!(load(true).iter().any(|(place, _)| place == "ch/e/r.xml <changed/>"));
    assert!(load(false).iter().all(|(place, _)| place.starts_with("a.xml")));
}

#[test]
fn the_work_of_pointers_is_bounded_and_done_once() {
    let load = |pointer: &str| {
        let includes =
            format!("<xi:include href='b.xml' xpointer='xpointer({pointer})'/>").repeat(500);
        let project = project(&[
            ("a.xml", &format!("<a XI>{includes}</a>")),
            ("b.xml", &format!("<b>{}<d>x</d></b>", "<c/>".repeat(10_000))),
            ("xqlens.toml", "xinclude = true\nlimits.entity-expansion = 0"),
        ]);
        project.outcome(project.document("a.xml").map(|it| it.string_value().to_owned()))
    };
    assert_eq!(load("//d[//d][.=\"x\"]"), "x".repeat(500));
    assert!(load("//*[//d]").contains("the xpointers of this document take too long"));
}

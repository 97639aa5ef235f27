//! The namespaces that prefixes usually stand for, and those that belong to other engines.

use crate::is_among;

/// Vocabularies by their customary prefixes.
pub const USUAL: [(&str, &str); 44] = [
    ("tei", "http://www.tei-c.org/ns/1.0"),
    ("html", "http://www.w3.org/1999/xhtml"),
    ("xhtml", "http://www.w3.org/1999/xhtml"),
    ("h", "http://www.w3.org/1999/xhtml"),
    ("svg", "http://www.w3.org/2000/svg"),
    ("mml", "http://www.w3.org/1998/Math/MathML"),
    ("xlink", "http://www.w3.org/1999/xlink"),
    ("xi", "http://www.w3.org/2001/XInclude"),
    ("xsl", "http://www.w3.org/1999/XSL/Transform"),
    ("xsd", "http://www.w3.org/2001/XMLSchema"),
    ("fo", "http://www.w3.org/1999/XSL/Format"),
    ("xf", "http://www.w3.org/2002/xforms"),
    ("atom", "http://www.w3.org/2005/Atom"),
    ("rdf", "http://www.w3.org/1999/02/22-rdf-syntax-ns#"),
    ("rdfs", "http://www.w3.org/2000/01/rdf-schema#"),
    ("owl", "http://www.w3.org/2002/07/owl#"),
    ("skos", "http://www.w3.org/2004/02/skos/core#"),
    ("foaf", "http://xmlns.com/foaf/0.1/"),
    ("dc", "http://purl.org/dc/elements/1.1/"),
    ("dcterms", "http://purl.org/dc/terms/"),
    ("db", "http://docbook.org/ns/docbook"),
    ("docbook", "http://docbook.org/ns/docbook"),
    ("mei", "http://www.music-encoding.org/ns/mei"),
    ("mods", "http://www.loc.gov/mods/v3"),
    ("mets", "http://www.loc.gov/METS/"),
    ("marc", "http://www.loc.gov/MARC21/slim"),
    ("ead", "urn:isbn:1-931666-22-9"),
    ("oai", "http://www.openarchives.org/OAI/2.0/"),
    ("opf", "http://www.idpf.org/2007/opf"),
    ("epub", "http://www.idpf.org/2007/ops"),
    ("kml", "http://www.opengis.net/kml/2.2"),
    ("gml", "http://www.opengis.net/gml/3.2"),
    ("gpx", "http://www.topografix.com/GPX/1/1"),
    ("soap", "http://schemas.xmlsoap.org/soap/envelope/"),
    ("wsdl", "http://schemas.xmlsoap.org/wsdl/"),
    ("sch", "http://purl.oclc.org/dsdl/schematron"),
    ("rng", "http://relaxng.org/ns/structure/1.0"),
    ("pom", "http://maven.apache.org/POM/4.0.0"),
    ("w", "http://schemas.openxmlformats.org/wordprocessingml/2006/main"),
    ("xbrli", "http://www.xbrl.org/2003/instance"),
    ("functx", "http://www.functx.com"),
    ("rest", "http://exquery.org/ns/restxq"),
    ("http", "http://expath.org/ns/http-client"),
    ("test", "http://exist-db.org/xquery/xqsuite"),
];

/// The prefixes that other engines declare for every query.
const PREFIXES: [(&str, &str); 6] = [
    (
        "eXist",
        "exist xmldb response system sm range ngram transform validation compression \
        contentextraction counter cache image mail process scheduler sort xslfo xqdm xmldiff \
        httpclient datetime console jndi req kwic hc exrest xdt dbgp backup spatial exi",
    ),
    (
        "BaseX",
        "basex db admin archive bin client convert csv fetch hash hof html index job jobs lazy out \
        perm input proc random sessions store string strings unit update user validate web ws \
        xquery xslt stream bxerr experr",
    ),
    (
        "MarkLogic",
        "xdmp cts sem sec dbg prop lock error spell temporal ordt xqe dav dir tde op sc xqterr",
    ),
    ("Saxon", "saxon"),
    ("RESTXQ", "rest restxq"),
    (
        "another engine",
        "util request session file ft http inspect repo sql json crypto zip geo prof java exerr pkg",
    ),
];

/// Each engine, and pieces of the URIs of its namespaces.
const NAMESPACES: [(&str, &str); 8] = [
    ("eXist", "exist-db.org/ exist.sourceforge.net/"),
    ("BaseX", "//basex.org org.basex."),
    ("MarkLogic", "marklogic.com/"),
    ("Saxon", "saxon.sf.net/ saxonica.com/"),
    ("Zorba", "zorba.io/ zorba-xquery.com/ jsoniq.org/"),
    ("EXPath", "expath.org/"),
    ("RESTXQ", "exquery.org/"),
    (
        "another engine",
        "java: java.lang. java.util. java.io. java.nio. java.net. java.text. java.time. \
        exslt.org/ xqilla.sourceforge.net/ xmlns.oracle.com/ altova.com/",
    ),
];

pub fn engine_of_prefix(prefix: &str) -> Option<&'static str> {
    PREFIXES.iter().find(|(_, prefixes)| is_among(prefix, prefixes)).map(|(engine, _)| *engine)
}

pub fn engine_of_namespace(uri: &str) -> Option<&'static str> {
    let is_of = |pieces: &str| pieces.split(' ').any(|piece| uri.contains(piece));
    NAMESPACES.iter().find(|(_, pieces)| is_of(pieces)).map(|(engine, _)| *engine)
}

//! The index on disk. Whatever happens to it or to the files, a load gives what parsing gives.

use std::fs;
use std::path::{Path, PathBuf};
use std::sync::Arc;
use std::time::{Duration, SystemTime};

use xqlens_store::{Access, Cache, Disk, Files, Limits, id_of, locate};
use xqlens_xdm::{NameId, Node, NodeKind, QName, Result, Tree};

use crate::project::{Project, markup, nodes};

struct Setup {
    project: Project,
    access: Access,
    catalogs: Vec<PathBuf>,
    limits: Limits,
    size: u64,
    version: &'static str,
}

/// A document with all that a tree can hold, and `padding` bytes more.
fn document(word: &str, padding: usize) -> String {
    format!(
        "<!DOCTYPE a PUBLIC 'pub' 'a.dtd'><a xmlns:p='urn:x' xmlns:q='urn:x'>\n<p:b z='1' k='one'/>\
         <q:b r='one' id='two'>é𝄞 {word} &e;</q:b><!--c--><?p d?><c/><c/><pad>{}</pad></a>",
        "x".repeat(padding)
    )
}

const DTD: &str = "<!ENTITY e 'old'><!ATTLIST p:b k ID #IMPLIED><!ATTLIST q:b r IDREF #IMPLIED>";
const READ: usize = 20_000;
const MAPPED: usize = 300_000;

fn describe(tree: Result<Arc<Tree>>) -> String {
    let document = match tree {
        Ok(tree) => Node::stored(tree, "d".into(), None),
        Err(error) => return error.to_string(),
    };
    let tree = document.tree();
    let each = nodes(&document).map(|node| {
        let name = node.name().map(|name| name.to_string());
        (name, id_of(&node), locate(&node), tree.in_scope_namespaces(node.pre()))
    });
    let k = tree.find_name(NodeKind::Attribute, &QName::plain("k"));
    let found = (
        tree.elements_named(&QName::plain("c")),
        k.map(|k| tree.attributes_with_value(k, "one")),
        Vec::from_iter(tree.path_summary().paths().map(|path| tree.path_summary().nodes(path))),
    );
    let whole = (tree.identity(), tree.document_uri(), tree.ids(), tree.idrefs());
    format!("{:?}{}", (whole, found, Vec::from_iter(each)), markup(&document))
}

fn files_below(folder: &Path) -> Vec<PathBuf> {
    let paths = fs::read_dir(folder).into_iter().flatten().map(|entry| entry.unwrap().path());
    paths.flat_map(|path| if path.is_dir() { files_below(&path) } else { vec![path] }).collect()
}

impl Setup {
    fn new(padding: usize) -> Setup {
        let project = Project::new(&[("d/a.xml", &document("word", padding)), ("d/a.dtd", DTD)]);
        let access = Access::everywhere();
        let catalogs = Vec::new();
        let limits = Limits::default();
        Setup { project, access, catalogs, limits, size: u64::MAX, version: "1" }
    }

    fn cache(&self) -> Cache {
        Cache::new(&self.project.root.join("cache"), self.size, self.version)
    }

    fn load(&self, name: &str, cache: Option<Cache>) -> String {
        let disk = Disk::new(self.access.clone(), self.catalogs.clone()).with_limits(self.limits);
        describe(disk.with_cache(cache).tree(&self.project.root.join(name)))
    }

    /// Loads as a new process would, compares that with parsing, and gives it.
    #[track_caller]
    fn check(&self, name: &str) -> String {
        let cache = self.cache();
        let found = self.load(name, Some(cache.clone()));
        let _ = cache.flush();
        assert!(found == self.load(name, None), "the cache changed the outcome: {found:.900}");
        found
    }

    fn files(&self) -> Vec<PathBuf> {
        files_below(&self.project.root.join("cache"))
    }

    /// The records of trees, each with when it was made.
    fn trees(&self) -> Vec<(PathBuf, SystemTime)> {
        let trees = self.files().into_iter().filter(|path| path.ends_with("tree"));
        let made =
            |path: &Path| path.metadata().unwrap().created().unwrap_or(SystemTime::UNIX_EPOCH);
        let mut trees: Vec<_> = trees.map(|path| (path.clone(), made(&path))).collect();
        trees.sort();
        trees
    }
}

#[test]
fn a_second_load_parses_nothing_and_gives_the_same() {
    for padding in [READ, MAPPED] {
        let setup = Setup::new(padding);
        assert!(setup.check("d/a.xml").contains("word old"));
        let first = setup.trees();
        assert_eq!(first.len(), 1);
        setup.check("d/a.xml");
        setup.project.write("d/a.xml", document("word", padding));
        setup.check("d/a.xml");
        assert_eq!(setup.trees(), first);
    }
}

#[test]
fn an_edit_is_seen_though_size_and_date_stay() {
    let setup = Setup::new(READ);
    let date = SystemTime::now() - Duration::from_secs(1000);
    for word in ["aaaa", "bbbb", "cccc", "aaaa"] {
        setup.project.write("d/a.xml", document(word, READ));
        let file = fs::File::options().write(true).open(setup.project.root.join("d/a.xml"));
        file.unwrap().set_modified(date).unwrap();
        assert!(setup.check("d/a.xml").contains(word));
    }
}

#[test]
fn a_change_to_anything_that_the_parse_read_is_seen() {
    let mut setup = Setup::new(READ);
    let expect =
        |setup: &Setup, text: &str| assert!(setup.check("d/a.xml").contains(text), "{text}");
    expect(&setup, "word old");
    setup.project.write("d/a.dtd", DTD.replace("old", "new"));
    expect(&setup, "word new");
    setup.project.write("d/a.dtd", "<!ENTITY % m SYSTEM 'm é.ent'> %m; <!ENTITY e 'fallback'>");
    expect(&setup, "word fallback");
    setup.project.write("d/m é.ent", "<!ENTITY e SYSTEM 'e.txt'>");
    for text in ["one", "two"] {
        setup.project.write("d/e.txt", text);
        expect(&setup, &format!("word {text}"));
    }
    setup.catalogs.push(setup.project.root.join("catalog.xml"));
    for name in ["b", "c"] {
        setup.project.write(&format!("{name}.dtd"), format!("<!ENTITY e '{name}!'>"));
        let entry = format!("<catalog><public publicId='pub' uri='{name}.dtd'/></catalog>");
        setup.project.write("catalog.xml", entry);
        expect(&setup, &format!("word {name}!"));
    }
    fs::remove_file(setup.project.root.join("d/a.xml")).unwrap();
    expect(&setup, "does not exist");
}

#[test]
fn a_cached_document_obeys_the_roots_and_the_limits() {
    let check = |expected: &str, change: fn(&mut Setup)| {
        let mut setup = Setup::new(READ);
        setup.project.write("d/a.dtd", "<!ENTITY e SYSTEM '../secret.txt'>");
        setup.project.write("secret.txt", "secret");
        assert!(setup.check("d/a.xml").contains("word secret"));
        change(&mut setup);
        assert!(setup.check("d/a.xml").contains(expected), "{expected}");
    };
    check("a.xml lies outside", |setup| setup.access = Access::below(Vec::new()));
    check("secret.txt lies outside", |setup| {
        setup.access = Access::below(vec![setup.project.root.join("d")])
    });
    check("`document-size`", |setup| setup.limits.document_size = 1000);
    check("`document-depth`", |setup| setup.limits.document_depth = 1);
}

#[test]
fn damage_costs_only_time_and_is_repaired() {
    let mut random = fastrand::Rng::with_seed(7);
    for (padding, rounds) in [(READ, 400), (MAPPED, 40)] {
        let setup = Setup::new(padding);
        let expected = setup.check("d/a.xml");
        for _ in 0..rounds {
            let mut files = setup.files();
            files.sort();
            let path = random.choice(&files).unwrap();
            let other = random.choice(&files).unwrap();
            let sound = fs::read(path).unwrap();
            let mut bytes = sound.clone();
            // Most of a tree's record is text; its header and rows come first.
            let bound = if random.bool() { bytes.len() } else { bytes.len().min(900) };
            let at = random.usize(..bound.max(1));
            match random.u8(..8) {
                0 => bytes.truncate(at),
                1 => bytes[at..].fill(0),
                2 => bytes.extend([0; 8]),
                3 => bytes = fs::read(other).unwrap(),
                _ => {
                    bytes.iter_mut().skip(at).take(1).for_each(|byte| *byte ^= 1 << random.u8(..8))
                }
            }
            fs::remove_file(path).unwrap();
            fs::write(path, &bytes).unwrap();
            let cache = setup.cache();
            assert!(setup.load("d/a.xml", Some(cache.clone())) == expected, "{path:?} at {at}");
            cache.flush().unwrap();
            if !path.ends_with("ledger") {
                assert_eq!(fs::read(path).unwrap().len(), sound.len());
            }
        }
    }
}

#[test]
fn a_cache_that_cannot_be_written_changes_nothing() {
    let setup = Setup::new(READ);
    setup.project.write("cache", "a file, not a folder");
    let cache = setup.cache();
    assert_eq!(setup.load("d/a.xml", Some(cache.clone())), setup.load("d/a.xml", None));
    assert!(cache.flush().is_err());
}

#[test]
fn another_version_of_the_program_has_its_own_entries() {
    let mut setup = Setup::new(READ);
    setup.check("d/a.xml");
    setup.version = "2";
    setup.check("d/a.xml");
    assert_eq!(setup.trees().len(), 2);
}

#[test]
fn the_documents_used_longest_ago_make_room() {
    let mut setup = Setup::new(MAPPED);
    setup.size = 1_300_000;
    setup.project.write("cache/index/mine/note", "not the cache's");
    setup.check("d/a.xml");
    let favourite = setup.trees();
    for number in 0..6 {
        let name = format!("d/{number}.xml");
        setup.project.write(&name, document("word", MAPPED));
        setup.check(&name);
        setup.check("d/a.xml");
        let bytes: u64 = setup.files().iter().map(|path| path.metadata().unwrap().len()).sum();
        assert!(bytes <= setup.size && setup.trees().len() >= 2, "{bytes}");
        assert!(setup.trees().contains(&favourite[0]));
    }
    assert!(setup.project.root.join("cache/index/mine/note").exists());
}

#[test]
fn many_writers_and_readers_share_a_cache_that_is_too_small() {
    let mut setup = Setup::new(MAPPED);
    setup.size = 800_000;
    let names = ["d/0.xml", "d/1.xml", "d/2.xml"];
    names.iter().for_each(|name| setup.project.write(name, document(name, MAPPED)));
    std::thread::scope(|scope| {
        for first in 0..4 {
            let turns = names.iter().cycle().skip(first).take(6);
            scope.spawn(|| turns.for_each(|name| _ = setup.check(name)));
        }
    });
}

#[cfg(unix)]
#[test]
fn only_the_user_can_read_the_cache() {
    use std::os::unix::fs::PermissionsExt;
    let setup = Setup::new(READ);
    setup.check("d/a.xml");
    for file in setup.files() {
        for path in file.ancestors().take_while(|path| *path != setup.project.root) {
            assert_eq!(path.metadata().unwrap().permissions().mode() & 0o077, 0, "{path:?}");
        }
    }
}

#[test]
fn indexes_of_values_are_kept_apart_for_each_kind() {
    let setup = Setup::new(0);
    let rows = (0..5000).map(|row| format!("<v v='{}'>{}<w/>x</v>", row % 7, row % 11));
    let path = setup.project.root.join("d/values.xml");
    fs::write(&path, format!("<a>{}</a>", String::from_iter(rows))).unwrap();
    // The first round builds and saves them, and the second opens them.
    for _ in 0..2 {
        let cache = setup.cache();
        let disk = Disk::new(setup.access.clone(), Vec::new()).with_cache(Some(cache.clone()));
        let tree = disk.tree(&path).unwrap();
        let named = |kind| tree.find_name(kind, &QName::plain("v")).unwrap();
        for (id, value, count) in [
            (named(NodeKind::Attribute), "6", 5000 / 7),
            (named(NodeKind::Element), "10x", 5000 / 11),
            (NameId::unnamed(NodeKind::Text), "10", 5000 / 11),
        ] {
            assert!(!tree.has_value_index(id));
            assert_eq!(tree.nodes_with_value(id, value).len(), count);
        }
        cache.flush().unwrap();
    }
}

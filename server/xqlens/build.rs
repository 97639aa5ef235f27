//! Gives the index on disk its version: a digest of all the code that decides what it holds.

use std::hash::{DefaultHasher, Hash, Hasher};
use std::path::Path;
use std::{env, fs};

const SOURCES: [&str; 4] = ["../xdm/src", "../store/src", "../search/src", "../../Cargo.lock"];

fn main() {
    let mut digest = DefaultHasher::new();
    for source in SOURCES {
        println!("cargo::rerun-if-changed={source}");
        add(Path::new(source), &mut digest);
    }
    // Words are cut by the standard library's Unicode tables, and hashed by word size.
    (char::UNICODE_VERSION, env::var("CARGO_CFG_TARGET_ARCH").ok()).hash(&mut digest);
    println!("cargo::rustc-env=XQLENS_INDEX_VERSION={:016x}", digest.finish());
}

fn add(path: &Path, digest: &mut DefaultHasher) {
    match fs::read_dir(path) {
        Ok(entries) => {
            let mut paths: Vec<_> = entries.flatten().map(|entry| entry.path()).collect();
            paths.sort();
            paths.iter().for_each(|path| add(path, digest));
        }
        Err(_) => fs::read(path).ok().hash(digest),
    }
}

//! Every seed passes its target, so the targets stay true while the readers change.

use std::fs;
use std::path::Path;

#[test]
fn every_seed_passes_its_target() {
    for (name, target) in xqlens_fuzz::TARGETS {
        let path = Path::new(env!("CARGO_MANIFEST_DIR")).join(format!("seeds/{name}.txt"));
        for seed in fs::read_to_string(path).unwrap().trim_end().split("\n\n") {
            println!("{name}: {seed}");
            target(seed.replace("\n----\n", "\u{c}").as_bytes());
        }
    }
}

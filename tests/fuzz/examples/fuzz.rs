//! Hands libFuzzer's inputs to the target that `XQLENS_FUZZ_TARGET` names.
#![no_main]

use std::sync::LazyLock;

use xqlens_fuzz::{TARGETS, Target};

static TARGET: LazyLock<Target> = LazyLock::new(|| {
    let wanted = std::env::var("XQLENS_FUZZ_TARGET").unwrap_or_default();
    let target = TARGETS.iter().find(|(name, _)| *name == wanted);
    target.expect("XQLENS_FUZZ_TARGET names a target").1
});

libfuzzer_sys::fuzz_target!(|input: &[u8]| TARGET(input));

//! What must hold for any bytes given to each reader of user text; a target panics if it does not.
//! It knows no fuzzer, so that the seeds also run as plain tests.

mod dtd;
mod id;
mod lowering;
mod nexi;
mod scanner;
mod xfirm;

pub type Target = fn(&[u8]);

pub const TARGETS: [(&str, Target); 6] = [
    ("dtd", dtd::check),
    ("id", id::check),
    ("lowering", lowering::check),
    ("nexi", nexi::check),
    ("scanner", scanner::check),
    ("xfirm", xfirm::check),
];

//! The guard, the list of known failures and the comparison of XML.

use std::sync::Arc;
use std::time::Duration;

use xqlens_conformance_kit::xml::{Ignore, compare};
use xqlens_conformance_kit::{Case, Guard, KnownFailures, Outcome};
use xqlens_engine::Interrupt;

struct Behaviour(fn(&Interrupt));

impl Case for Behaviour {
    fn set(&self) -> &str {
        "set"
    }

    fn name(&self) -> &str {
        "case"
    }

    fn details(&self) -> String {
        String::new()
    }

    fn run(&self, interrupt: &Interrupt) -> Outcome {
        self.0(interrupt);
        Outcome::Passed
    }
}

fn labels(guard: Guard, behaviours: &[fn(&Interrupt)]) -> Vec<&'static str> {
    let cases: Arc<[Behaviour]> = behaviours.iter().copied().map(Behaviour).collect();
    guard.run(&cases).iter().map(|(outcome, _)| outcome.label()).collect()
}

#[test]
fn a_panic_costs_one_case() {
    let found = labels(Guard::default(), &[|_| (), |_| panic!("on purpose"), |_| ()]);
    assert_eq!(found, ["passed", "panicked", "passed"]);
}

#[test]
fn a_hang_ends_whether_or_not_it_listens() {
    let listens = |interrupt: &Interrupt| {
        while !interrupt.is_raised() {
            std::thread::yield_now();
        }
    };
    let deaf = |_: &Interrupt| loop {
        std::thread::park();
    };
    let guard = Guard { limit: Duration::from_millis(1), trace: false };
    assert_eq!(labels(guard, &[deaf, deaf, deaf, listens]), ["hung"; 4]);
}

#[test]
fn the_list_objects_to_any_change() {
    let mut known =
        KnownFailures::parse("# note\na failed its reason\nb wrong-code other\n").unwrap();
    let failed = Outcome::Failed(String::new());
    assert!(known.agrees("a", &failed) && known.agrees("c", &Outcome::Passed));
    assert!(!known.agrees("a", &Outcome::Passed));
    assert!(!known.agrees("a", &Outcome::NotApplicable(String::new())));
    assert!(!known.agrees("b", &failed) && !known.agrees("c", &failed));

    known.record("a", &failed);
    known.record("b", &Outcome::Passed);
    known.record("c", &failed);
    assert!(known.to_string().ends_with("\na failed its reason\nc failed not yet explained\n"));
    assert!(KnownFailures::parse("a failed").is_err());
}

#[test]
fn xml_is_compared_in_canonical_form() {
    let same = |a, b| compare(a, b, Ignore::default()).is_ok();
    assert!(same("<a x='1' y='2'>&#65;</a>", "<?xml version='1.0'?>\n<a y=\"2\" x=\"1\">A</a>\n"));
    assert!(same("t<a/><b/>", "t<a></a><b/>"));
    assert!(!same("<a/><b/>", "<a/> <b/>") && !same("<a><b/></a>", "<a/><b/>"));
    assert!(!same("<a x='1'/>", "<a x='2'/>") && !same("<a><!--c--></a>", "<a/>"));
    assert!(!same("<a/>", "<a xmlns:p='u'/>") && !same("<a/>", "<a"));

    let (p, q) = ("<p:a xmlns:p='u'/>", "<q:a xmlns:q='u'/>");
    let loose = Ignore { prefixes: true, blank_text: true };
    assert!(!same(p, q) && compare(p, q, loose).is_ok());
    assert!(compare(p, "<p:a xmlns:p='v'/>", loose).is_err());
    assert!(compare("<a> <b/></a>", "<a><b/></a>", loose).is_ok());
}

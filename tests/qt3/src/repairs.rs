//! Two mistakes that were made when the Update Facility's tests were put into this format. No
//! processor can pass the cases that have them as they stand. `docs/conformance.md` lists both.

use std::sync::Arc;

use xqlens_xdm::QName;

use crate::assertion::{Assertion, Test};
use crate::case::TestCase;
use crate::environment::{Environment, Value};

pub(crate) fn repair(case: &mut TestCase) {
    // The queries declare `$input-URI`, and have no environment that would give it a value.
    if case.set == "upd/fnput-document" && case.name.ends_with("-fail") {
        let mut environment = Environment::default();
        let uri = Value::Expression("'put.xml'".to_owned());
        environment.variables.push((QName::plain("input-URI"), uri));
        case.environment = Arc::new(environment);
    }
    // The queries keep their boundary space, and were put on one line. The expected XML was not.
    if case.set == "upd/propagateNamespace"
        && let Assertion::Value(Test::Xml { ignore, .. }) = &mut case.assertion
    {
        ignore.blank_text = true;
    }
}

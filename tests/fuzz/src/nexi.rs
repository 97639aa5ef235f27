//! NEXI: the terms of each `about`, written out again, read back as the same terms.

use xqlens_syntax::ast::{AboutTerm, ExprKind, Fuzzy, Program};

use crate::lowering::{compile, roots};

pub fn check(input: &[u8]) {
    let program = compile(&format!("nexi({}, 0.5)", String::from_utf8_lossy(input)), "");
    if !program.errors.is_empty() {
        return;
    }
    for terms in abouts(&program) {
        let again = compile(&format!("nexi(//a[about(., {terms})], 0)"), "");
        assert!(again.errors.is_empty(), "`{terms}` gave {:?}", again.errors);
        assert_eq!(abouts(&again), [terms]);
    }
}

fn abouts(program: &Program) -> Vec<String> {
    let mut all = Vec::new();
    for root in roots(program) {
        root.walk(&mut |expr| {
            if let ExprKind::Fuzzy(Fuzzy::About(terms), _) = &expr.kind {
                assert!(!terms.is_empty());
                all.push(terms.iter().map(written).collect::<Vec<_>>().join(" "));
            }
        });
    }
    all
}

fn written(term: &AboutTerm) -> String {
    let sign = term.required.map_or("", |required| if required { "+" } else { "-" });
    if !term.quoted {
        return format!("{sign}{}", term.text);
    }
    let references: String = term.text.chars().map(|c| format!("&#{};", u32::from(c))).collect();
    format!("{sign}\"{references}\"")
}

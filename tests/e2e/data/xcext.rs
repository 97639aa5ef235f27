//! After an `Xcext` clause, the template's elements exist.

use super::{Desk, counts, text};

#[test]
fn the_template_counts_as_data() {
    let desk = &mut Desk::new(&[("tax.xml", "<tax><net/><gross/></tax>")]);
    let head = "declare Xext local:tax($price as xs:double, out $net, out $gross)";
    let clause = "for $b in SHOP//book Xcext $b add $b doc('tax.xml')
        by { local:tax($b/price, $b/tax/net, $b/tax/gross) }";
    // The program has no leave to start, and neither has it a reason to.
    for body in ["{ map { 'net': $price, 'gross': $price * 2 } }", "external 'no-such-program'"] {
        let query = |rest: &str| format!("{head} {body};\n{clause}\n{rest}");
        for rest in ["where $b/$0", "where $b/ta$0 return $b", "return <a>{ $b/$0"] {
            let found = counts(&desk.complete(&query(rest)).0);
            assert!(found.starts_with("author 5, title 4, price 4, tax 4"), "{rest}: {found}");
        }
        assert_eq!(counts(&desk.complete(&query("order by $b/tax/$0")).0), "net 4, gross 4");

        desk.write(&query("where $b/tax/gross > 20 return $b//net"));
        assert_eq!(desk.findings(), [""; 0]);
        for rest in ["where $b/Tax return $b", "where $b/tax/gross > 20 return $b/tax/Net"] {
            desk.write(&query(rest));
            let found = desk.findings();
            assert!(
                found.len() == 1 && text(&found[0]["message"]).contains("spell it"),
                "{found:?}"
            );
        }
    }
}

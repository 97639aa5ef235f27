//! The node table's indexes against plain scans, and copies against their originals.

use xqlens_xdm::{CopyMode, Identity, NameId, NodeKind, Pre, QName, Tree, TreeBuilder, ns};

fn finish(builder: TreeBuilder) -> Tree {
    builder.finish(Identity::Constructed { epoch: 0, serial: 0 }, None, None).unwrap()
}

/// A tree of all kinds of nodes. With `prefixes`, one namespace is written in three ways.
fn random_tree(mut seed: u64, name_count: u64, prefixes: bool) -> Tree {
    let mut below = move |bound: u64| {
        seed = seed.wrapping_mul(6364136223846793005).wrapping_add(1442695040888963407);
        (seed >> 33) % bound
    };
    let mut builder = TreeBuilder::new();
    let mut depth = 0;
    builder.start_element(&QName::plain("top"));
    for _ in 0..300 {
        let local = format!("n{}", below(name_count));
        let name = match below(if prefixes { 12 } else { 1 }) {
            way @ 1..=3 => QName::new(["", "p", "q"][way as usize - 1], "urn:x", &*local),
            _ => QName::plain(&*local),
        };
        match below(9) {
            0..=2 => {
                builder.start_element(&name);
                depth += 1;
                for name in [QName::plain(&*local), QName::new("xml", ns::XML, "id")] {
                    if below(2) == 0 {
                        builder.attribute(&name, &"é".repeat([0, 1, 32, 2048][below(4) as usize]));
                    }
                }
            }
            3..=5 if depth > 0 => {
                builder.end();
                depth -= 1;
            }
            6 => _ = builder.comment(&local),
            7 => _ = builder.processing_instruction(&local, "data"),
            _ => _ = builder.text(&local),
        }
    }
    finish(builder)
}

fn trees() -> impl Iterator<Item = Tree> {
    (0..12).map(|seed| random_tree(seed, [3, 70][seed as usize % 2], seed % 3 == 0))
}

fn scan(tree: &Tree, keep: impl Fn(Pre) -> bool) -> Vec<Pre> {
    (0..tree.node_count()).filter(|&pre| keep(pre)).collect()
}

#[test]
fn indexes_agree_with_scans() {
    for tree in trees() {
        for pre in
            scan(&tree, |pre| matches!(tree.kind(pre), NodeKind::Element | NodeKind::Attribute))
        {
            let kind = tree.kind(pre);
            let name = tree.name(pre);
            let id = tree.find_name(kind, name.unwrap()).unwrap();
            let named = scan(&tree, |other| tree.kind(other) == kind && tree.name(other) == name);
            assert_eq!(scan(&tree, |other| tree.name_id(other) == id), named);
            assert_eq!(tree.nodes_named(id), named);
            let top = tree.parent(pre).unwrap_or(0);
            let below = scan(&tree, |other| named.contains(&other) && tree.is_ancestor(top, other));
            assert_eq!(tree.nodes_named_below(id, top), below);
        }
        assert_eq!(tree.find_name(NodeKind::Element, &QName::plain("absent")), None);
    }
}

/// Long values that differ only in the middle, which the index does not hash.
fn tree_of_long_values() -> Tree {
    let mut builder = TreeBuilder::new();
    builder.start_element(&QName::plain("top"));
    for middle in ["b", "a", "c", "a", "bb", "b"] {
        builder.start_element(&QName::plain("e"));
        builder.start_element(&QName::plain("e"));
        builder.text(&format!("{0}{middle}{0}", "é".repeat(99)));
        builder.end();
        builder.end();
    }
    finish(builder)
}

#[test]
fn value_indexes_agree_with_scans() {
    use NodeKind::{Attribute, Element, Text};
    for tree in trees().chain([tree_of_long_values()]) {
        assert_eq!(
            tree.nodes_named(NameId::unnamed(Text)),
            scan(&tree, |at| tree.kind(at) == Text)
        );
        let mut built = Vec::new();
        for pre in scan(&tree, |pre| matches!(tree.kind(pre), Attribute | Element | Text)) {
            let id = tree.name_id(pre);
            assert_eq!(tree.has_value_index(id), built.contains(&id));
            built.push(id);
            for value in [tree.string_value(pre), "absent", ""] {
                let equal =
                    scan(&tree, |at| tree.name_id(at) == id && tree.string_value(at) == value);
                assert_eq!(tree.nodes_with_value(id, value), equal);
            }
        }
    }
}

#[test]
fn the_innermost_declaration_of_a_prefix_is_in_scope() {
    // One tree with few declarations, and others with many.
    let mut few = TreeBuilder::new();
    for (prefix, uri) in [("", "urn:a"), ("p", "urn:b"), ("", ""), ("p", "urn:c"), ("q", "urn:d")] {
        few.start_element(&QName::new(prefix, uri, "e"));
        few.start_element(&QName::new("r", "urn:e", "leaf"));
        few.end();
    }
    for tree in trees().chain([finish(few)]) {
        for element in scan(&tree, |pre| tree.kind(pre) == NodeKind::Element) {
            let mut expected = Vec::new();
            for pre in [element].into_iter().chain(tree.ancestors(element)) {
                for (prefix, uri) in tree.declarations(pre) {
                    if expected.iter().all(|(seen, _)| seen != prefix) {
                        expected.push((prefix.clone(), uri.clone()));
                    }
                }
            }
            expected.retain(|(_, uri)| !uri.is_empty());
            assert_eq!(tree.in_scope_namespaces(element), expected);
        }
    }
}

#[test]
fn each_element_and_attribute_is_on_the_path_of_its_names() {
    for tree in trees() {
        let summary = tree.path_summary();
        let mut count = 0;
        for path in summary.paths() {
            assert!(summary.nodes(path).is_sorted());
            for &pre in summary.nodes(path) {
                count += 1;
                assert_eq!(tree.name_id(pre), summary.name_id(path));
                let Some(above) = summary.parent(path) else { continue };
                assert!(summary.nodes(above).contains(&tree.parent(pre).unwrap()));
                assert_eq!(summary.child(above, tree.name_id(pre)), Some(path));
            }
        }
        let named = |pre| matches!(tree.kind(pre), NodeKind::Element | NodeKind::Attribute);
        assert_eq!(count, scan(&tree, named).len());
    }
}

fn describe(tree: &Tree, top: Pre) -> Vec<String> {
    let line = |pre| {
        let name = tree.name(pre).map(|name| (name.prefix(), name.uri(), name.local()));
        if let Some((prefix, uri, _)) = name
            && tree.kind(pre) == NodeKind::Element
        {
            let bindings = tree.in_scope_namespaces(pre);
            let bound = bindings.iter().find(|(bound, _)| bound == prefix);
            assert_eq!(bound.map_or("", |(_, uri)| uri), uri);
        }
        let shape = (
            tree.end(pre) - pre,
            if pre > top { tree.parent(pre).map(|at| pre - at) } else { None },
        );
        let is_id = tree.ids().contains(&pre);
        format!("{:?}", (tree.kind(pre), name, shape, is_id, tree.string_value(pre).len()))
            + tree.string_value(pre)
    };
    (top..tree.end(top)).map(line).collect()
}

#[test]
fn a_copy_equals_its_original_under_any_parent() {
    for (tree, number) in trees().zip(0..) {
        let mode = CopyMode {
            preserve_namespaces: number % 4 != 1,
            inherit_namespaces: number % 5 != 2,
            preserve_types: false,
        };
        for top in scan(&tree, |pre| tree.kind(pre) == NodeKind::Element).into_iter().step_by(7) {
            for (prefix, uri) in [("", ""), ("", "urn:x"), ("", "urn:y"), ("p", "urn:y")] {
                let mut builder = TreeBuilder::new();
                builder.start_element(&QName::new(prefix, uri, "n1"));
                builder.text("before");
                builder.copy(&tree, top, mode);
                builder.text("after");
                let copy = finish(builder);
                assert_eq!(describe(&copy, 2), describe(&tree, top));
                assert_eq!(copy.string_value(0), format!("before{}after", tree.string_value(top)));
            }
        }
    }
}

#[test]
fn source_ranges_come_back_as_they_were_set() {
    let range = |pre: u32| match pre % 5 {
        0 => u32::MAX - 9..u32::MAX - 1,
        _ => pre * pre * 99..pre * pre * 100,
    };
    let mut builder = TreeBuilder::new();
    builder.start_document();
    builder.set_source_range(0, 1..1);
    for _ in 0..200 {
        let pre = builder.comment("");
        builder.set_source_range(pre, range(pre));
    }
    builder.set_source_range(0, range(0));
    let tree = finish(builder);
    (0..=200).for_each(|pre| assert_eq!(tree.source_range(pre), Some(range(pre))));
    assert_eq!(tree.source_range(201), None);
    let mut cursor = xqlens_xdm::RangeCursor::default();
    for pre in (0..=200).chain([70, 70, 75, 3, 199, 128]) {
        assert_eq!(tree.next_source_range(pre, &mut cursor), Some(range(pre)));
    }
}

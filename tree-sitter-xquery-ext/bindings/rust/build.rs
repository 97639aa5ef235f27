//! Compiles the generated parser, the scanner and the reader of their tables.

fn main() {
    let files = ["src/parser.c", "src/scanner.c", "bindings/rust/tables.c"];
    let mut build = cc::Build::new();
    build.std("c11").include("src").files(files).flag_if_supported("-utf-8");
    build.compile("tree-sitter-xquery-ext");
    for file in files {
        println!("cargo:rerun-if-changed={file}");
    }
}

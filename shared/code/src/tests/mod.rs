mod analysis;
mod configured_use;
mod history;
mod languages;
mod namespaces;
mod rust_names;
mod unseen_use;

use std::collections::BTreeMap;
use std::sync::Arc;

use crate::{CodeGraph, Facts, Format, Spot, link, parse};

fn graph(files: &[(&str, &str)]) -> CodeGraph {
    let read = |(path, text): &(&str, &str)| {
        let facts = Format::of(path).map_or_else(Facts::default, |format| parse(format, text.as_bytes()));
        ((*path).to_owned(), Arc::new(facts))
    };
    link(&BTreeMap::from_iter(files.iter().map(read)))
}

/// `kind path` of what a file depends on.
fn edges(graph: &CodeGraph, from: &str) -> Vec<String> {
    let edges = graph.edges_from(graph.file(from).unwrap()).iter();
    edges.map(|edge| format!("{} {}", edge.kind, graph.path(edge.to))).collect()
}

fn name(graph: &CodeGraph, spot: Spot) -> String {
    format!("{}:{}", graph.path(spot.0), graph.definition(spot).map_or("", |symbol| &symbol.name))
}

/// `confidence path:symbol` of what `path:symbol` calls.
fn calls(graph: &CodeGraph, from: &str) -> Vec<String> {
    let calls = graph.references.iter().filter(|edge| edge.is_call && name(graph, edge.from) == from);
    calls.map(|edge| format!("{} {}", edge.confidence, name(graph, edge.to))).collect()
}

#[test]
fn encodings_and_line_ends_change_nothing() {
    let text = "import os\n\n# WHY: é is slow\ndef f():\n    return os.name\n";
    let clean = parse(Format::of("a.py").unwrap(), text.as_bytes());
    assert_eq!((clean.symbols[0].line, &*clean.notes[0].text), (4, "WHY: é is slow"));
    let utf16 = [0xff, 0xfe].into_iter().chain(text.encode_utf16().flat_map(u16::to_le_bytes));
    for bytes in [format!("\u{feff}{}", text.replace('\n', "\r\n")).into_bytes(), utf16.collect()] {
        assert_eq!(parse(Format::of("a.py").unwrap(), &bytes), clean);
    }
}

#[test]
fn broken_and_deep_files_keep_what_can_be_read() {
    let broken = parse(Format::of("a.ts").unwrap(), b"import a from './a'\nfunction f( {{{\n");
    assert!(broken.is_partial && broken.imports[0].module == "./a");
    let deep = format!("import a\nx = {}1{}\n", "(\n".repeat(20_000), ")\n".repeat(20_000));
    let deep = parse(Format::of("a.py").unwrap(), deep.as_bytes());
    assert!(deep.is_partial && deep.imports[0].module == "a");
}

#[test]
fn imports_that_go_in_circles_end() {
    let graph = graph(&[
        ("a.ts", "export * from './b'; export {x} from './b'; class A extends A { f() { this.g() } }"),
        ("b.ts", "export * from './a'; export {x} from './a'; import {y} from './a'; y(x)"),
        ("tsconfig.json", r#"{"extends": "./tsconfig.json"}"#),
    ]);
    assert_eq!(edges(&graph, "b.ts"), ["import a.ts"]);
}

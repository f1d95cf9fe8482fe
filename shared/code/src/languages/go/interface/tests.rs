use usedby_model::lookup::GoNames;

use super::{Api, SourceFile, api, selectors};

fn module(files: &[(&str, &str)]) -> Api {
    let read = Vec::from_iter(files.iter().map(|(path, text)| (*path, SourceFile::read(text))));
    api("module acme.dev/kit", &Vec::from_iter(read.iter().map(|(path, file)| (*path, file))))
}

fn exported(text: &str) -> Vec<String> {
    let found = module(&[("net/net.go", text)]).interface;
    assert!(!found.is_partial);
    let own = found.members.iter().filter(|it| it.name.starts_with("net"));
    own.map(|it| format!("{} {}", it.name, it.signature.as_deref().unwrap())).collect()
}

fn is_broken(text: &str) -> bool {
    module(&[("a.go", text)]).broken_files == ["a.go"]
}

#[test]
fn exported_names_have_one_spelling() {
    let text = "package net
        import \"io\"
        const ( A Level = iota; B; c ) // levels
        var ( Out, err io.Writer )
        type ( Level int; Old = Level )
        type Pool[T any] struct { *io.PipeReader; Size, used int `json:\"size\"` }
        type Sink interface { Put(item interface{}) (err error); io.Closer }
        func (p *Pool[T]) Take(done <-chan struct{}) T { return zero }
        func (h hidden) Shown() {}
        func Dial(host, zone string, // where
            each func(at []uint8), more ...map[string]*Pool[int],
        ) (n int, err error) { return }";
    assert_eq!(
        exported(text),
        [
            "net package net",
            r#"net.A const "net.Level" // value e4f60d0aa6d7f3d3"#,
            r#"net.B const "net.Level" // value e79e418e48623569"#,
            r#"net.Dial func(string, string, func([]byte), ...map[string]*"net.Pool"[int]) (int, error)"#,
            "net.Level type int",
            r#"net.Old type int // alias-of "net.Level""#,
            "net.Out var 'io.Writer'",
            "net.Pool struct[$1 any] // embeds 'io.PipeReader'",
            "net.Pool.PipeReader field *'io.PipeReader'",
            "net.Pool.Size field int",
            "net.Pool.Take method(<-chan struct{}) $1 // pointer",
            "net.Sink interface{'io.Closer'; Put(any) error}",
            "net.Sink.Put method(any) error",
        ]
    );
}

#[test]
fn programs_export_nothing_and_a_broken_declaration_is_told() {
    assert_eq!(exported("package main\nfunc Run() {}"), [""; 0]);
    assert_eq!(exported("//go:build ignore\n\npackage net\nfunc Run() {}"), [""; 0]);
    assert_eq!(exported("package net\nfunc A() {\n\tx := 1 ? 2\n}\nfunc B() {}").len(), 3);
    assert!(is_broken("package net\nfunc A( {\n}\nfunc B() {}"));
    assert!(is_broken("package net\nfunc A() {\n\nfunc B() {}"));
}

#[test]
fn a_file_that_is_too_involved_to_read_counts_as_broken() {
    assert!(is_broken(&format!("package a\nvar A {}int", "[]".repeat(100))));
    let chain = |length: usize| {
        let aliases = (0..length).map(|at| format!("type A{at} = map[A{next}]A{next}\n", next = at + 1));
        format!("package a\n{}type A{length} int", String::from_iter(aliases))
    };
    assert!(!is_broken(&chain(100)) && is_broken(&chain(1000)));
    assert!(!is_broken("package a\ntype A B\ntype B struct { *A; B; C }\ntype C interface { C; C }"));
}

#[test]
fn the_body_changes_with_the_code_alone() {
    let body = |files: &[(&str, &str)]| module(files).interface.body.unwrap();
    let code = "package a\nimport (\"os\"; \"io\")\nfunc F() { g(1, \"a b\"); h() }";
    let same = "// Package a.\npackage a\nimport \"io\"\nimport \"os\"\n\n// F.\nfunc F() {\n\tg(\n1, /* one */\n\"a b\",\n)\n\th()\n}\n";
    let extras = [("doc.go", "// Words.\npackage a"), ("examples/x/main.go", "package main\nfunc main() {}")];
    assert_eq!(body(&[("a.go", code)]), body(&[&[("b.go", same)], &extras[..]].concat()));
    for (from, to) in [("1", "2"), ("a b", "a  b"), ("os", "fmt"), ("func", "//go:linkname F x.F\nfunc")] {
        assert_ne!(body(&[("a.go", code)]), body(&[("a.go", &code.replace(from, to))]), "{to}");
    }
    assert_ne!(body(&[("a.go", code)]), body(&[("a.go", code), ("internal/x/x.go", "package x\nvar X = 1")]));
}

fn used(text: &str) -> Vec<String> {
    let packages =
        [("", "kit"), ("go-log", "log")].map(|(folder, name)| (folder.to_owned(), name.to_owned()));
    let names = GoNames {
        module: "acme.dev/kit/v2".into(),
        packages: packages.into(),
        members: ["Size".to_owned()].into(),
        reads_every_file: false,
    };
    let selected = selectors(text, &names);
    assert!(!selected.is_broken);
    selected.uses.iter().map(|it| format!("{} {}", it.line, it.name)).collect()
}

#[test]
fn a_selector_counts_unless_a_local_name_hides_the_import() {
    let text = r#"package app
        import ("acme.dev/kit/v2/go-log"; k "acme.dev/kit/v2"; "acme.dev/kit/v2x"; "os")
        func a(log log.Logger) { log.Hidden() }
        func b() {
            if log := log.New(); log.Hidden() { log.Hidden() }
            log.Print("kit.InText") // k.InComment
            for _, k := range k.All { k.Hidden() }
            _ = k.Pool[int]{Size: 1}
            _, _, _ = pool.Size, os.Size, v2x.Other
        }"#;
    assert_eq!(
        used(text),
        [
            "2 go-log",
            "2 .",
            "3 go-log.Logger",
            "5 go-log.New",
            "6 go-log.Print",
            "7 All",
            "8 Pool",
            "8 Pool.Size",
            "9 .Size"
        ]
    );
    assert_eq!(
        used("package app\nimport . `acme.dev/kit/v2`\nvar x, y = new(New() + 1), new([]int)"),
        ["2 .", "3 New"]
    );
}

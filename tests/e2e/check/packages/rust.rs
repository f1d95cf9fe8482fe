//! Rust.

use super::assert_edits;

#[tokio::test]
async fn rust() {
    let root = "mod parse;\npub mod net;\npub use parse::parse;\npub use inner::*;\n\
                #[macro_export]\nmacro_rules! shout { () => {} }\npub trait Sink { fn put(&self); }";
    let net = "#[derive(Clone, Debug)]\npub struct Client { port: u16 }\n\
               impl Client {\n    pub fn new() -> Self { todo!() }\n    pub fn send(&self, a: u8) {}\n}\n\
               pub enum Mode { Fast, Slow }\npub struct Point { pub x: u8 }\npub struct Unused;";
    let provider = [
        (
            "Cargo.toml",
            "[package]\nname = 'acme-lib'\n[features]\ndefault = ['std']\nstd = []\ntls = []\n[dependencies]\ninner = { path = 'inner' }",
        ),
        ("src/lib.rs", root),
        ("src/parse.rs", "pub fn parse(text: &str) -> u8 { 1 }\npub fn unreachable() {}"),
        ("src/net/mod.rs", net),
        ("inner/Cargo.toml", "[package]\nname = 'inner'"),
        ("inner/src/lib.rs", "pub const DEPTH: u8 = 1;"),
    ];
    let consumer = [
        (
            "Cargo.toml",
            "[package]\nname = 'app'\nrust-version = '1.70'\n[dependencies]\nkit = { package = 'acme-lib', version = '1', features = ['tls'] }",
        ),
        (
            "src/main.rs",
            "mod a;\nmod b;\nfn main() {\n    println!(\"{}\", kit::parse(\"a\"));\n    kit::shout!();\n    kit::DEPTH;\n}",
        ),
        (
            "src/a.rs",
            "use kit::net::{self, Client};\nfn f(c: Client) {\n    c.send(1);\n    Client::send(&c, 2);\n    net::Point { x: 1 };\n}",
        ),
        (
            "src/b.rs",
            "use kit::net::*;\nfn g(m: Mode) {\n    match m { Mode::Fast => {} Mode::Slow => {} }\n}\nimpl kit::Sink for u8 {}",
        ),
    ];
    let edits: &[_] = &[
        ("pub fn unreachable() {}", "", &[][..]),
        ("pub struct Unused;", "", &[]),
        ("port: u16", "host: String", &[]),
        ("DEPTH: u8 = 1", "DEPTH: u8 = 2", &[]),
        ("DEPTH", "LEVEL", &["src/main.rs 6"]),
        ("pub use parse::parse;", "pub(crate) use parse::parse;", &["src/main.rs 4"]),
        (
            "pub use parse::parse;",
            "#[cfg(feature = \"x\")]\npub use parse::parse;",
            &["? src/main.rs 4: another condition"],
        ),
        ("text: &str", "text: &str, base: u8", &["src/main.rs 4: without `base`"]),
        ("#[macro_export]", "", &["src/main.rs 5"]),
        ("a: u8)", "a: u8, b: u8)", &["src/a.rs 3", "src/a.rs 4"]),
        ("Clone, ", "", &["? src/a.rs 1: `impl Clone`"]),
        ("pub x: u8", "pub x: u8, pub y: u8", &["? src/a.rs 5"]),
        ("Fast, Slow", "Fast", &["src/b.rs 3"]),
        ("Fast, Slow", "Fast, Slow, Idle", &["? src/b.rs 3: a match must cover it"]),
        ("fn put(&self);", "fn put(&self); fn flush(&self);", &["? src/b.rs 5"]),
        ("fn put(&self);", "fn put(&self); fn flush(&self) {}", &[]),
        ("tls = []", "", &["Cargo.toml 5: asks for feature `tls`"]),
        ("default = ['std']", "", &["? Cargo.toml 5: no longer turns on `std`"]),
        ("[features]", "rust-version = '1.80'\n[features]", &["Cargo.toml 3: supports Rust 1.70"]),
    ];
    assert_edits(&provider, &consumer, edits).await;
}

//! The kinds of file that hold scripts or say where they lie.

use usedby_extract::read_json;

use super::{manifests, read::GRAMMAR};
use crate::read::manifests::facts;
use crate::read::{walk, words};
use crate::{Facts, Format, Language};

pub const TSCONFIG: &str = "tsconfig";

pub const FORMATS: &[Format] = &[
    Format::source("typescript", Language::TypeScript, &["*.ts", "*.mts", "*.cts"], typescript),
    Format::source("tsx", Language::TypeScript, &["*.tsx"], |text| {
        walk::read(text, tree_sitter_typescript::LANGUAGE_TSX.into(), &GRAMMAR)
    }),
    Format::source("javascript", Language::JavaScript, &["*.js", "*.mjs", "*.cjs", "*.jsx"], |text| {
        walk::read(text, tree_sitter_javascript::LANGUAGE.into(), &GRAMMAR)
    }),
    Format {
        is_markup: true,
        ..Format::source("component", Language::JavaScript, &["*.vue", "*.svelte"], component)
    },
    Format::other("package-json", &["package.json"], |text| {
        facts(text, manifests::package_json(&read_json(text)))
    }),
    Format::other(TSCONFIG, &["tsconfig*.json", "jsconfig.json"], |text| {
        facts(text, manifests::tsconfig(text))
    }),
];

fn typescript(text: &str) -> Facts {
    walk::read(text, tree_sitter_typescript::LANGUAGE_TYPESCRIPT.into(), &GRAMMAR)
}

/// Vue or Svelte: markup around scripts, which may use any of their symbols.
fn component(text: &str) -> Facts {
    let mut facts = typescript(&scripts_of(text));
    facts.symbols.iter_mut().for_each(|symbol| symbol.is_registered = true);
    Facts { words: words::distinct(words::with_hyphens(text)), ..facts }
}

/// The contents of the `<script>` elements, on their own lines.
pub fn scripts_of(text: &str) -> String {
    let (mut scripts, mut rest) = (String::new(), text);
    while let Some(open) = rest.find("<script")
        && let Some(length) = rest[open..].find('>')
    {
        let (markup, after) = rest.split_at(open + length + 1);
        let (script, after) = after.split_once("</script").unwrap_or((after, ""));
        scripts.extend(markup.matches('\n').chain([script, ";"]));
        rest = after;
    }
    scripts
}

//! C#.

mod api;
mod read;

use super::prelude::*;
use crate::facts::{GLOB, Manifest};
use crate::link::namespaces::Namespaces;
use crate::read::{manifests, words};
use crate::{EdgeKind, Facts};

pub static DEFINITION: Definition = Definition {
    family: Language::CSharp,
    formats: &[
        Format::source("csharp", Language::CSharp, &["*.cs"], |text| {
            let (text, left_out) = read::without_directives(text);
            let facts = walk::read(&text, tree_sitter_c_sharp::LANGUAGE.into(), &read::GRAMMAR);
            let hides_names = words::with_hyphens(&left_out).any(|word| !text.contains(word));
            Facts { is_partial: facts.is_partial || hides_names, ..facts }
        }),
        Format::other("csproj", &["*.csproj", "Directory.Build.props"], project),
    ],
    rules: |layout| Box::new(Namespaces::new(layout, Language::CSharp)),
    api: Some(&api::API),
    habits: Habits {
        standard_library: &["System"],
        unread_importers: &["F#", "Visual Basic", "Razor"],
        is_test: |name| name.ends_with("Test.cs") || name.ends_with("Tests.cs"),
        support_files: &["AssemblyInfo.cs", "GlobalUsings.cs", "Usings.cs", "GlobalSuppressions.cs"],
        code_loaders: &["GetTypes", "GetExportedTypes", "LoadFrom"],
        unimported: "nothing uses its types, and it is no entry point",
        nests_namespaces: true,
        has_scripts: false,
        finds_classes_by_base: true,
        finds_classes_by_name: true,
        ..Habits::USUAL
    },
};

/// A `Using` item is a `global using` of the project's files.
fn project(text: &str) -> Facts {
    let import = |(line, text): (u32, &str)| {
        let module =
            text.split_once("<Using ")?.1.split_once("Include=")?.1.split(['"', '\'']).nth(1)?.to_owned();
        Some(Import {
            module,
            name: Some(GLOB.to_owned()),
            alias: None,
            kind: EdgeKind::Import,
            is_exported: true,
            is_guarded: false,
            line,
        })
    };
    Facts {
        imports: (1..).zip(text.lines()).filter_map(import).collect(),
        ..manifests::facts(text, Manifest::default())
    }
}

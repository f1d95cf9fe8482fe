//! Java, and the family that it shares with Kotlin.

mod api;
mod read;

use super::kotlin;
use super::prelude::*;
use crate::link::namespaces::Namespaces;

pub static DEFINITION: Definition = Definition {
    family: Language::Java,
    formats: &[
        Format::source("java", Language::Java, &["*.java"], |text| {
            walk::read(text, tree_sitter_java::LANGUAGE.into(), &read::GRAMMAR)
        }),
        kotlin::FORMAT,
    ],
    rules: |layout| Box::new(Namespaces::new(layout, Language::Java)),
    api: Some(&api::API),
    habits: Habits {
        standard_library: &["java.", "javax.", "kotlin."],
        unread_importers: &["Scala", "Groovy", "Clojure"],
        is_test: |name| {
            ["Test.java", "Tests.java", "Test.kt", "Tests.kt"].iter().any(|end| name.ends_with(end))
        },
        support_files: &["package-info.java", "module-info.java"],
        code_loaders: &["ServiceLoader", "URLClassLoader", "pf4j"],
        has_scripts: false,
        finds_classes_by_base: true,
        finds_classes_by_name: true,
        ..Habits::USUAL
    },
};

//! Kotlin, whose files and Java's use each other's names.

pub mod api;
mod read;

use super::prelude::*;

pub const FORMAT: Format = Format::source("kotlin", Language::Kotlin, &["*.kt"], |text| {
    walk::read(text, tree_sitter_kotlin_ng::LANGUAGE.into(), &read::GRAMMAR)
});

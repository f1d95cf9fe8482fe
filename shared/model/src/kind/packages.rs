//! Libraries.

use super::{Profile, Rules, Versioning};
use crate::constraint::{Constraint, Operators, npm, python};
use crate::version::{Scheme, Written};

fn library(noun: &'static str, prefix: &'static str, osv: &'static str, purl: &'static str) -> Profile {
    Profile {
        prefix: Some(prefix),
        osv: Some(osv),
        purl: Some(purl),
        is_code: true,
        is_imported: true,
        has_exports: true,
        ..Profile::named(noun)
    }
}

pub struct GoModule;

impl Rules for GoModule {
    fn profile(&self) -> Profile {
        Profile {
            prefix: None,
            has_exports: false,
            versioning: Versioning::GoModule,
            ..library("Go module", "", "Go", "golang")
        }
    }
}

pub struct NpmPackage;

impl Rules for NpmPackage {
    fn profile(&self) -> Profile {
        library("npm package", "npm", "npm", "npm")
    }

    fn constraint(&self, text: &str) -> Option<Constraint> {
        npm::parse(text)
    }
}

pub struct PythonPackage;

impl Rules for PythonPackage {
    fn profile(&self) -> Profile {
        Profile { scheme: Scheme::Pep440, ..library("Python package", "python", "PyPI", "pypi") }
    }

    fn normalise(&self, name: String) -> String {
        Vec::from_iter(name.split(['-', '_', '.']).filter(|word| !word.is_empty())).join("-")
    }

    fn constraint(&self, text: &str) -> Option<Constraint> {
        python::parse(text)
    }
}

pub struct CargoCrate;

impl Rules for CargoCrate {
    fn profile(&self) -> Profile {
        library("crate", "cargo", "crates.io", "cargo")
    }

    fn normalise(&self, name: String) -> String {
        name.replace('_', "-")
    }

    fn constraint(&self, text: &str) -> Option<Constraint> {
        Constraint::of_operators(text, Operators::Cargo)
    }
}

pub struct MavenArtifact;

impl Rules for MavenArtifact {
    fn profile(&self) -> Profile {
        Profile {
            is_version_inherited: true,
            moving_suffix: Some("-SNAPSHOT"),
            ..library("Maven artifact", "maven", "Maven", "maven")
        }
    }

    fn name_in<'a>(&self, text: &'a str) -> &'a str {
        text.match_indices(':').nth(1).map_or(text, |(at, _)| &text[..at])
    }

    fn version(&self, text: &str) -> Option<Written> {
        Written::with_qualifier(text, false)
    }

    fn constraint(&self, text: &str) -> Option<Constraint> {
        Constraint::of_intervals(text, self, true)
    }
}

pub struct NugetPackage;

impl Rules for NugetPackage {
    fn profile(&self) -> Profile {
        Profile {
            is_version_inherited: true,
            takes_lowest: true,
            ..library("NuGet package", "nuget", "NuGet", "nuget")
        }
    }

    fn version(&self, text: &str) -> Option<Written> {
        Written::with_qualifier(text, true)
    }

    fn constraint(&self, text: &str) -> Option<Constraint> {
        Constraint::of_intervals(text, self, false)
    }
}

pub struct RubyGem;

impl Rules for RubyGem {
    fn profile(&self) -> Profile {
        Profile { is_imported: false, has_exports: false, ..library("gem", "gem", "RubyGems", "gem") }
    }

    fn version(&self, text: &str) -> Option<Written> {
        Written::with_qualifier(text, false)
    }

    fn constraint(&self, text: &str) -> Option<Constraint> {
        Constraint::of_terms(text, &|text| self.version(text), Operators::Pessimistic)
    }
}

pub struct ComposerPackage;

impl Rules for ComposerPackage {
    fn profile(&self) -> Profile {
        let profile = library("Composer package", "composer", "Packagist", "composer");
        Profile { has_exports: false, moving_suffix: Some("-dev"), ..profile }
    }

    fn constraint(&self, text: &str) -> Option<Constraint> {
        // A stability, an alias and a commit may follow the range.
        let range = text.split(" as ").next()?.split(['@', '#']).next()?;
        Constraint::of_operators(if range.is_empty() { "*" } else { range }, Operators::Pessimistic)
    }
}

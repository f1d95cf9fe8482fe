//! What usedby must know of a kind of artifact, beside how to read its manifests.

use crate::constraint::{Constraint, Dialect};
use crate::version::{Scheme, Written};

pub trait Rules: Sync {
    fn profile(&self) -> Profile;

    /// A name in lower case, as its registry compares it.
    fn normalise(&self, name: String) -> String {
        name
    }

    /// The name in what someone typed, without a version after it.
    fn name_in<'a>(&self, text: &'a str) -> &'a str {
        let mut ends = text.match_indices(['@', '=', '<', '>', '~', '[', ' ']).filter(|(at, _)| *at > 0);
        ends.next().map_or(text, |(at, _)| &text[..at])
    }

    fn version(&self, text: &str) -> Option<Written> {
        self.profile().scheme.parse(text)
    }

    fn constraint(&self, text: &str) -> Option<Constraint> {
        Constraint::of_operators(text, Default::default())
    }

    /// Whether the artifact at `path` is only for its own repository.
    fn is_internal(&self, _path: &str) -> bool {
        false
    }

    /// Whether the artifact at `path` is of no use unless something refers to it.
    fn needs_consumers(&self, _path: &str) -> bool {
        false
    }
}

#[derive(Clone, Copy)]
pub struct Profile {
    pub noun: &'static str,
    /// Of a kind that goes by a name in a registry. It keeps the names apart: `npm:@acme/ui`.
    pub prefix: Option<&'static str>,

    pub scheme: Scheme,
    pub versioning: Versioning,
    /// Without a version it does not take the newest: a parent that is not at hand sets one.
    pub is_version_inherited: bool,
    /// A range takes the lowest release that it allows, and not the highest.
    pub takes_lowest: bool,
    /// Ends a version that is published again and again.
    pub moving_suffix: Option<&'static str>,

    /// It goes into the image, the action and the hooks that are built beside it.
    pub is_code: bool,
    /// Its language is read, so a consumer's imports tell what it uses.
    pub is_imported: bool,
    /// `check` compares its exports, and looks them up in its consumers' code.
    pub has_exports: bool,
    /// Whoever has its repository as a submodule gets what it uses. Nobody runs a submodule's own CI.
    pub is_in_checkout: bool,
    /// It holds the folders below it, whatever else lies there.
    pub holds_subfolders: bool,

    /// It is gone as soon as its files no longer declare it.
    pub is_plainly_gone: bool,
    /// In its own name, and in those of its inputs and outputs.
    pub ignores_case: bool,
    /// What its ecosystem calls an input.
    pub input: &'static str,
    /// Its ecosystem's name in OSV advisories, and its type in package URLs.
    pub osv: Option<&'static str>,
    pub purl: Option<&'static str>,
}

/// How a written version selects a release. A range from a registry is always solved by [`Rules::constraint`].
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Versioning {
    GitRef,
    ImageTag,
    GoModule,
    Terraform(Dialect),
}

impl Profile {
    pub const fn named(noun: &'static str) -> Self {
        Self {
            noun,
            prefix: None,
            scheme: Scheme::Semver,
            versioning: Versioning::GitRef,
            is_version_inherited: false,
            takes_lowest: false,
            moving_suffix: None,
            is_code: false,
            is_imported: false,
            has_exports: false,
            is_in_checkout: true,
            holds_subfolders: false,
            is_plainly_gone: false,
            ignores_case: false,
            input: "input",
            osv: None,
            purl: None,
        }
    }
}

//! One folder for each language. It gives a [`Definition`], whose [`Rules`] say what its names mean.

mod rules;

mod csharp;
pub mod go;
mod java;
mod kotlin;
mod php;
mod python;
mod ruby;
mod rust;
pub(crate) mod script;

pub use rules::Rules;

use crate::Format;
use crate::link::layout::Layout;

macro_rules! languages {
    ($($variant:ident = $name:literal => $folder:ident,)*) => {
        usedby_model::named_enum! {
            pub enum Language { $($variant = $name,)* }
        }

        impl Language {
            pub(crate) fn definition(self) -> &'static Definition {
                match self { $(Self::$variant => &$folder::DEFINITION,)* }
            }
        }
    };
}

languages! {
    Python = "python" => python,
    TypeScript = "typescript" => script,
    JavaScript = "javascript" => script,
    Go = "go" => go,
    Rust = "rust" => rust,
    Java = "java" => java,
    Kotlin = "kotlin" => java,
    CSharp = "csharp" => csharp,
    Ruby = "ruby" => ruby,
    Php = "php" => php,
}

impl Language {
    /// The same for languages that can import each other.
    pub fn family(self) -> Self {
        self.definition().family
    }

    pub(crate) fn families() -> impl Iterator<Item = Self> {
        Self::ALL.iter().copied().filter(|language| language.family() == *language)
    }
}

/// What holds for a family of languages in any repository.
pub struct Definition {
    pub family: Language,
    /// Of its source files and its manifests.
    pub formats: &'static [Format],
    pub rules: for<'a> fn(&'a Layout<'a>) -> Box<dyn Rules<'a> + 'a>,
    pub habits: Habits,
    /// How its libraries are compared, where that is done by their exports.
    pub(crate) api: Option<&'static crate::package::Api>,
}

pub struct Habits {
    /// The starts of its standard library's names.
    pub standard_library: &'static [&'static str],
    /// The languages that are not read, and that can import it.
    pub unread_importers: &'static [&'static str],
    /// By a file's name, beyond the marks that all languages share.
    pub is_test: fn(&str) -> bool,
    pub support_files: &'static [&'static str],
    /// Words with which it loads code that was not there when the program was written.
    pub code_loaders: &'static [&'static str],
    /// The manifest that makes a folder a project of its own.
    pub project_file: Option<&'static str>,
    /// The file that is run when anything below its folder is imported.
    pub package_file: Option<&'static str>,
    /// The evidence for a file that nothing leads to.
    pub unimported: &'static str,
    /// An import names a folder, and brings all its files.
    pub imports_folders: bool,
    /// An import names a path, and gets only what that file exports.
    pub imports_files: bool,
    /// A module contains those in the folders below it.
    pub nests_modules: bool,
    /// A namespace has the names of those around it.
    pub nests_namespaces: bool,
    /// Its uses are read well enough to say that something has none.
    pub finds_dead_code: bool,
    /// A file without a `main` can be run.
    pub has_scripts: bool,
    /// Making a top-level value can run code.
    pub runs_initialisers: bool,
    pub finds_classes_by_base: bool,
    /// Frameworks find classes by their annotations, or by a setting such as `.MainActivity`.
    pub finds_classes_by_name: bool,
}

impl Habits {
    pub const USUAL: Self = Self {
        standard_library: &[],
        unread_importers: &[],
        is_test: |_| false,
        support_files: &[],
        code_loaders: &[],
        project_file: None,
        package_file: None,
        unimported: "nothing imports it, and it is no entry point",
        imports_folders: false,
        imports_files: false,
        nests_modules: false,
        nests_namespaces: false,
        finds_dead_code: true,
        has_scripts: true,
        runs_initialisers: true,
        finds_classes_by_base: false,
        finds_classes_by_name: false,
    };

    /// A file in no language has the usual ones.
    pub fn of(language: Option<Language>) -> &'static Self {
        language.map_or(&Self::USUAL, |language| &language.definition().habits)
    }
}

/// What every language's rules use.
mod prelude {
    pub(super) use usedby_model::path;

    pub(super) use super::{Definition, Habits, Rules};
    pub(super) use crate::facts::Import;
    pub(super) use crate::link::layout::Layout;
    pub(super) use crate::link::names::{Meaning, Names};
    pub(super) use crate::link::offers::Offered;
    pub(super) use crate::read::walk;
    pub(super) use crate::{FileId, Format, Language, Spot};
}

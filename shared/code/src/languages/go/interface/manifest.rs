//! What a `go.mod` adds to its module's API, and to a consumer's uses.

use std::collections::{BTreeMap, BTreeSet};

use usedby_extract::{GoMod, read_go_mod};
use usedby_model::go::{GO_LINE, Signature};
use usedby_model::interface::{Part, Use};
use usedby_model::lookup::{GoNames, go_symbol};
use usedby_model::path;

/// What Go assumes of a `go.mod` without a `go` line.
const DEFAULT_GO: &str = "1.16";

pub struct Manifest(GoMod);

impl Manifest {
    /// A scan reports what is wrong with it.
    pub fn read(text: &str) -> Self {
        Self(read_go_mod(text))
    }

    pub fn module(&self) -> &str {
        self.0.module.as_deref().unwrap_or_default()
    }

    fn go(&self) -> (u32, &str) {
        self.0.go.as_ref().map_or((1, DEFAULT_GO), |(line, version)| (*line, version))
    }

    /// The `go` line, and each required module whose types are in `api`.
    pub fn members<'a>(&self, api: impl Iterator<Item = &'a Signature>) -> BTreeMap<String, Signature> {
        let foreign = api.flat_map(|it| {
            it.head
                .split('\'')
                .skip(1)
                .step_by(2)
                .chain(it.notes.iter().filter_map(|(_, text)| text.split('\'').nth(1)))
        });
        let packages = BTreeSet::from_iter(foreign.filter_map(|name| Some(name.rsplit_once('.')?.0)));
        let modules = BTreeSet::from_iter(packages.into_iter().flat_map(path::prefixes));
        let exposed = self.0.requirements.iter().filter(|it| modules.contains(it.path.as_str()));
        let required = exposed.map(|it| {
            (format!("module {}", it.path), Signature::new(format!("module {}", series(&it.version))))
        });
        required.chain([(GO_LINE.to_owned(), Signature::new(format!("go {}", self.go().1)))]).collect()
    }

    /// The versions that the module runs with.
    pub fn behaviour(&self) -> impl Iterator<Item = String> {
        self.0.requirements.iter().map(|it| format!("{} {}", it.path, it.version))
    }
}

/// The part of a version within which its API stays compatible.
fn series(version: &str) -> &str {
    match version.strip_prefix("v0.") {
        Some(rest) if rest.starts_with("0.") || rest.contains('-') => version,
        Some(_) => version.rsplit_once('.').map_or(version, |(minor, _)| minor),
        None => version.split('.').next().unwrap_or(version),
    }
}

/// The `go` line of a consumer's `go.mod`, and the programs of `names.module` that it has as tools.
pub fn manifest_uses(text: &str, names: &GoNames) -> Vec<Use> {
    let manifest = Manifest::read(text);
    let tools = manifest.0.tools.iter().filter_map(|(line, tool)| {
        let folder = path::strip_folder(tool, &names.module).filter(|it| names.packages.contains_key(*it))?;
        Some(Use::new(Part::Symbol, &go_symbol(folder, ""), *line))
    });
    let (line, version) = manifest.go();
    tools.chain([Use { text: Some(version.to_owned()), ..Use::new(Part::Symbol, GO_LINE, line) }]).collect()
}

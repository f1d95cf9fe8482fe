//! A library's API, and what its consumers' code takes of it.
//!
//! Each language's folder has an `api` that turns a file into [`Declaration`]s and says which files a package
//! starts at. [`Builder`] follows their re-exports, and [`uses`] reads a consumer with the rules that link its code.

mod builder;
pub(crate) mod declaration;
mod inheritance;
mod runtime;
pub(crate) mod syntax;
mod uses;

use std::collections::{BTreeMap, BTreeSet, HashMap};
use std::rc::Rc;
use std::sync::Arc;

use usedby_extract::contract::{Tree, digest};
use usedby_model::contract::package::PackageContract;
use usedby_model::{Kind, path};

pub(crate) use self::builder::{Builder, of_namespaces};
use self::declaration::Declaration;
pub(crate) use self::inheritance::{CLOSED, inherit_constructors};
pub(crate) use self::runtime::Runtimes;
pub use self::uses::uses;
use crate::{Facts, Format, Language, unread_language};

/// A larger source file of a library counts as broken.
pub const MAX_BYTES: u64 = 8 << 20;
/// A build makes code of these.
const SCHEMAS: [&str; 7] = [".proto", ".thrift", ".avsc", ".fbs", ".graphqls", ".wsdl", ".g4"];

/// How one kind of package is read.
pub(crate) struct Api {
    pub kind: Kind,
    /// The manifests that say more of a package than its dependencies.
    pub manifests: &'static [&'static str],
    pub runtimes: Runtimes,
    /// Whether a source file, given from its package's folder, is part of what is published.
    pub is_shipped: fn(&str) -> bool,
    /// From a file's path and text.
    pub parse: fn(&str, &str) -> Option<Source>,
    /// Adds the package's files to a builder, and fills in the contract's roots, features and settings.
    pub assemble: fn(&Package, &mut Parsed, &mut PackageContract) -> Option<()>,
    /// The path in the contract of what a consumer imports: the package's `root`, and perhaps a file inside it.
    pub path: fn(root: &str, inside: &str) -> Vec<String>,
}

/// One file.
pub(crate) struct Source {
    pub module: Rc<Declaration>,
    /// Of all its tokens, and of its syntax errors if it has any.
    pub digest: String,
    pub errors: Option<String>,
}

/// By path and blob id, so that two revisions and several packages parse a file once.
#[derive(Default)]
pub struct Parsed(HashMap<(String, String), Option<Rc<Source>>>);

/// A package, and the others of its repository that come with it.
pub struct Package<'a> {
    pub kind: Kind,
    /// Its own comes first.
    pub folders: Vec<&'a str>,
    /// Those of all packages of its kind, which do not belong to one around them.
    pub neighbours: &'a BTreeSet<&'a str>,
    pub tree: &'a Tree<'a>,
}

fn language_of(kind: Kind) -> Option<(Language, &'static Api)> {
    Language::families().find_map(|it| Some((it, it.definition().api.filter(|api| api.kind == kind)?)))
}

/// Whether the text of a file can matter to a package of this kind, or to its use.
pub fn reads(kind: Kind, file: &str) -> bool {
    let Some((family, api)) = language_of(kind) else { return false };
    let (definition, name) = (family.definition(), path::file_name(file));
    definition.formats.iter().any(|format| format.fits(name))
        || api.manifests.contains(&name)
        || api.runtimes.is_declared_in(name)
        || unread_language(file).is_some_and(|it| definition.habits.unread_importers.contains(&it))
}

impl<'a> Package<'a> {
    /// Its API and a digest of its behaviour. `None` when it has no code that others can import.
    pub fn read(&self, parsed: &mut Parsed) -> Option<(PackageContract, String)> {
        let (mut contract, mut body) = (PackageContract::default(), Vec::new());
        (self.api().assemble)(self, parsed, &mut contract)?;
        for (folder, file, blob) in self.files() {
            let inside = path::strip_folder(file, folder).unwrap_or_default();
            if self.is_source(file) {
                if (self.api().is_shipped)(inside) {
                    let source = self.source(file, parsed);
                    let errors = source.as_ref().map_or(Some(blob.to_owned()), |it| it.errors.clone());
                    contract.broken_files.extend(errors.map(|errors| (file.to_owned(), errors)));
                    body.push((file, source.map(|it| it.digest.clone()).unwrap_or_default()));
                }
            } else if !usedby_extract::Format::of(file).is_some_and(usedby_extract::Format::is_lock) {
                body.push((file, blob.to_owned()));
                let is_code = unread_language(file).is_some()
                    && reads(self.kind, file)
                    && ![".ipynb", ".mdx"].iter().any(|it| file.ends_with(it));
                if is_code || SCHEMAS.iter().any(|end| file.ends_with(end)) {
                    contract.settings.insert(format!("{file}, which usedby does not read,"), blob.to_owned());
                }
            }
        }
        contract.runtime = path::up_to_root(self.folders[0]).find_map(|folder| {
            let beside = self.tree.within(folder).filter(|(file, _)| path::parent(file) == folder);
            beside.into_iter().find_map(|(file, _)| self.api().runtimes.of_library(file, self.tree.text))
        });
        Some((contract, digest(&body)))
    }

    fn api(&self) -> &'static Api {
        language_of(self.kind).expect("only such packages are read").1
    }

    pub(crate) fn is_source(&self, file: &str) -> bool {
        let family = Format::of(file).and_then(|format| format.language).map(Language::family);
        family.is_some() && family == language_of(self.kind).map(|(family, _)| family)
    }

    /// Each with its package's folder and its blob id, without docs, tests and examples.
    pub fn files(&self) -> impl Iterator<Item = (&'a str, &'a str, &'a str)> {
        self.folders.iter().flat_map(move |&folder| {
            let is_own = move |file: &str| {
                let home = path::up_to_root(path::parent(file)).find(|it| self.neighbours.contains(it));
                home == Some(folder)
                    && !path::is_incidental(path::strip_folder(file, folder).unwrap_or_default())
            };
            let own = self.tree.within(folder).filter(move |(file, _)| is_own(file));
            own.map(move |(file, blob)| (folder, file, blob))
        })
    }

    /// The source files that ship, each with its package's folder.
    pub(crate) fn sources(&self) -> impl Iterator<Item = (&'a str, &'a str)> {
        let all =
            self.files().filter(|(_, file, _)| self.is_source(file)).map(|(folder, file, _)| (folder, file));
        all.filter(|(folder, file)| {
            (self.api().is_shipped)(path::strip_folder(file, folder).unwrap_or_default())
        })
    }

    fn source(&self, file: &str, parsed: &mut Parsed) -> Option<Rc<Source>> {
        let blob = self.tree.blobs.get(file)?;
        let parse = || (self.api().parse)(file, &(self.tree.text)(file)?).map(Rc::new);
        parsed.0.entry((file.to_owned(), (*blob).to_owned())).or_insert_with(parse).clone()
    }

    /// The text of a manifest in its own folder.
    pub(crate) fn manifest(&self, name: &str) -> Option<String> {
        (self.tree.text)(&path::join(self.folders[0], name))
    }

    /// What a layout needs to tell where modules lie: all paths, and the facts of manifests and bundlers' settings.
    pub(crate) fn outline(&self) -> BTreeMap<String, Arc<Facts>> {
        let nothing = Arc::new(Facts::default());
        let above = self.folders.iter().flat_map(|folder| path::up_to_root(folder));
        let above = BTreeSet::from_iter(above);
        let is_near = |file: &str| {
            above.contains(path::parent(file)) || self.folders.iter().any(|it| path::is_within(file, it))
        };
        let facts = |file: &str| {
            let says_where =
                |it: &Format| reads(self.kind, file) && (it.language.is_none() || file.contains(".config."));
            let format = Format::of(file).filter(says_where)?;
            Some(Arc::new(crate::parse(format, (self.tree.text)(file)?.as_bytes())))
        };
        let near = self.tree.blobs.keys().filter(|file| is_near(file));
        near.map(|file| ((*file).to_owned(), facts(file).unwrap_or_else(|| Arc::clone(&nothing)))).collect()
    }
}

/// For languages whose paths are written out in full.
pub(crate) fn dotted(root: &str, _: &str) -> Vec<String> {
    root.split('.').map(str::to_owned).collect()
}

/// What every language's `api` uses.
pub(crate) mod prelude {
    pub(crate) use std::rc::Rc;

    pub(crate) use tree_sitter::Node;
    pub(crate) use usedby_extract::contract::digest;
    pub(crate) use usedby_model::contract::package::{
        Audience, ExportSort, Necessity, PackageContract, Parameter, Passing, Signature,
    };
    pub(crate) use usedby_model::{Kind, path};

    pub(crate) use super::declaration::{Alias, Declaration, PACKAGE};
    pub(crate) use super::syntax::Syntax;
    pub(crate) use super::{Api, Builder, Package, Parsed, Runtimes, Source};
    pub(crate) use crate::read::walk::{child_of_kind, fields, parts};
}

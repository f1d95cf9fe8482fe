//! Reads Go source files, which a scan leaves alone.

use std::collections::{BTreeMap, BTreeSet};

use anyhow::Result;
use usedby_extract::{Format, go_code};
use usedby_git::{Blob, File, Files, Selection};
use usedby_model::interface::{Interface, Surface};
use usedby_model::lookup::{GoNames, GoUses};
use usedby_model::{ForgeKind, Kind, path};

use crate::PathSelection;

/// Go code, and the files that say whose it is.
struct GoFiles<'a>(&'a PathSelection);

impl Selection for GoFiles<'_> {
    fn wants(&self, path: &str) -> bool {
        path.ends_with(".go") && !self.0.exclude.matches(path)
            || matches!(Format::of(path), Some(Format::GoMod | Format::CodeOwners))
    }

    fn skipped(&self, folder_name: &str) -> Option<&[&str]> {
        self.0.skipped(folder_name)
    }
}

/// One revision's Go files.
pub(crate) struct GoTree {
    pub files: Vec<File>,
    /// The folders that have a `go.mod`.
    modules: BTreeSet<String>,
}

impl GoTree {
    pub fn of(source: &dyn Files, paths: &PathSelection) -> Result<Self> {
        let files = source.list(&GoFiles(paths))?;
        let manifests = files.iter().filter(|file| path::file_name(&file.path) == "go.mod");
        Ok(Self { modules: manifests.map(|file| path::parent(&file.path).to_owned()).collect(), files })
    }

    /// Keeps the files that others can import and, given `changed`, only the packages that those lie in.
    pub fn exporting(mut self, changed: Option<&[String]>) -> Self {
        let folders = changed.map(|all| {
            BTreeSet::from_iter(all.iter().filter(|it| it.ends_with(".go")).map(|it| path::parent(it)))
        });
        let mut files = std::mem::take(&mut self.files);
        files.retain(|file| {
            self.place(file).is_some_and(|(_, inside)| go_code::is_importable(inside))
                && folders.as_ref().is_none_or(|folders| folders.contains(path::parent(&file.path)))
        });
        Self { files, ..self }
    }

    /// The folder of its module, and its path in there.
    fn place<'a>(&self, file: &'a File) -> Option<(&'a str, &'a str)> {
        let mut folders = path::up_to_root(path::parent(&file.path));
        let module = folders.find(|folder| self.modules.contains(*folder))?;
        Some((module, path::strip_folder(&file.path, module)?))
    }

    /// Whether a partial clone has them all.
    pub fn is_at_hand(&self, source: &dyn Files) -> bool {
        self.files.iter().all(|file| source.read(file, 0).is_ok_and(|blob| blob != Blob::Missing))
    }

    /// Gives each Go module of `surface` its interface.
    pub fn add_exports(&self, source: &dyn Files, surface: &mut Surface) -> Result<()> {
        let mut interfaces: BTreeMap<&str, Interface> = BTreeMap::new();
        for (file, (module, inside)) in self.files.iter().filter_map(|file| Some((file, self.place(file)?))) {
            let (interface, text) = (interfaces.entry(module).or_default(), text(source, file)?);
            let exports = text.map(|text| go_code::exports(path::parent(inside), &text));
            if exports.as_ref().is_none_or(|exports| exports.is_broken) {
                interface.is_partial = true;
                surface.broken_files.push(file.path.clone());
            }
            interface.members.extend(exports.into_iter().flat_map(|exports| exports.members));
        }
        for offer in surface.offers.iter_mut().filter(|offer| offer.key.kind == Kind::GoModule) {
            let mut interface = interfaces.remove(offer.key.path.as_str()).unwrap_or_default();
            // Files for different platforms declare the same names.
            interface.members.sort();
            interface.members.dedup_by(|a, b| a.name == b.name);
            offer.interface = Some(interface);
        }
        Ok(())
    }

    /// By `go.mod`.
    pub fn uses(
        &self,
        source: &dyn Files,
        names: &GoNames,
        forge: Option<ForgeKind>,
    ) -> Result<BTreeMap<String, GoUses>> {
        let (mut modules, mut codeowners) = (BTreeMap::<String, GoUses>::new(), BTreeMap::new());
        for file in &self.files {
            if Format::of(&file.path) == Some(Format::CodeOwners) {
                codeowners.extend(text(source, file)?.map(|text| (file.path.clone(), text)));
            }
            let Some((module, _)) = self.place(file).filter(|(_, inside)| go_code::is_source(inside)) else {
                continue;
            };
            let selected = text(source, file)?.map(|text| go_code::selectors(&text, names));
            let module = modules.entry(path::join(module, "go.mod")).or_default();
            if selected.as_ref().is_none_or(|selected| selected.is_broken) {
                module.unread_file.get_or_insert(file.path.clone());
            }
            module.uses.extend(selected.iter().flat_map(|it| &it.uses).map(|used| used.in_file(&file.path)));
        }
        for module in modules.values_mut() {
            let files = BTreeSet::from_iter(module.uses.iter().filter_map(|used| used.file.as_deref()));
            module.owners = usedby_extract::owners_of_files(&codeowners, forge, files.into_iter());
        }
        Ok(modules)
    }
}

/// `None` when it is too large, or not in this copy.
fn text(source: &dyn Files, file: &File) -> Result<Option<String>> {
    Ok(match source.read(file, go_code::MAX_BYTES)? {
        Blob::Bytes(bytes) => Some(usedby_extract::decode(&bytes).to_string()),
        Blob::TooLarge | Blob::Missing => None,
    })
}

//! Reads Go source files, which a scan leaves alone.

use std::collections::{BTreeMap, BTreeSet, HashMap};

use anyhow::Result;
use usedby_code::go::{self, Selected, SourceFile};
use usedby_extract::Format;
use usedby_git::{Blob, File, Files};
use usedby_model::interface::Surface;
use usedby_model::lookup::{GoNames, GoUses};
use usedby_model::{ForgeKind, Kind, path};

use crate::paths::{PathSelection, Where};

pub(crate) type Parsed = HashMap<String, SourceFile>;

/// One revision's Go files.
pub(crate) struct GoTree {
    pub files: Vec<File>,
    /// The folders that have a `go.mod`.
    modules: BTreeSet<String>,
}

impl GoTree {
    pub fn of(source: &dyn Files, paths: &PathSelection) -> Result<Self> {
        // Go code, and the files that say whose it is.
        let files = source.list(&Where(paths, |file: &str| {
            file.ends_with(".go") && !paths.exclude.matches(file)
                || matches!(Format::of(file), Some(Format::GoMod | Format::CodeOwners))
        }))?;
        let manifests = files.iter().filter(|file| path::file_name(&file.path) == "go.mod");
        Ok(Self { modules: manifests.map(|file| path::parent(&file.path).to_owned()).collect(), files })
    }

    /// Keeps the files that modules ship and, given `changed`, only those of the modules that it touches. A change in
    /// one package reaches consumers through any other, so a module is read whole.
    pub fn exporting(mut self, changed: Option<&[String]>) -> Self {
        let touched = changed.map(|all| {
            let folders = all.iter().flat_map(|file| match path::parent(file) {
                // A `go.mod` that comes or goes moves packages between its module and the one around it.
                folder if path::file_name(file) == "go.mod" => vec![folder, path::parent(folder)],
                folder if self.place_of(file).is_some_and(|(_, inside)| go::is_shipped(inside)) => {
                    vec![folder]
                }
                _ => Vec::new(),
            });
            BTreeSet::from_iter(folders.filter_map(|folder| self.module_of(folder)))
        });
        let mut files = std::mem::take(&mut self.files);
        files.retain(|file| {
            self.place_of(&file.path).is_some_and(|(module, inside)| {
                (inside == "go.mod" || go::is_shipped(inside))
                    && touched.as_ref().is_none_or(|it| it.contains(module))
            })
        });
        Self { files, ..self }
    }

    fn module_of<'a>(&self, folder: &'a str) -> Option<&'a str> {
        path::up_to_root(folder).find(|folder| self.modules.contains(*folder))
    }

    /// The folder of its module, and its path in there.
    fn place_of<'a>(&self, file: &'a str) -> Option<(&'a str, &'a str)> {
        let module = self.module_of(path::parent(file))?;
        Some((module, path::strip_folder(file, module)?))
    }

    /// Whether a partial clone has them all.
    pub fn is_at_hand(&self, source: &dyn Files) -> bool {
        self.files.iter().all(|file| source.read(file, 0).is_ok_and(|blob| blob != Blob::Missing))
    }

    /// Gives each Go module of `surface` its interface. `parsed` keeps files by blob, for another revision.
    pub fn add_exports(&self, source: &dyn Files, surface: &mut Surface, parsed: &mut Parsed) -> Result<()> {
        let mut modules: BTreeMap<&str, (String, Vec<_>)> = BTreeMap::new();
        for file in &self.files {
            let Some((module, inside)) = self.place_of(&file.path) else { continue };
            let (go_mod, files) = modules.entry(module).or_default();
            if inside == "go.mod" {
                *go_mod = text(source, file)?.unwrap_or_default();
                continue;
            }
            if !parsed.contains_key(&file.blob) {
                let read =
                    text(source, file)?.map_or_else(SourceFile::unread, |text| SourceFile::read(&text));
                parsed.insert(file.blob.clone(), read);
            }
            files.push((inside, &file.blob));
        }
        for offer in surface.offers.iter_mut().filter(|offer| offer.key.kind == Kind::GoModule) {
            let api = modules.get(offer.key.path.as_str()).map(|(go_mod, files)| {
                go::api(go_mod, &Vec::from_iter(files.iter().map(|(inside, blob)| (*inside, &parsed[*blob]))))
            });
            let broken = api.iter().flat_map(|api| &api.broken_files);
            surface.broken_files.extend(broken.map(|inside| path::join(&offer.key.path, inside)));
            offer.interface = Some(api.map(|api| api.interface).unwrap_or_default());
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
        // A struct's shape only matters to a module that imports a package which leads to it.
        let (mut importers, by_name) =
            (BTreeSet::new(), GoNames { reads_every_file: false, ..names.clone() });
        for file in self.files.iter().filter(|_| names.reads_every_file) {
            if let Some((module, _)) = self
                .place_of(&file.path)
                .filter(|(module, inside)| go::is_source(inside) && !importers.contains(module))
                && text(source, file)?.is_some_and(|text| go::may_import(&text, names))
            {
                importers.insert(module);
            }
        }
        for file in &self.files {
            if Format::of(&file.path) == Some(Format::CodeOwners) {
                codeowners.extend(text(source, file)?.map(|text| (file.path.clone(), text)));
            }
            let is_read = |(_, inside): &(&str, &str)| *inside == "go.mod" || go::is_source(inside);
            let Some((module, inside)) = self.place_of(&file.path).filter(is_read) else { continue };
            let selected = text(source, file)?.map(|text| match inside {
                "go.mod" => Selected { uses: go::manifest_uses(&text, names), is_broken: false },
                _ => go::selectors(&text, if importers.contains(module) { names } else { &by_name }),
            });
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
    Ok(match source.read(file, go::MAX_BYTES)? {
        Blob::Bytes(bytes) => Some(usedby_extract::decode(&bytes).to_string()),
        Blob::TooLarge | Blob::Missing => None,
    })
}

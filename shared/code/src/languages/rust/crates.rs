//! Rust's crates, and the trees that `mod` makes of their files.

use std::collections::HashMap;

use usedby_model::path;

use crate::link::layout::{Layout, closeness};
use crate::{EdgeKind, FileId, Language};

const TARGET_FOLDERS: &[&str] = &["src/bin", "tests", "examples", "benches"];

pub struct Library<'a> {
    pub name: &'a str,
    pub root: FileId,
    pub is_private: bool,
}

pub struct Crates<'a> {
    layout: &'a Layout<'a>,
    pub libraries: Vec<Library<'a>>,
    pub roots: Vec<FileId>,
    parents: HashMap<FileId, FileId>,
    /// The file that each `mod` declaration stands for.
    children: HashMap<(FileId, &'a str), FileId>,
}

impl<'a> Crates<'a> {
    pub fn new(layout: &'a Layout<'a>) -> Self {
        let (mut libraries, mut roots) = (Vec::new(), Vec::new());
        // Crates from outside use these, although they are never published.
        let patches = layout.manifests("Cargo.toml").flat_map(|(folder, manifest)| {
            manifest.patches.iter().map(move |patch| path::join(folder, patch))
        });
        let patches = Vec::from_iter(patches);
        for (folder, manifest) in layout.manifests("Cargo.toml") {
            let root = manifest.library.first().and_then(|file| layout.id_in(folder, file));
            if let Some((name, root)) = manifest.name.as_deref().zip(root) {
                let is_private = manifest.is_private && !patches.iter().any(|patch| patch == folder);
                libraries.push(Library { name, root, is_private });
            }
            roots.extend(manifest.programs.iter().filter_map(|file| layout.id_in(folder, file)).chain(root));
        }
        roots.extend(layout.written_in(Language::Rust).filter(|file| is_target(layout, *file)));
        roots.sort_unstable();
        roots.dedup();
        let mut rust = Self { layout, libraries, roots, parents: HashMap::new(), children: HashMap::new() };
        let mut open = Vec::from_iter(rust.roots.iter().map(|root| (*root, true)));
        while let Some((file, owns_folder)) = open.pop() {
            let declared = layout.facts(file).imports.iter();
            for import in
                declared.filter(|import| import.kind == EdgeKind::Module && !import.module.is_empty())
            {
                let is_given = import.module.ends_with(".rs");
                let folder = match owns_folder
                    || is_given && layout.id_in(layout.folder(file), &import.module).is_some()
                {
                    true => layout.folder(file),
                    false => layout.path(file).trim_end_matches(".rs"),
                };
                let find = |end: &&str| layout.id_in(folder, &format!("{}{end}", import.module));
                let Some(child) = [".rs", "/mod.rs", ""].iter().find_map(find) else { continue };
                rust.children.insert((file, &import.module), child);
                if rust.roots.binary_search(&child).is_err() && !rust.parents.contains_key(&child) {
                    rust.parents.insert(child, file);
                    open.push((child, is_given || path::file_name(layout.path(child)) == "mod.rs"));
                }
            }
        }
        rust
    }

    pub fn child(&self, file: FileId, module: &'a str) -> Option<FileId> {
        if module.is_empty() { Some(file) } else { self.children.get(&(file, module)).copied() }
    }

    pub fn parent(&self, file: FileId) -> Option<FileId> {
        self.parents.get(&file).copied()
    }

    pub fn root(&self, file: FileId) -> FileId {
        std::iter::successors(Some(file), |file| self.parent(*file)).last().unwrap_or(file)
    }

    /// The crate's own name, where the manifest of `from` gives it another.
    pub fn crate_name<'n>(&self, from: FileId, name: &'n str) -> &'n str
    where
        'a: 'n,
    {
        let aliases =
            self.layout.manifest_above(from, "Cargo.toml").into_iter().flat_map(|(_, it)| &it.aliases);
        aliases
            .into_iter()
            .find(|(alias, _)| alias == name)
            .and_then(|(_, real)| real.first())
            .map_or(name, |real| real)
    }

    pub fn library(&self, from: FileId, name: &str) -> Option<FileId> {
        let named = self.libraries.iter().filter(|library| library.name == name).map(|library| library.root);
        named.max_by_key(|root| closeness(self.layout.path(*root), self.layout.path(from)))
    }
}

/// Whether Cargo builds it without being told.
fn is_target(layout: &Layout, file: FileId) -> bool {
    let Some((folder, _)) = layout.manifest_above(file, "Cargo.toml") else {
        return ["main.rs", "lib.rs"].contains(&path::file_name(layout.path(file)));
    };
    let inside = path::strip_folder(layout.path(file), folder).unwrap_or_default();
    let target = inside.strip_suffix("/main.rs").filter(|target| !TARGET_FOLDERS.contains(target));
    ["src/main.rs", "build.rs"].contains(&inside)
        || TARGET_FOLDERS.contains(&path::parent(target.unwrap_or(inside)))
}

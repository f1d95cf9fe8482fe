//! Go modules and workspaces.

mod syntax;
#[cfg(test)]
mod tests;

use std::collections::{BTreeMap, BTreeSet};

pub use syntax::Content;
pub(crate) use syntax::parse;
use usedby_model::{Address, ArtifactKey, GoPath, Kind, Reference, Replacement, path};

use self::syntax::Requirement;
use crate::facts::{Files, nearest};
use crate::{Format, Output};

type File<'a> = crate::facts::File<'a, Content>;

const VENDOR_LIST: &str = "vendor/modules.txt";

pub(crate) fn format_of(file: &str) -> Option<Format> {
    match path::file_name(file) {
        "go.mod" => Some(Format::GoMod),
        "go.work" => Some(Format::GoWork),
        "modules.txt" if path::file_name(path::parent(file)) == "vendor" => Some(Format::GoVendor),
        _ => None,
    }
}

pub(crate) fn assemble(files: &Files<Content>, output: &mut Output) {
    let of_format = |format| files.values().filter(move |file| file.format == format);
    let workspaces: BTreeMap<_, _> =
        of_format(Format::GoWork).map(|file| (file.path, Workspace::new(files, file))).collect();
    for module in of_format(Format::GoMod) {
        let key = ArtifactKey::new(Kind::GoModule, module.folder());
        output.artifact(key.clone(), module.content.module.clone(), module.path);

        let workspace = nearest(files, module.folder(), "go.work").map(|file| &workspaces[file.path]);
        if workspace.is_some_and(|workspace| workspace.file.is_broken) {
            output.incomplete(module.path);
        }
        let workspace = workspace.filter(|workspace| workspace.folders.contains(module.folder()));
        let vendor_lists: Vec<&File> = std::iter::once(module)
            .chain(workspace.map(|workspace| workspace.file))
            .filter_map(|file| files.get(path::join(file.folder(), VENDOR_LIST).as_str()))
            .collect();
        // Since Go 1.17, `go mod tidy` lists every module that is built. An indirect one shows that it was run.
        let minor = module
            .content
            .go
            .as_ref()
            .and_then(|(_, version)| version.split(['.', 'r', 'b']).nth(1)?.parse::<u32>().ok());
        let is_complete = minor >= Some(17) && module.content.requirements.iter().any(|it| it.indirect);
        for requirement in &module.content.requirements {
            let (address, replacement) = locate(requirement, module, workspace);
            output.reference(Reference {
                version: Some(requirement.version.clone()),
                replacement,
                indirect: requirement.indirect,
                authority: is_complete.then_some(usedby_model::Authority::Complete),
                vendored: vendor_lists.iter().any(|list| list.content.vendored.contains(&requirement.path)),
                ..Reference::new(
                    module.path,
                    requirement.line,
                    Kind::GoModule,
                    &requirement.path,
                    address,
                    key.clone(),
                )
            });
        }
    }
}

struct Workspace<'a> {
    file: &'a File<'a>,
    folders: BTreeSet<String>,
    /// The folder of each member, by its module path.
    members: BTreeMap<&'a str, &'a str>,
}

impl<'a> Workspace<'a> {
    fn new(files: &'a Files<Content>, file: &'a File) -> Self {
        let folders: BTreeSet<_> =
            file.content.uses.iter().map(|used| path::join(file.folder(), used)).collect();
        let manifests = folders.iter().filter_map(|folder| files.get(path::join(folder, "go.mod").as_str()));
        let members = manifests
            .filter_map(|member| Some((member.content.module.as_deref()?, member.folder())))
            .collect();
        Self { file, folders, members }
    }
}

/// A workspace's members win over its replacements, and those over the module's own.
fn locate(
    required: &Requirement,
    module: &File,
    workspace: Option<&Workspace>,
) -> (Address, Option<Replacement>) {
    let mut declarers = workspace.map(|workspace| workspace.file).into_iter().chain([module]);
    let replaced = declarers.find_map(|file| Some((file.folder(), file.content.replacement_of(required)?)));
    let go = |module: &str| Address::Go { module: GoPath(module.to_owned()) };
    let address = match replaced {
        None => go(&required.path),
        Some((_, replacement)) if replacement.version.is_some() => go(&replacement.path),
        Some((base, replacement)) => {
            let path = path::join(base, &replacement.path);
            let is_inside = replacement.path.starts_with('.') && !path::leaves_repository(&path);
            if is_inside { Address::Local { path } } else { go(&required.path) }
        }
    };
    let replacement = replaced.map(|(_, replacement)| replacement.clone());
    match workspace.and_then(|workspace| workspace.members.get(required.path.as_str())) {
        Some(&folder) => {
            let member = Address::Local { path: folder.to_owned() };
            let replacement = replacement.filter(|_| address == member);
            (member, replacement)
        }
        None => (address, replacement),
    }
}

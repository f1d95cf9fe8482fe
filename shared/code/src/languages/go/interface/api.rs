//! A module's API: its exported names, and the types that those lead to although no consumer can name them.

use std::collections::{BTreeMap, BTreeSet};

use usedby_model::go::{Note, Signature, elements, method, own_types, split_head};
use usedby_model::interface::{Interface, Member, Part};
use usedby_model::lookup::go_symbol;
use usedby_model::path;

use super::declarations::{Declaration, SourceFile};
use super::manifest::Manifest;
use super::members::{Types, Variant};
use super::names::{Names, Scope, id, instance};
use super::{digest, is_exported};

/// What lies in these is not the module's behaviour.
const SHOWCASES: [&str; 7] = ["example", "examples", "doc", "docs", "test", "tests", "e2e"];

pub struct Api {
    pub interface: Interface,
    /// By their paths in the module.
    pub broken_files: Vec<String>,
}

/// `files` has every file that the module ships, by its path in there.
pub fn api(go_mod: &str, files: &[(&str, &SourceFile)]) -> Api {
    let manifest = Manifest::read(go_mod);
    let is_program = |file: &SourceFile| file.package.as_deref() == Some("main");
    let built = files.iter().filter(|(_, file)| file.package.is_some());
    let (programs, libraries): (Vec<_>, Vec<_>) =
        built.map(|(path, file)| Scope::new(path, file)).partition(|it| is_program(it.file));
    let names = Names::new(manifest.module(), &libraries);

    let mut signatures = symbols(&names, &Types::new(&names, &libraries), &libraries);
    signatures.extend(packages(&libraries, &programs));
    let required = manifest.members(signatures.values());
    signatures.extend(required);
    let members = signatures.into_iter().map(|(name, signature)| Member {
        signature: Some(signature.to_string()),
        ..Member::new(Part::Symbol, &name)
    });

    let broken = files.iter().filter(|(_, file)| file.is_broken).map(|(path, _)| *path);
    let broken_files = Vec::from_iter(broken.chain(names.unread.take()).map(str::to_owned));
    let interface = Interface {
        members: members.collect(),
        is_partial: !broken_files.is_empty(),
        body: Some(behaviour(&manifest, &libraries, &programs)),
        ..Interface::default()
    };
    Api { interface, broken_files }
}

fn is_public(scope: &Scope) -> bool {
    !scope.folder().split('/').any(|name| name == "internal")
}

fn symbols(names: &Names, types: &Types, scopes: &[Scope]) -> BTreeMap<String, Signature> {
    let exported = scopes.iter().filter(|scope| is_public(scope)).flat_map(|scope| {
        let declared =
            scope.file.declarations.iter().filter(|(_, it)| !matches!(it, Declaration::Method { .. }));
        declared.filter(|(name, _)| is_exported(name)).map(|(name, _)| id(scope.folder(), name))
    });
    let exported = BTreeSet::from_iter(exported);
    let (mut all, mut unexported_methods) = (BTreeMap::new(), Vec::new());
    let (mut seen, mut waiting) = (exported.clone(), Vec::from_iter(exported.iter().cloned()));
    while let Some(id) = waiting.pop() {
        for (name, variants) in declared_as(names, types, &id) {
            let mut signature = merge(variants);
            let spelled = signature.to_string();
            waiting.extend(own_types(&spelled).map(str::to_owned).filter(|other| seen.insert(other.clone())));
            signature.notes.extend((!exported.contains(&id)).then_some((Note::Hidden, String::new())));
            match name.as_str() {
                "" => drop(all.insert(id.clone(), signature)),
                _ if is_exported(&name) => drop(all.insert(format!("{id}.{name}"), signature)),
                _ => unexported_methods.push((format!("{id}.{name}"), name, signature)),
            }
        }
    }
    // An unexported method matters only where an interface of the API asks for it.
    let interfaces = all.values().filter(|it| split_head(&it.head).0 == "interface");
    let asked_for = BTreeSet::from_iter(
        interfaces.flat_map(|it| elements(&it.head)).filter_map(|it| Some(method(it)?.0.to_owned())),
    );
    all.extend(
        unexported_methods
            .into_iter()
            .filter(|(_, name, _)| asked_for.contains(name))
            .map(|(id, _, it)| (id, it)),
    );
    all
}

/// The name itself under `""`, and a type's methods and fields under theirs.
fn declared_as<'a>(names: &Names<'a>, types: &Types, id: &str) -> BTreeMap<String, Vec<Variant>> {
    let (mut all, own) = (BTreeMap::<String, Vec<Variant>>::new(), format!("\"{id}\""));
    let mut is_defined = false;
    for declared @ (scope, declaration) in names.variants(id) {
        let meaning = names.meaning_of(id, *declared);
        let signature = match declaration {
            Declaration::Func(_) => Signature::new(meaning),
            Declaration::Const { .. } => {
                let (of, value) = meaning.rsplit_once('#').unwrap_or(("", &meaning));
                Signature::new(format!("const {of}").trim_end()).with(Note::Value, value)
            }
            Declaration::Type { .. } if meaning == own => {
                is_defined = true;
                continue;
            }
            Declaration::Type { .. } if instance(&meaning).is_some() => {
                for (name, variants) in types.members(&meaning) {
                    let as_alias = |(constraint, signature): Variant| {
                        let signature =
                            if name.is_empty() { signature.with(Note::AliasOf, &meaning) } else { signature };
                        (scope.constraint.clone().or(constraint), signature)
                    };
                    all.entry(name.clone()).or_default().extend(variants.into_iter().map(as_alias));
                }
                continue;
            }
            Declaration::Type { .. } => Signature::new(format!("alias {meaning}")),
            _ => Signature::new(format!("var {meaning}")),
        };
        all.entry(String::new()).or_default().push((scope.constraint.clone(), signature));
    }
    for (name, variants) in if is_defined { types.members(&own) } else { BTreeMap::new() } {
        all.entry(name).or_default().extend(variants);
    }
    all.retain(|_, variants| !variants.is_empty());
    all
}

/// One signature for all the declarations of a name.
fn merge(mut variants: Vec<Variant>) -> Signature {
    variants.sort();
    let first = variants.first().map(|(_, signature)| signature.clone()).unwrap_or_default();
    let has_both = |tag: &str| {
        variants.iter().any(|(other, _)| other.as_deref().and_then(|it| it.strip_prefix('!')) == Some(tag))
    };
    let is_everywhere = variants.iter().any(|(constraint, _)| constraint.as_deref().is_none_or(has_both));
    let are_alike = variants.iter().all(|(_, signature)| *signature == first);
    if is_everywhere && are_alike {
        return first;
    }
    variants.iter().fold(first, |merged, (constraint, signature)| {
        let own = if are_alike {
            String::new()
        } else {
            format!(": {}", signature.to_string().replace(" //", ","))
        };
        merged.with(Note::BuiltFor, &format!("{}{own}", constraint.as_deref().unwrap_or("all")))
    })
}

/// A program counts where a consumer would run it as a tool: at the root and under `cmd`.
fn packages(libraries: &[Scope], programs: &[Scope]) -> BTreeMap<String, Signature> {
    let folders = BTreeSet::from_iter(libraries.iter().map(Scope::folder));
    let is_tool = |it: &&Scope| {
        !folders.contains(it.folder()) && (it.folder().is_empty() || path::is_within(it.folder(), "cmd"))
    };
    let mut all: BTreeMap<_, Vec<Variant>> = BTreeMap::new();
    for scope in libraries.iter().chain(programs.iter().filter(is_tool)).filter(|scope| is_public(scope)) {
        let head = format!("package {}", scope.file.package.as_deref().unwrap_or_default());
        all.entry(go_symbol(scope.folder(), ""))
            .or_default()
            .push((scope.constraint.clone(), Signature::new(head)));
    }
    all.into_iter().map(|(name, variants)| (name, merge(variants))).collect()
}

fn behaviour(manifest: &Manifest, libraries: &[Scope], programs: &[Scope]) -> String {
    let is_showcase = |scope: &Scope| scope.folder().split('/').any(|name| SHOWCASES.contains(&name));
    // A package that the module's own code imports is no showcase, whatever its folder is called.
    let imports = libraries.iter().filter(|it| !is_showcase(it)).flat_map(|it| &it.file.imports);
    let imported =
        BTreeSet::from_iter(imports.filter_map(|(path, _)| path::strip_folder(path, manifest.module())));
    let counted =
        libraries.iter().chain(programs).filter(|it| !is_showcase(it) || imported.contains(it.folder()));
    let each = counted
        .filter_map(|it| Some(format!("{} {:?} {}", it.folder(), it.constraint, it.file.body.as_ref()?)));
    digest(BTreeSet::from_iter(each.chain(manifest.behaviour())))
}

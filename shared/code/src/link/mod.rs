//! Joins the facts of a repository's files by each language's rules.

pub mod edges;
pub mod globs;
pub mod layout;
mod mentions;
mod named;
pub mod names;
pub mod namesakes;
pub mod namespaces;
pub mod offers;
pub mod packages;
pub mod roles;

use std::collections::{BTreeMap, HashSet};
use std::sync::Arc;

use crate::{CodeGraph, Definition, Facts, FileId, Role, SourceFile, Spot, SymbolKind, Usage};
use layout::Layout;
use names::Names;
use namesakes::Namesakes;

/// `files` holds every file of the repository, with empty facts for those that have no [`crate::Format`].
pub fn link(files: &BTreeMap<String, Arc<Facts>>) -> CodeGraph {
    let layout = Layout::new(files);
    let names = Names::new(&layout);
    let found = edges::find(&names);
    let offered = offers::find(&names);
    let roles = roles::find(&names);
    let mentioned = mentions::find(&names, &found, &roles);
    let namesakes = Namesakes::new(&names, &found);
    // Whatever starts at a script may call all that it passes on. A package's users are known, and are asked.
    let is_started = |file: &FileId| {
        (roles[*file] != Role::Source || mentioned.files.contains_key(file))
            && !offered.public.contains(&Spot(*file, None))
    };
    let started =
        (0..layout.files.len()).filter(|file| layout.habits(*file).imports_files).filter(is_started);
    let passed_on: HashSet<Spot> = started.flat_map(|file| offers::passed_on(&names, file)).collect();
    let file = |(id, source): (usize, &layout::Source)| {
        let (facts, habits) = (source.facts, layout.habits(id));
        let exported: HashSet<&str> = facts.exports.iter().map(|(_, local)| local.as_str()).collect();
        let framework_names =
            names.rules(id).map(|rules| rules.framework_names(&names, id)).unwrap_or_default();
        // What a script that is no module defines is global, for any page or other script to use. A compiler checks
        // the dialects of a family, so this is for its plain language alone.
        let is_global = source.language == layout.family(id)
            && habits.imports_files
            && facts.imports.is_empty()
            && exported.is_empty()
            && facts.symbols.iter().all(|symbol| !symbol.is_exported);
        let callers: HashSet<u32> =
            facts.uses.iter().filter(|it| it.is_call()).filter_map(|it| it.within).collect();
        let definition = |(index, symbol): (usize, &crate::facts::Symbol)| {
            let spot = names.first_of(Spot(id, Some(index as u32)));
            let is_named =
                found.loose_names.contains(&*symbol.name) || mentioned.names.contains(&*symbol.name);
            let usage = match found.usage.get(&spot) {
                _ if symbol.is_registered || found.taken_whole.contains(&id) && symbol.is_exported => {
                    Usage::Elsewhere
                }
                _ if found.taken_whole.contains(&id) && exported.contains(&*symbol.name) => Usage::Elsewhere,
                _ if framework_names.contains(&*symbol.name) => Usage::Elsewhere,
                _ if mentioned.symbols.contains(&spot) || passed_on.contains(&spot) => Usage::Elsewhere,
                Some(usage) => *usage,
                None if is_named || is_global || facts.reads_own_names => Usage::Name,
                None => Usage::None,
            };
            Definition {
                name: symbol.full_name(),
                kind: symbol.kind,
                line: symbol.line,
                end_line: symbol.end_line,
                is_exported: symbol.is_exported || symbol.owner.is_none() && exported.contains(&*symbol.name),
                is_public: offered.public.contains(&spot),
                is_derived: !symbol.bases.is_empty() && habits.finds_classes_by_base,
                has_effect: symbol.kind == SymbolKind::Value
                    && habits.runs_initialisers
                    && callers.contains(&(index as u32)),
                usage,
                namesake: if usage == Usage::None { namesakes.of_symbol(id, symbol) } else { None },
            }
        };
        SourceFile {
            path: source.path.to_owned(),
            language: source.language,
            role: roles[id],
            lines: facts.lines,
            branches: facts.branches,
            symbols: facts.symbols.iter().enumerate().map(definition).collect(),
            is_public: offered.public.contains(&Spot(id, None)),
            is_partial: facts.is_partial || names.is_cut(id),
            has_tests: facts.has_tests || roles[id] == Role::Test && roles::is_run_as_test(source.path),
            loads_plugins: mentions::loads_plugins(&layout, id),
            mention: mentioned.files.get(&id).copied(),
            namesake: if roles[id] == Role::Source { namesakes.of_file(id) } else { None },
            notes: facts.notes.clone(),
            decision: facts.decision.clone(),
        }
    };
    CodeGraph {
        files: layout.files.iter().enumerate().map(file).collect(),
        edges: found.edges.into_values().collect(),
        references: found.references,
        offers: offered.offers,
        outside: found.outside,
        excluded: 0,
    }
}

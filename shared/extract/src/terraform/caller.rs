//! What each `module` block takes of the module that it calls, and what surrounds it.

use std::collections::BTreeMap;

use usedby_model::contract::{Context, Line, Manner, ModuleCaller, Move, Reading, Step};
use usedby_model::interface::{Call, Part, Use};

use super::content::{Content, Module};
use super::{File, LocalCalls};
use crate::input::hcl::{Attribute, Body, Traversal};
use crate::prelude::*;

pub const META_ARGUMENTS: [&str; 7] =
    ["source", "version", "count", "for_each", "providers", "depends_on", "lifecycle"];
/// A module that has a `provider` block cannot be called with these.
pub const EXPANDING_ARGUMENTS: [&str; 3] = ["count", "for_each", "depends_on"];

/// Those of one `module` block.
#[derive(Debug, Clone, Default, Serialize, Deserialize)]
pub struct Arguments {
    inputs: Vec<Use>,
    /// The first of [`EXPANDING_ARGUMENTS`] that it has, and its line.
    expanding: Option<(String, u32)>,
    providers: Vec<String>,
    is_disabled: bool,
}

impl Arguments {
    pub fn read(body: &Body) -> Self {
        let attributes = body
            .attributes
            .iter()
            .map(|it| Use { value: it.literal(), ..Use::new(Part::Input, it.name, it.line) });
        let blocks = body.blocks.iter().map(|block| Use::new(Part::Input, block.kind, block.line));
        let expanding = EXPANDING_ARGUMENTS.iter().find_map(|name| body.attribute(name));
        Self {
            inputs: attributes
                .chain(blocks)
                .filter(|used| !META_ARGUMENTS.contains(&used.name.as_str()))
                .collect(),
            expanding: expanding.map(|it| (it.name.to_owned(), it.line)),
            providers: body.attribute("providers").map(Attribute::provider_keys).unwrap_or_default(),
            is_disabled: body.has("count", "0")
                || ["{}", "toset([])"].iter().any(|none| body.has("for_each", none)),
        }
    }

    fn is_repeated(&self) -> bool {
        self.expanding.as_ref().is_some_and(|(name, _)| name != "depends_on")
    }

    fn expanding_in(&self, file: &str) -> Option<(String, Line)> {
        self.expanding.clone().map(|(name, line)| (name, Line { file: file.to_owned(), line }))
    }
}

/// `steps` are those after the output's name.
pub fn output_use(name: &str, steps: &[Step], read: &Traversal) -> Use {
    let reading = Reading { steps: steps.to_vec(), manner: read.manner, sink: read.sink };
    Use { reading: Some(reading), ..Use::new(Part::Output, name, read.line) }
}

/// A folder's `module` blocks and its reads of their outputs, by the name of the block.
#[derive(Default)]
pub struct Callers<'a> {
    blocks: BTreeMap<&'a str, Vec<(&'a str, &'a Module)>>,
    reads: BTreeMap<&'a str, Vec<(&'a str, &'a Traversal)>>,
    moves: BTreeMap<&'a str, Vec<Move>>,
    /// The first file whose reads are not all known.
    unread_file: Option<&'a str>,
    is_root: bool,
}

impl<'a> Callers<'a> {
    /// `files` has the override files last.
    pub fn new(files: &[&'a File<'a>]) -> Self {
        let mut callers = Self::default();
        for file in files {
            let face = &file.content.face;
            for module in &file.content.modules {
                let name = module.name.as_deref().unwrap_or_default();
                callers.blocks.entry(name).or_default().push((file.path, module));
            }
            for read in &face.reads {
                if let Some(Step::Name(name)) = read.steps.first() {
                    callers.reads.entry(name).or_default().push((file.path, read));
                }
            }
            for Move { from, to } in face.moves.iter().filter(|it| it.to.len() > 1 && it.to[0] == it.from[0])
            {
                let inside = Move { from: from[1..].to_vec(), to: to[1..].to_vec() };
                callers.moves.entry(from[0].name.trim_start_matches("module.")).or_default().push(inside);
            }
            let is_unread = file.is_broken || face.reads.iter().any(|read| read.steps.is_empty());
            callers.unread_file = callers.unread_file.or(is_unread.then_some(file.path));
            callers.is_root |= face.has_root_settings;
        }
        callers
    }

    pub fn call(&self, reference: &Reference, own: &Module) -> Call {
        let name = own.name.as_deref().unwrap_or_default();
        let blocks = self.blocks.get(name).map_or(&[][..], Vec::as_slice);
        // Two blocks of one name outside override files are an error, and each stands for itself.
        let has_overrides = blocks.iter().skip(1).all(|(file, _)| super::folder::is_override(file));
        let blocks = if has_overrides { blocks } else { &[(reference.file.as_str(), own)] };
        let inputs = blocks
            .iter()
            .flat_map(|(file, block)| block.arguments.inputs.iter().map(|it| (&it.name, it.in_file(file))));
        let mut call = Call::of(reference, BTreeMap::from_iter(inputs).into_values().collect());
        let is_repeated = blocks.iter().any(|(_, block)| block.arguments.is_repeated());
        for (file, read) in self.reads.get(name).filter(|_| has_overrides).into_iter().flatten() {
            let steps = &read.steps[1..];
            let skips_instance = is_repeated || steps.first() == Some(&Step::Splat);
            match steps.get(usize::from(skips_instance)..) {
                Some([Step::Name(output), rest @ ..]) => {
                    let mut used = output_use(output, rest, read).in_file(file);
                    // The expression is then a list of such values, and not one of them.
                    if let Some(reading) = used.reading.as_mut().filter(|_| steps[0] == Step::Splat) {
                        reading.manner = reading.manner.max(Manner::Nested);
                    }
                    call.uses.push(used);
                }
                _ => call.add_gap(
                    Part::Output,
                    format!("{file}:{} takes the whole of `module.{name}`", read.line),
                ),
            }
        }
        if !has_overrides {
            call.add_gap(Part::Output, format!("several blocks are called `{name}`"));
        }
        call.uses.dedup();
        if let Some(file) = self.unread_file {
            call.add_gap(Part::Output, format!("{file} cannot be read whole"));
        }
        let mut last_first = blocks.iter().rev().map(|(_, block)| &block.arguments);
        call.context = Some(Context::Module(ModuleCaller {
            meta_argument: blocks.iter().find_map(|(file, block)| block.arguments.expanding_in(file)),
            is_disabled: last_first.clone().find(|it| it.is_repeated()).is_some_and(|it| it.is_disabled),
            providers: last_first
                .find(|it| !it.providers.is_empty())
                .into_iter()
                .flat_map(|it| it.providers.clone())
                .collect(),
            is_root: self.is_root,
            moves: self.moves.get(name).filter(|_| has_overrides).cloned().unwrap_or_default(),
        }));
        call
    }
}

/// Adds to each call what it gets from the local calls that lead to its folder.
pub fn inherit(local_calls: &LocalCalls, files: &Files<Content>, output: &mut Output) {
    let blocks =
        files.values().flat_map(|file| file.content.modules.iter().map(|it| ((file.path, it.line), it)));
    let expanding = blocks.filter_map(|(at, block)| Some((at, block.arguments.expanding_in(at.0)?)));
    let expanding = BTreeMap::from_iter(expanding);
    let mut pending = Vec::new();
    for reference in output.found.references.iter().filter(|it| it.kind == Kind::TerraformModule) {
        if let Address::Local { path } = &reference.address {
            pending.extend(
                expanding.get(&(reference.file.as_str(), reference.line)).map(|it| (path.as_str(), it)),
            );
        }
    }
    let mut inherited = BTreeMap::new();
    while let Some((folder, argument)) = pending.pop() {
        if !inherited.contains_key(folder) {
            inherited.insert(folder, argument);
            pending.extend(local_calls.children(folder).map(|child| (child, argument)));
        }
    }
    for call in &mut output.found.calls {
        if let Some(Context::Module(caller)) = &mut call.context {
            let folder = path::parent(&call.file);
            caller.is_root &= !local_calls.is_called(folder);
            caller.meta_argument =
                caller.meta_argument.take().or_else(|| inherited.get(folder).copied().cloned());
        }
    }
}

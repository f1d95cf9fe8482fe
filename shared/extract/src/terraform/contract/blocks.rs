//! The top-level blocks of one module, with its override files applied.

use std::collections::BTreeMap;

use crate::contract::Tree;
use crate::input::hcl::{self, Block};
use crate::input::json;
use crate::prelude::*;
use crate::terraform::content::json_labels;
use crate::terraform::folder::is_override;
use crate::terraform::{format_of, tofu_twin};

enum Source {
    Native(String),
    Json(Node),
}

/// The files of one module, each with whether it is an override file. Those come last.
pub struct Sources {
    files: Vec<(bool, Source)>,
    is_broken: bool,
}

impl Sources {
    pub fn by_folder<'a>(tree: &Tree<'a>) -> BTreeMap<&'a str, Vec<&'a str>> {
        let mut folders: BTreeMap<_, Vec<_>> = BTreeMap::new();
        for file in tree.blobs.keys().copied() {
            let has_twin = || tofu_twin(file).is_some_and(|twin| tree.blobs.contains_key(twin.as_str()));
            if matches!(format_of(file), Some(Format::Terraform | Format::TerraformJson)) && !has_twin() {
                folders.entry(path::parent(file)).or_default().push(file);
            }
        }
        folders
    }

    pub fn read(paths: &[&str], tree: &Tree) -> Self {
        let mut problems = Problems::default();
        let mut files = Vec::from_iter(paths.iter().filter_map(|file| {
            let text = (tree.text)(file)?;
            let is_json = file.ends_with(".json");
            let source =
                if is_json { Source::Json(json::read(&text, &mut problems)) } else { Source::Native(text) };
            Some((is_override(file), source))
        }));
        files.sort_by_key(|(is_override, _)| *is_override);
        Self { is_broken: files.len() < paths.len() || problems.has_error(), files }
    }

    /// And whether a file is broken.
    pub fn blocks(&self) -> (Vec<Block<'_>>, bool) {
        let (mut blocks, mut places, mut problems) =
            (Vec::<Block>::new(), BTreeMap::new(), Problems::default());
        for (is_override, source) in &self.files {
            let body = match source {
                Source::Native(text) => hcl::read(text, &mut problems),
                Source::Json(root) => hcl::read_json(root, json_labels),
            };
            for block in body.blocks {
                let name = if block.kind == "provider" { provider_name(&block) } else { address(&block) };
                let at = *places.entry((block.kind, name)).or_insert(blocks.len());
                match blocks.get_mut(at).filter(|_| *is_override && block.label.is_some()) {
                    Some(base) => {
                        let (base, over) = (&mut base.body, block.body);
                        base.attributes.retain(|it| over.attribute(it.name).is_none());
                        base.blocks.retain(|it| {
                            it.kind == "lifecycle" || over.blocks.iter().all(|new| new.kind != it.kind)
                        });
                        base.attributes.extend(over.attributes);
                        base.blocks.extend(over.blocks);
                    }
                    None => blocks.push(block),
                }
            }
        }
        (blocks, self.is_broken || problems.has_error())
    }
}

/// As expressions name it: `aws_vpc.main`, `data.aws_ami.base` or `module.subnets`.
pub fn address(block: &Block) -> String {
    let kind = (block.kind != "resource").then_some(block.kind);
    Vec::from_iter([kind, block.label, block.second_label].into_iter().flatten()).join(".")
}

/// `aws` or `aws.replica`.
pub fn provider_name(block: &Block) -> String {
    let name = block.label.unwrap_or_default();
    block.body.attribute("alias").map_or(name.to_owned(), |alias| format!("{name}.{}", alias.written()))
}

//! `usedby exposure`.

use std::path::{Path, PathBuf};

use anyhow::{Context, Result};
use clap::Args;
use usedby_app::{AdvisoryQuery, Backend, Exposed, ExposureQuery, How, and_hidden};
use usedby_model::text::short_commit;

use crate::output::page::{Cell, Page, Table};
use crate::output::{self, Output, phrases};

#[derive(Args)]
pub struct Exposure {
    /// A package, action, module, image or repository, in any spelling
    #[arg(required_unless_present = "advisory")]
    target: Option<String>,
    /// Only this range (`<2`, `1.x`, `>=1.4, <2`), branch, tag or commit of it
    #[arg(long, value_name = "RANGE")]
    version: Option<String>,
    /// Look for all that this OSV advisory affects
    #[arg(long, value_name = "OSV.json", conflicts_with_all = ["target", "version"])]
    advisory: Option<PathBuf>,
    #[command(flatten)]
    output: Output,
}

pub async fn run(
    Exposure { target, version, advisory, output }: Exposure,
    mut backend: Backend,
) -> Result<()> {
    let (answer, about) = match advisory {
        Some(file) => {
            let advisory = read_advisory(&file)?;
            let about = advisory.id.clone().unwrap_or_else(|| file.display().to_string());
            (backend.ask(advisory).await?, about)
        }
        None => {
            let question = ExposureQuery { target: target.unwrap_or_default(), version };
            let about = question.with_version_apart().version.unwrap_or_else(|| "any version".to_owned());
            (backend.ask(question).await?, about)
        }
    };
    output::show(output, &answer, |page| draw(page, &answer, &about))
}

fn read_advisory(file: &Path) -> Result<AdvisoryQuery> {
    let bytes = std::fs::read(file).with_context(|| format!("cannot read {}", file.display()))?;
    serde_json::from_str(&usedby_extract::decode(&bytes)).with_context(|| {
        format!(
            "{} is not an OSV advisory; give the JSON of one, which has an `affected` list",
            file.display()
        )
    })
}

fn draw(page: &mut Page, answer: &usedby_app::Exposure, about: &str) {
    let names = Vec::from_iter(answer.targets.iter().map(|target| target.name.as_str()));
    page.line(Cell::bold(if names.is_empty() {
        about.to_owned()
    } else {
        format!("{} · {about}", names.join(", "))
    }));
    page.blank();
    page.line(Cell::bold(answer.headline()));
    if !answer.similar_names.is_empty() {
        page.line(Cell::notable(format!(
            "Nothing has that name. Did you mean {}?",
            answer.similar_names.join(", ")
        )));
    }
    let mut table = Table::default();
    list(&mut table, &answer.exposed);
    if !answer.undetermined.is_empty() {
        table.heading("── Undetermined", "nothing tells their version, or that of something on the way");
        list(&mut table, &answer.undetermined);
    }
    page.table(&table);
    page.blank();
    page.line(Cell::dim(usedby_app::coverage(&answer.freshness)));
    if let Some(incomplete) = &answer.incomplete {
        page.line(Cell::notable(incomplete));
    }
    phrases::unread_versions(page, &answer.unread);
}

fn list(table: &mut Table, all: &[Exposed]) {
    for own in all.chunk_by(|a, b| a.repo == b.repo) {
        let is_shared = own.iter().all(|it| it.owners == own[0].owners);
        let owners = |it: &Exposed, is_shown: bool| {
            Cell::dim(if is_shown { phrases::owners(&it.owners) } else { String::new() })
        };
        table.blank();
        let archived = Cell::dim(if own[0].archived { "archived" } else { "" });
        table.span(0, [Cell::bold(own[0].repo.as_str()), owners(&own[0], is_shared), archived]);
        for it in own {
            let version = Cell::notable(it.version.as_deref().map_or("no version", short_commit));
            table.row(
                1,
                [
                    Cell::plain(format!("{}:{}", it.file, it.line)),
                    version,
                    Cell::plain(it.how.as_str()),
                    owners(it, !is_shared),
                ],
            );
            if it.via.len() > 1 || it.how == How::Through {
                let hidden = and_hidden(it.hidden_on_path, "repository");
                table.span(
                    2,
                    [
                        Cell::plain(format!("via  {}", it.via.join(" → "))),
                        Cell::dim(hidden.unwrap_or_default()),
                    ],
                );
            }
            // A declared use is changed where it stands, which needs no saying.
            if it.how != How::Declared || it.fix.len() > 1 {
                it.fix.iter().for_each(|fix| table.span(2, [Cell::plain(format!("fix  {}", fix.advice))]));
            }
        }
    }
}

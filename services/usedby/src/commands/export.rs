//! `usedby export`.

use std::io::Write;

use anyhow::{Context, Result, ensure};
use clap::{Args, ValueEnum};
use usedby_app::{Backend, BillOfMaterialsQuery, ExportQuery};
use usedby_graph::csv;

use crate::output;

#[derive(Clone, Copy, Default, PartialEq, Eq, ValueEnum)]
pub enum ExportFormat {
    #[default]
    Jsonl,
    Csv,
    /// One array
    Json,
    /// One repository's bill of materials, with all that its lockfiles hold
    Cyclonedx,
}

#[derive(Args)]
pub struct Export {
    #[arg(long, value_enum, default_value_t)]
    format: ExportFormat,
    /// The repository of a bill of materials [default: the clone you are in]
    #[arg(value_name = "REPO")]
    named: Option<String>,
    /// The same
    #[arg(long, conflicts_with = "named")]
    repo: Option<String>,
}

pub async fn run(Export { format, named, repo }: Export, mut backend: Backend) -> Result<()> {
    let repo = named.or(repo);
    if format == ExportFormat::Cyclonedx {
        let here =
            || usedby_git::WorkTree::find(".".as_ref()).ok().map(|tree| tree.repository_name().to_string());
        let repo = repo
            .or_else(here)
            .context("a bill of materials is of one repository; name it, or run this in its clone")?;
        return output::print_json(&backend.ask(BillOfMaterialsQuery { repo }).await?);
    }
    ensure!(
        repo.is_none(),
        "only `--format cyclonedx` takes a repository; `usedby dependencies REPO` lists its references"
    );
    let mut part = backend.ask(ExportQuery::default()).await?;
    if part.freshness.repositories == 0 {
        output::warn("nothing has been scanned yet; run `usedby scan PATH` first");
    }
    let mut out = std::io::BufWriter::new(std::io::stdout());
    match format {
        ExportFormat::Csv => out.write_all(&csv::header())?,
        ExportFormat::Json => out.write_all(b"[")?,
        _ => {}
    }
    let mut separator = "\n";
    loop {
        match format {
            ExportFormat::Csv => out.write_all(&csv::records(&part.references))?,
            ExportFormat::Json => {
                for row in &part.references {
                    write!(out, "{separator}{}", serde_json::to_string(row)?)?;
                    separator = ",\n";
                }
            }
            _ => {
                for row in &part.references {
                    writeln!(out, "{}", serde_json::to_string(row)?)?;
                }
            }
        }
        let Some(last) = part.next else { break };
        part = backend.ask(ExportQuery { after: Some(last) }).await?;
    }
    if format == ExportFormat::Json {
        out.write_all(b"\n]\n")?;
    }
    Ok(out.flush()?)
}

//! `usedby export`.

use std::io::Write;

use anyhow::Result;
use clap::ValueEnum;
use usedby_app::{Backend, ExportQuery};
use usedby_graph::csv;

use crate::output;

#[derive(Clone, Copy, Default, PartialEq, Eq, ValueEnum)]
pub enum ExportFormat {
    #[default]
    Jsonl,
    Csv,
    /// One array
    Json,
}

pub async fn run(format: ExportFormat, mut backend: Backend) -> Result<()> {
    let mut part = backend.ask(ExportQuery::default()).await?;
    if part.freshness.repositories == 0 {
        output::warn("nothing has been scanned yet; run `usedby scan PATH` first");
    }
    let mut out = std::io::BufWriter::new(std::io::stdout());
    match format {
        ExportFormat::Csv => out.write_all(&csv::header())?,
        ExportFormat::Json => out.write_all(b"[")?,
        ExportFormat::Jsonl => {}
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
            ExportFormat::Jsonl => {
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

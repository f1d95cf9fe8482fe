//! `usedby export`.

use std::io::Write;

use anyhow::Result;
use usedby_graph::csv;
use usedby_graph::query::{ExportQuery, Question};

use crate::cli::ExportFormat;
use crate::oracle::Oracle;
use crate::output;

pub async fn run(format: ExportFormat, oracle: &Oracle) -> Result<()> {
    // One transaction, so that the parts are of one moment.
    let mut moment = match oracle {
        Oracle::Store(store) => Some(store.read().await?),
        Oracle::Server(_) => None,
    };
    let mut ask = async |asked: ExportQuery| match &mut moment {
        Some(tx) => anyhow::Ok(asked.answer(tx).await?),
        None => oracle.ask(&asked).await,
    };
    let mut part = ask(ExportQuery::default()).await?;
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
        part = ask(ExportQuery { after: Some(last) }).await?;
    }
    if format == ExportFormat::Json {
        out.write_all(b"\n]\n")?;
    }
    Ok(out.flush()?)
}

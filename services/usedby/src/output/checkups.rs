//! What was tried, how it went, and what to do about it.

use std::process::ExitCode;

use anyhow::Result;
use usedby_model::{Checkup, Health};

use super::Output;
use super::page::{Cell, Table};

/// The exit code is 1 when any failed.
pub fn checkups(output: Output, checks: &[Checkup]) -> Result<ExitCode> {
    let is_ok = checks.iter().all(|check| check.health != Health::Failure);
    super::show(output, &serde_json::json!({"ok": is_ok, "checks": checks}), |page| {
        let mut table = Table::default();
        for check in checks {
            let mark = match check.health {
                Health::Ok => Cell::dim("ok  "),
                Health::Warning => Cell::notable("warn"),
                Health::Failure => Cell::notable("FAIL"),
            };
            table.span(0, [mark, Cell::bold(&check.subject), Cell::plain(&check.detail)]);
            if let Some(remedy) = &check.remedy {
                table.span(3, [Cell::plain(format!("To fix: {remedy}"))]);
            }
        }
        page.table(&table);
    })?;
    Ok(if is_ok { ExitCode::SUCCESS } else { ExitCode::FAILURE })
}

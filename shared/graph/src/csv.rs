//! Rows as CSV that is safe to open in a spreadsheet.

use serde_json::Value;

use crate::query::Row;

const COLUMNS: &[&str] = &[
    "repo",
    "commit",
    "file",
    "line",
    "kind",
    "raw",
    "version",
    "pin",
    "resolved_version",
    "target_repo",
    "target_path",
    "resolved_by",
    "indirect",
    "owners",
    "replaced_by",
    "vendored",
    "within",
    "label",
    "reason",
    "stale",
    "archived",
    "digest",
    "locked_version",
];

pub fn header() -> Vec<u8> {
    table(COLUMNS, &[] as &[Row])
}

pub fn records(rows: &[Row]) -> Vec<u8> {
    encode(rows.iter().map(|row| cells(row, COLUMNS)))
}

/// A header, and these JSON fields of each row.
pub fn table(columns: &[&str], rows: &[impl serde::Serialize]) -> Vec<u8> {
    let header = columns.iter().map(|column| (*column).to_owned()).collect();
    encode([header].into_iter().chain(rows.iter().map(|row| cells(row, columns))))
}

fn encode(records: impl IntoIterator<Item = Vec<String>>) -> Vec<u8> {
    let mut writer = csv::Writer::from_writer(Vec::new());
    for record in records {
        writer.write_record(record).expect("every record has the same columns");
    }
    writer.into_inner().expect("writing to memory cannot fail")
}

fn cells(row: &impl serde::Serialize, columns: &[&str]) -> Vec<String> {
    let fields = serde_json::json!(row);
    let cell = |column: &&str| match &fields[column] {
        Value::Null => String::new(),
        Value::String(text) => as_text(text),
        Value::Array(items) => as_text(&items.iter().filter_map(Value::as_str).collect::<Vec<_>>().join(" ")),
        other => other.to_string(),
    };
    columns.iter().map(cell).collect()
}

/// A spreadsheet runs a cell that starts like a formula, unless an apostrophe comes first.
fn as_text(text: &str) -> String {
    let is_formula = text.starts_with(['\t', '\r']) || text.trim_start().starts_with(['=', '+', '-', '@']);
    if is_formula { format!("'{text}") } else { text.to_owned() }
}

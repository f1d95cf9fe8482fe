//! Who is exposed?

mod choices;
mod images;
mod locks;
mod pinned;

use serde_json::Value;
use usedby_tests::install::Install;

use crate::support::columns;

const WORKFLOW: &str = ".github/workflows/ci.yml";

fn workflow(uses: &str) -> String {
    format!("on: push\njobs:\n  a:\n    steps:\n      - uses: {uses}\n")
}

fn action(uses: &str) -> String {
    format!("runs:\n  using: composite\n  steps:\n    - uses: {uses}\n")
}

/// Each as its repository, version, how and chain.
fn uses(rows: &Value) -> Vec<String> {
    let short = |line: &String| line.replace("github.com/acme/", "").replace(['"', '[', ']'], "");
    columns(rows, "repo version how via").iter().map(short).collect()
}

async fn exposure(usedby: &Install, target: &str, version: &str) -> Value {
    usedby.json(&["exposure", target, "--version", version]).await
}

/// How many rows a table of the store has.
async fn rows_in(usedby: &Install, table: &str) -> i64 {
    usedby.number(&format!("SELECT COUNT(*) FROM {table}")).await
}

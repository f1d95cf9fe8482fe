//! What lint finds, narrowed by code, repository or owner.

use usedby_lint::{Filter, Finding, Grade, Tally};

use super::prelude::*;

/// Of a conflict's other references.
const RELATED_SHOWN: usize = 20;

#[derive(Template)]
#[template(path = "findings.html")]
struct FindingsPage<'a> {
    frame: Frame,
    findings: Listing<&'a Finding>,
    /// Before the code and the severity narrow it.
    tally: Tally,
}

pub async fn page(mut visit: Visit) -> Result<Response> {
    let report = visit.cx.ask(AuditQuery { may_lag: false }).await?;
    let mut filter = Filter { owner: visit.owned("owner"), ..Filter::default() };
    if visit.here.get("name").is_some() {
        filter.repos.push(visit.repository().await?.name);
    }
    let tally = Tally::of(filter.apply(&report));
    (filter.code, filter.severity) = (visit.parsed("code")?, visit.parsed("severity")?);
    let findings = visit.here.list("list", 50, filter.apply(&report));
    Ok(render(&FindingsPage { findings, tally, frame: visit.frame().await? }))
}

fn tone(level: &Grade) -> &'static str {
    match level {
        Grade::Error => "bad",
        Grade::Warning => "warn",
        Grade::Info => "",
    }
}

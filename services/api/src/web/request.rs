//! The last verdict on a pull or merge request, with the consumers that the reader may see.

use usedby_check::{CallSite, Check, When};
use usedby_model::Timestamp;

use super::prelude::*;

const PAGE: usize = 50;

#[derive(Template)]
#[template(path = "request.html")]
struct RequestPage {
    frame: Frame,
    number: i64,
    judged_at: Timestamp,
    check: Check,
    sections: Vec<Section>,
}

struct Section {
    heading: &'static str,
    cause: &'static str,
    sites: Listing<CallSite>,
    hidden: usize,
}

pub async fn page(mut visit: Visit) -> Result<Response> {
    let here = &visit.here.clone();
    let (repo, number) = (visit.repository().await?, visit.parsed("number")?.unwrap_or_default());
    let (judged_at, check) = visit.cx.ask(VerdictQuery { repo: repo.id, number }).await?;
    let mut sections = Vec::from_iter(When::ALL.iter().map(|when| {
        let sites =
            Vec::from_iter(check.breaks.iter().filter(|it| it.when == *when).map(|it| it.site.clone()));
        let ((heading, cause), hidden) =
            (when.heading(), check.hidden.breaks.get(when).copied().unwrap_or(0));
        Section { heading, cause, sites: here.list(when.as_str(), PAGE, sites), hidden }
    }));
    let (sites, hidden) = (here.list("unknown", PAGE, check.unknown.clone()), check.hidden.unknown);
    sections.push(Section { heading: "Unknown", cause: "look at these yourself", sites, hidden });
    sections.retain(|section| section.sites.total + section.hidden > 0);
    Ok(render(&RequestPage { frame: visit.frame().await?, number, judged_at, check, sections }))
}

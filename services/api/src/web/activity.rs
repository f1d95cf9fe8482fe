//! What has changed in the graph, and the scans that found it.

use super::prelude::*;

const SCANS_SHOWN: usize = 10;

#[derive(Template)]
#[template(path = "activity.html")]
struct ActivityPage {
    frame: Frame,
    events: Listing<Happening>,
    scans: Vec<RepositoryState>,
}

pub async fn page(mut visit: Visit) -> Result<Response> {
    let here = visit.here.clone();
    let cursor = here.cursor("feed", 30);
    Ok(render(&ActivityPage {
        events: cursor.holding(visit.cx.ask(EventsQuery { repository_id: None, page: cursor.page() }).await?),
        scans: visit.cx.ask(LatestScansQuery(SCANS_SHOWN)).await?,
        frame: visit.frame().await?,
    }))
}

//! The front page: a search box, and what is used most.

use usedby_model::Kind;

use super::prelude::*;

const EVENTS_SHOWN: usize = 5;

#[derive(Template)]
#[template(path = "home.html")]
struct Home {
    frame: Frame,
    references: usize,
    /// References of each kind, most first.
    indexed: Vec<(Kind, usize)>,
    kinds: Vec<Kind>,
    used: Listing<Usage>,
    most: usize,
    events: Vec<Happening>,
}

pub async fn page(mut visit: Visit) -> Result<Response> {
    let (mut used, references) = visit.cx.ask(MostUsedQuery).await?;
    let kinds =
        Kind::ALL.iter().copied().filter(|kind| used.iter().any(|it| it.artifact.kind == *kind)).collect();
    if let Some(kind) = visit.parsed::<Kind>("kind")? {
        used.retain(|usage| usage.artifact.kind == kind);
    }
    let mut indexed = Vec::from_iter(references);
    indexed.sort_by_key(|(_, references)| std::cmp::Reverse(*references));
    Ok(render(&Home {
        references: indexed.iter().map(|(_, references)| references).sum(),
        indexed,
        kinds,
        most: used.first().map_or(0, |usage| usage.consumers),
        used: visit.here.list("used", 10, used),
        events: visit
            .cx
            .ask(EventsQuery { repository_id: None, page: Page::first(EVENTS_SHOWN) })
            .await?
            .items,
        frame: visit.frame().await?,
    }))
}

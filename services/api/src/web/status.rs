//! Everything that needs attention.

use super::prelude::*;

const PAGE: usize = 10;
const REFERENCES_SHOWN: usize = 3;

#[derive(Template)]
#[template(path = "status.html")]
struct StatusPage {
    frame: Frame,
    failing: Listing<RepositoryState>,
    waiting: Listing<RepositoryState>,
    alerts: Listing<UnsentAlert>,
    unresolved: Listing<Loose>,
    diagnostics: Listing<FileProblem>,
    unrouted: Listing<UnroutedArtifact>,
    sources: Listing<Source>,
}

pub async fn page(mut visit: Visit) -> Result<Response> {
    let here = &visit.here.clone();
    let mut status = visit.cx.ask(StatusQuery {}).await?;
    let unresolved = match visit.cx.ask(UnresolvedQuery {}).await {
        Err(Error::Graph(GraphError::NothingScanned)) => Vec::new(),
        answer => answer?.unresolved,
    };
    status.sources.retain(|it| it.followed || status.repositories.iter().any(|repo| it.holds(&repo.name)));
    status.diagnostics.sort_by_key(|problem| std::cmp::Reverse(problem.diagnostic.severity));
    let stale = status.repositories.into_iter().filter(|repo| repo.stale);
    let (failing, waiting) = stale.partition(|repo| repo.error.is_some());
    Ok(render(&StatusPage {
        failing: here.list("failing", PAGE, failing),
        waiting: here.list("waiting", PAGE, waiting),
        alerts: here.list("alerts", PAGE, status.unsent_alerts),
        unresolved: here.list("unresolved", PAGE, unresolved),
        diagnostics: here.list("diagnostics", PAGE, status.diagnostics),
        unrouted: here.list("unrouted", PAGE, status.unrouted),
        sources: here.list("sources", PAGE, status.sources),
        frame: visit.frame().await?,
    }))
}

//! Every repository, by name.

use std::collections::HashMap;

use usedby_model::RepoName;

use super::prelude::*;

#[derive(Template)]
#[template(path = "repositories.html")]
struct RepositoriesPage {
    frame: Frame,
    repositories: Listing<RepositoryState>,
    /// Those that use another or are used.
    places: HashMap<RepoName, GraphViewNode>,
}

pub async fn page(mut visit: Visit) -> Result<Response> {
    let here = visit.here.clone();
    let cursor = here.cursor("list", 50);
    let asked = RepositoriesQuery { q: visit.owned("contains"), stale: None, page: cursor.page() };
    let repositories = cursor.holding(visit.cx.ask(asked).await?);
    let nodes = visit.cx.ask(GraphViewQuery::default()).await?.nodes;
    let places = nodes.into_iter().map(|node| (node.repo.clone(), node)).collect();
    Ok(render(&RepositoriesPage { repositories, places, frame: visit.frame().await? }))
}

//! A repository: what it provides, what it uses, who uses it, and how its last scan went.

use std::collections::BTreeMap;

use usedby_model::{Diagnostic, ResolvedBy};

use super::prelude::*;

/// After this the page says that it waits, and updates itself.
const RESCAN_WAIT: &str = "5s";

usedby_model::named_enum! {
    /// Where what a reference names comes from.
    pub enum Origin {
        Org = "org",
        External = "external",
        Own = "own",
    }
}

impl Origin {
    fn of(row: &Row) -> Self {
        match &row.target_repo {
            Some(provider) if *provider == row.repo => Self::Own,
            Some(_) => Self::Org,
            None => Self::External,
        }
    }

    fn label(&self) -> &'static str {
        match self {
            Self::Org => "From the org",
            Self::External => "External",
            Self::Own => "Its own",
        }
    }
}

#[derive(Template)]
#[template(path = "repository.html")]
struct RepositoryPage {
    frame: Frame,
    repo: RepositoryState,
    code: super::code::Card,
    provides: Listing<ArtifactSummary>,
    /// With the number of references from each.
    origins: Vec<(Origin, usize)>,
    origin: Origin,
    uses: Listing<Need>,
    dependents: Listing<GraphEdge>,
    diagnostics: Listing<Diagnostic>,
}

/// One row of the table: the references that differ only in where they are.
struct Need {
    page: String,
    places: Vec<Row>,
}

/// By name, and the newest version first.
fn needs(mut references: Vec<GraphEdge>) -> Vec<Need> {
    references.sort_by(|a, b| a.row.cmp(&b.row));
    let mut groups = BTreeMap::<_, Need>::new();
    for GraphEdge { row, external_name, .. } in references {
        // As written, an external chart called `common` would lead to the org's repository of that name.
        let page = external_name.map_or_else(|| row.page(), |name| links::search(&name)).to_string();
        let name = (row.label().to_lowercase(), row.kind, page.clone(), row.reason.clone());
        let key = (name, row.version_group(), row.version_text(), row.marks().join(" "));
        groups.entry(key).or_insert(Need { page, places: Vec::new() }).places.push(row);
    }
    groups.into_values().collect()
}

impl RepositoryPage {
    fn line_of(&self, problem: &Diagnostic) -> Option<String> {
        let commit = self.repo.last_commit_sha.as_deref();
        self.frame.permalink(&self.repo.name, commit, &problem.file, &problem.line.unwrap_or(0))
    }
}

pub async fn page(mut visit: Visit) -> Result<Response> {
    let here = &visit.here.clone();
    let repo = visit.repository().await?;
    let (id, cursor) = (repo.id, here.cursor("dependents", 15));
    let mut uses = visit.cx.ask(ReferencesQuery { id, page: Page::ALL }).await?.items;
    let tally = |&origin| (origin, uses.iter().filter(|it| Origin::of(&it.row) == origin).count());
    let origins = Vec::from_iter(Origin::ALL.iter().map(tally).filter(|(_, references)| *references > 0));
    let origin = visit.parsed("origin")?.or(origins.first().map(|it| it.0)).unwrap_or(Origin::Org);
    uses.retain(|it| Origin::of(&it.row) == origin);
    Ok(render(&RepositoryPage {
        provides: here.list("provides", 8, visit.cx.ask(ProvidedQuery(id)).await?),
        origins,
        origin,
        uses: here.list("uses", 15, needs(uses)),
        dependents: cursor.holding(visit.cx.ask(DependentsQuery { id, page: cursor.page() }).await?),
        diagnostics: here.list("diagnostics", 10, visit.cx.ask(DiagnosticsQuery(id)).await?),
        code: super::code::Card::of(&mut visit.cx, repo.name.clone()).await?,
        repo,
        frame: visit.frame().await?,
    }))
}

pub async fn rescan(mut visit: Visit) -> Result<Redirect> {
    let id = visit.repository().await?.id;
    let repo = visit.cx.ask(Rescan { id, wait: Some(RESCAN_WAIT.to_owned()) }).await?;
    Ok(Redirect::to(&repo.name.page().to_string()))
}

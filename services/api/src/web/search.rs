//! A name in any spelling lands on its page. Anything else lists what could have been meant.

use axum::Json;
use usedby_model::RepoName;

use super::prelude::*;

const PAGE: usize = 10;
const SUGGESTIONS_OF_EACH: usize = 4;

#[derive(Template)]
#[template(path = "search.html")]
struct Results {
    frame: Frame,
    is_ambiguous: bool,
    candidates: Listing<String>,
    repositories: Listing<RepoName>,
    artifacts: Listing<ArtifactSummary>,
    artifacts_left_out: usize,
    externals: Listing<String>,
}

pub async fn page(mut visit: Visit) -> Result<Response> {
    let Some(text) = &visit.owned("q") else { return Ok(Redirect::to("/").into_response()) };
    let (mut is_ambiguous, mut candidates) = (false, Vec::new());
    for reading in super::pasted::readings(text) {
        match visit.cx.ask(SubjectQuery(reading.clone())).await {
            Ok(subject) => {
                let page = landing(&mut visit.cx, &reading, &subject).await?;
                return Ok(Redirect::to(&page.to_string()).into_response());
            }
            Err(Error::Graph(GraphError::Ambiguous { candidates: meanings, .. })) => {
                (is_ambiguous, candidates) = (true, meanings);
                break;
            }
            Err(Error::Graph(GraphError::Unknown { candidates: alike, .. })) if candidates.is_empty() => {
                candidates = alike
            }
            Err(Error::Graph(GraphError::Unknown { .. } | GraphError::NothingScanned)) => {}
            Err(error) => return Err(error.into()),
        }
    }
    if !is_ambiguous {
        // Those that contain the text are among the matches.
        candidates.retain(|name| !name.contains(&text.to_lowercase()));
    }
    let found = visit.cx.ask(MatchesQuery(text.clone())).await?;
    Ok(render(&Results {
        is_ambiguous,
        candidates: visit.here.list("candidates", 2 * PAGE, candidates),
        repositories: visit.here.list("repositories", PAGE, found.repositories),
        artifacts: visit.here.list("artifacts", PAGE, found.artifacts),
        artifacts_left_out: found.artifacts_left_out,
        externals: visit.here.list("externals", PAGE, found.externals),
        frame: visit.frame().await?,
    }))
}

async fn landing(cx: &mut Context, text: &str, subject: &Subject) -> Result<Link> {
    let Some((id, repo)) = subject.repository_id.zip(subject.repo.as_ref()) else {
        return Ok(links::artifact(text, None));
    };
    Ok(match (subject.kind, &subject.path) {
        (Some(_), _) => subject.page(),
        // `repo//` is the root alone, which its name would not say.
        (None, Some(path)) => links::artifact(&format!("{repo}//{path}"), None),
        // Of a repository that nobody uses, there is more to say about what it uses.
        (None, None) if cx.ask(DependentsQuery { id, page: Page::first(0) }).await?.total == 0 => repo.page(),
        (None, None) => subject.page(),
    })
}

/// Names for the search box to offer.
pub async fn suggestions(mut visit: Visit) -> Result<Json<Vec<String>>> {
    let Some(text) = &visit.owned("q") else { return Ok(Json(Vec::new())) };
    let found = visit.cx.ask(MatchesQuery(text.clone())).await?;
    if visit.here.has("only", "repositories") {
        return Ok(Json(found.repositories.iter().take(PAGE).map(RepoName::to_string).collect()));
    }
    let used = found.artifacts.into_iter().filter(|it| it.consumers > 0).map(|it| it.name).collect();
    let repositories = found.repositories.iter().map(RepoName::to_string).collect();
    let mut names = Vec::new();
    for mut group in [used, repositories, found.externals] {
        group.retain(|name| !names.contains(name));
        names.extend(group.into_iter().take(SUGGESTIONS_OF_EACH));
    }
    Ok(Json(names))
}

//! Who gets a version of something, and what each must change.

use std::collections::{BTreeMap, BTreeSet};

use serde_json::json;

use super::consumers::{NO_TEAM, download};
use super::prelude::*;

const PAGE: usize = 25;
const COLUMNS: [&str; 12] = [
    "repo",
    "owners",
    "file",
    "line",
    "name",
    "version",
    "how",
    "via",
    "fix",
    "undetermined",
    "commit",
    "archived",
];

#[derive(Template)]
#[template(path = "exposure.html")]
struct ExposurePage {
    frame: Frame,
    found: Option<Found>,
    /// What is wrong with the question, and the names that it could mean.
    problem: Option<(String, Vec<String>)>,
}

struct Found {
    headline: String,
    answer: Exposure,
    /// With how many repositories each has among the exposed; the most first.
    teams: Vec<(String, usize)>,
    exposed: Listing<Exposed>,
    undetermined: Listing<Exposed>,
}

fn teams_of(exposed: &Exposed) -> impl Iterator<Item = &str> {
    exposed.owners.iter().map(String::as_str).chain(exposed.owners.is_empty().then_some(NO_TEAM))
}

fn keep_team(here: &Link, answer: &mut Exposure) {
    for list in [&mut answer.exposed, &mut answer.undetermined] {
        list.retain(|it| here.get("team").is_none_or(|team| teams_of(it).any(|own| own == team)));
    }
}

async fn ask(visit: &mut Visit) -> Result<usedby_app::Result<Exposure>> {
    let question = ExposureQuery { target: visit.target().await?, version: visit.owned("version") };
    Ok(visit.cx.ask(question).await)
}

pub async fn page(mut visit: Visit) -> Result<Response> {
    let answer = if visit.here.get("name").is_some() { Some(ask(&mut visit).await?) } else { None };
    let (mut found, mut problem, here) = (None, None, &visit.here);
    match answer {
        Some(Ok(mut answer)) => {
            let mut teams: BTreeMap<&str, BTreeSet<_>> = BTreeMap::new();
            for it in &answer.exposed {
                for team in teams_of(it) {
                    teams.entry(team).or_default().insert(&it.repo);
                }
            }
            let mut teams =
                Vec::from_iter(teams.into_iter().map(|(team, repos)| (team.to_owned(), repos.len())));
            teams.sort_by_key(|(_, repos)| std::cmp::Reverse(*repos));
            let headline = answer.headline();
            keep_team(here, &mut answer);
            let exposed = here.list("exposed", PAGE, std::mem::take(&mut answer.exposed));
            let undetermined = here.list("undetermined", PAGE, std::mem::take(&mut answer.undetermined));
            found = Some(Found { headline, answer, teams, exposed, undetermined });
        }
        Some(Err(Error::Graph(GraphError::Ambiguous { candidates, .. }))) => {
            problem = Some(("that name has several meanings; choose one".to_owned(), candidates));
        }
        Some(Err(Error::Graph(error @ (GraphError::Range(_) | GraphError::NothingScanned)))) => {
            problem = Some((error.to_string(), Vec::new()))
        }
        Some(Err(error)) => return Err(error.into()),
        None => {}
    }
    Ok(render(&ExposurePage { found, problem, frame: visit.frame().await? }))
}

pub async fn csv(mut visit: Visit) -> Result<Response> {
    let mut answer = ask(&mut visit).await??;
    keep_team(&visit.here, &mut answer);
    let all =
        answer.exposed.iter().map(|it| (it, false)).chain(answer.undetermined.iter().map(|it| (it, true)));
    let rows = Vec::from_iter(all.map(|(it, is_undetermined)| {
        let mut row = json!(it);
        (row["via"], row["fix"], row["undetermined"]) =
            (it.via.join(" > ").into(), it.advice().into(), is_undetermined.into());
        row
    }));
    Ok(download(
        "exposure-to",
        visit.here.text("name"),
        answer.hidden_repositories,
        usedby_graph::csv::table(&COLUMNS, &rows),
    ))
}

//! An artifact: who uses it, at which version, and whom a change would reach.

use std::collections::{BTreeMap, BTreeSet};

use usedby_model::{ArtifactKey, Kind, Timestamp};

use super::blast_radius::Radius;
use super::charts::{self, Bar, Trend};
use super::consumers::{self, Consumer, Uptake, Use};
use super::members::{self, Members};
use super::prelude::*;

#[derive(Template)]
#[template(path = "artifact.html")]
struct ArtifactPage {
    frame: Frame,
    subject: Subject,
    /// The one kind that it is used as, if there is one.
    kind: Option<Kind>,
    /// The name that its consumers write, if that is not where it lives.
    declared_name: Option<String>,
    /// What is used of it, when that is several artifacts.
    pieces: Listing<Usage>,
    everyone: Bar,
    references: usize,
    hidden_consumers: usize,
    locked_repositories: usize,
    unlinked_images: Option<String>,
    uptakes: BTreeSet<Uptake>,
    on_latest: usize,
    /// Some of these are on the latest release as well.
    on_others: usize,
    versions: Listing<Bar>,
    widest_version: usize,
    teams: Listing<Bar>,
    widest_team: usize,
    /// These two heed the filters.
    consumers: Listing<Consumer>,
    references_listed: usize,
    range_error: Option<String>,
    members: std::result::Result<Vec<Members>, String>,
    undetermined: Listing<Row>,
    replaced: Listing<Row>,
    copies: Listing<WorkflowCopy>,
    radius: Radius,
    trend: Option<Trend>,
    events: Listing<Happening>,
}

impl ArtifactPage {
    fn filtered(&self, key: &str, value: &str) -> String {
        format!("{}#consumers", self.frame.here.without("consumers").with(key, value))
    }

    fn is_filtered(&self) -> bool {
        ["range", "version", "uptake", "team"].iter().any(|key| self.frame.here.get(key).is_some())
    }

    fn unfiltered(&self) -> Link {
        let here = &self.frame.here;
        links::artifact(here.text("name"), None).with("kind", here.text("kind"))
    }
}

pub async fn page(mut visit: Visit) -> Result<Response> {
    let here = &visit.here.clone();
    let target = visit.target().await?;
    let answer = visit.cx.ask(consumers::question(&target, None)).await?;
    let (subject, adoption_report) =
        (answer.target, visit.cx.ask(AdoptionQuery { target: target.clone() }).await?);
    let all = consumers::uses(answer.consumers, &adoption_report);

    let (mut uses, undetermined, range_error) = match here.get("range") {
        None => (all.clone(), Vec::new(), None),
        range => match visit.cx.ask(consumers::question(&target, range)).await {
            Ok(within) => (consumers::uses(within.consumers, &adoption_report), within.undetermined, None),
            Err(Error::Graph(GraphError::Range(error))) => (Vec::new(), Vec::new(), Some(error.to_string())),
            Err(error) => return Err(error.into()),
        },
    };
    consumers::filter(here, &mut uses);

    let mut events = match subject.repo {
        Some(_) => visit.cx.ask(HistoryQuery { target: target.clone() }).await?.events,
        None => Vec::new(),
    };
    events.reverse();
    let latest = subject.latest_release.as_deref();
    let versions = Vec::from_iter(by_version(&all, latest).into_iter().map(|it| Bar::of(&it.name, it.rows)));
    let teams = charts::by_team(&all);
    let declared_name = declared_name(&mut visit.cx, &subject).await?;
    let only_kind =
        all.first().map(|it| it.row.kind).filter(|kind| all.iter().all(|it| it.row.kind == *kind));
    let members = members::of(&mut visit.cx, &subject, subject.kind.or(only_kind), &all, here).await?;
    let (impact, frame) =
        (visit.cx.ask(ImpactQuery { target, ..Default::default() }).await?, visit.frame().await?);
    Ok(render(&ArtifactPage {
        hidden_consumers: answer.hidden_consumers,
        locked_repositories: answer.locked_repositories,
        unlinked_images: unlinked_images(&answer.unlinked_dockerfiles),
        kind: subject.kind.or(only_kind),
        pieces: here.list("parts", 12, parts(&all)),
        everyone: Bar::of("", &all),
        references: all.len(),
        uptakes: all.iter().map(|it| it.uptake).collect(),
        on_latest: versions.iter().find(|bar| Some(&*bar.name) == latest).map_or(0, |bar| bar.consumers),
        on_others: Bar::of("", all.iter().filter(|it| Some(&*it.release) != latest)).consumers,
        widest_version: versions.iter().map(|bar| bar.consumers).max().unwrap_or(0),
        versions: here.list("versions", 10, versions),
        widest_team: teams.iter().map(|bar| bar.consumers).max().unwrap_or(0),
        teams: here.list("teams", 8, teams),
        consumers: here.list("consumers", 15, consumers::by_consumer(&uses)),
        references_listed: uses.len(),
        declared_name,
        range_error,
        members,
        undetermined: here.list("undetermined", 10, undetermined),
        replaced: here.list("replaced", 10, answer.replaced),
        copies: here.list("copies", 10, answer.copies),
        radius: Radius::of(&impact, here).await?,
        trend: Trend::of(&adoption_report.adoption, Timestamp::now()),
        events: here.list("changes", 5, events),
        subject,
        frame,
    }))
}

async fn declared_name(cx: &mut Context, subject: &Subject) -> Result<Option<String>> {
    let Some(id) = subject.repository_id else { return Ok(None) };
    let mut artifacts = cx.ask(ProvidedQuery(id)).await?.into_iter();
    let artifact =
        artifacts.find(|it| Some(it.kind) == subject.kind && Some(&it.path) == subject.path.as_ref());
    Ok(artifact.map(|it| it.name).filter(|name| *name != subject.name))
}

/// Most used first.
fn parts(uses: &[Use]) -> Vec<Usage> {
    let mut groups: BTreeMap<_, Vec<&Use>> = BTreeMap::new();
    for it in uses {
        if let Some((repo, path)) = it.row.target_repo.as_ref().zip(it.row.target_path.as_ref()) {
            groups.entry((repo, ArtifactKey::family(it.row.kind, path))).or_default().push(it);
        }
    }
    let mut parts = Vec::from_iter(groups.into_iter().map(|((repo, artifact), uses)| Usage {
        repo: repo.clone(),
        artifact,
        references: uses.len(),
        consumers: Bar::of("", uses).consumers,
    }));
    parts.sort_by_key(|part| std::cmp::Reverse(part.consumers));
    if parts.len() > 1 { parts } else { Vec::new() }
}

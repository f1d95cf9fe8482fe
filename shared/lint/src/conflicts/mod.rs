//! Callers whose constraints no one version satisfies.

mod odds;
mod roots;

use std::collections::{BTreeMap, BTreeSet, HashMap, HashSet};
use std::sync::Arc;

use usedby_model::constraint::{Constraint, lowest_release};
use usedby_model::text::count;
use usedby_model::version::split_tag;
use usedby_model::{Address, Kind, Pin, RepoId};

use self::odds::{Extent, Rivals, agree, at_odds};
use super::{Code, Finding, Grade, Place, Usage};
use usedby_graph::versions::{constraint_of, git_ref_of};

/// A message names at most this many references, and `related` has them all.
const MAX_NAMED: usize = 4;

/// A Terraform module of an indexed repository.
type Folder = (RepoId, String);

struct Caller {
    folder: Folder,
    request: Arc<Request>,
    site: Site,
    is_excluded: bool,
}

/// Shared by all who spell it alike, since a large org has thousands of callers for each.
struct Request {
    /// The same for all callers of one thing, however they spell it.
    wanted: (Kind, String),
    constraint: Constraint,
    extent: Extent,
    subject: String,
}

/// Where a conflict would be reported.
#[derive(PartialEq)]
struct Site {
    place: Place,
    kind: Kind,
    name: String,
    label: Option<String>,
}

impl Site {
    fn of(usage: &Usage) -> Self {
        let (kind, label) = (usage.reference.kind, usage.reference.label.clone());
        Self { place: usage.place(), kind, name: usage.name(), label }
    }
}

/// A module block whose module's files are at hand.
struct Call {
    child: Folder,
    /// For one in another repository: where to report a conflict that lies wholly beyond it.
    site: Option<Box<Site>>,
}

#[derive(Default)]
pub(super) struct Callers {
    callers: Vec<Caller>,
    calls: HashMap<Folder, Vec<Call>>,
    /// The modules that are examples, tests, fixtures or retired.
    not_live: HashSet<Folder>,
    /// By what is wanted, its subject, the version as written and the tag that this stands for.
    requests: HashMap<[String; 4], Arc<Request>>,
}

impl Callers {
    pub fn add(&mut self, usage: &Usage, is_excluded: bool, is_live: bool) {
        let (reference, folder) = (usage.reference, (usage.repo.id, usage.reference.within.path.clone()));
        if !usage.is_terraform() || usage.ignores(Code::VersionConflict) {
            return;
        }
        if !is_live {
            self.not_live.insert(folder.clone());
        }
        // Each of Terragrunt's units is a root of its own.
        let is_block = reference.kind == Kind::TerraformModule && !reference.file.contains(".hcl");
        if let Some((provider, _)) = usage.provider.filter(|_| is_block && !is_excluded) {
            let is_local = matches!(reference.address, Address::Local { .. });
            if is_local || usage.tags.is_at_head(reference, &usage.selection) {
                let call = Call {
                    child: (provider, usage.folder.to_owned()),
                    site: (!is_local).then(|| Box::new(Site::of(usage))),
                };
                self.calls.entry(folder.clone()).or_default().push(call);
            }
        }
        let tag = usage.selection.release.as_deref().or(git_ref_of(reference));
        let (series, constraint) = match (constraint_of(reference), tag.and_then(split_tag)) {
            (Some(Ok(constraint)), _) if constraint.is_satisfiable() => ("", constraint),
            (None, Some((prefix, written))) if matches!(usage.selection.pin, Pin::Release | Pin::Commit) => {
                (prefix, Constraint::exactly(written.version))
            }
            _ => return,
        };
        let name = match (reference.kind, usage.provider) {
            (Kind::TerraformModule, Some((_, provider))) => format!("{provider}//{} {series}", usage.folder),
            _ => format!("{} {series}", reference.address),
        };
        let (subject, written) = (usage.subject(), reference.effective_version().unwrap_or_default());
        let spelling = [&name, &subject, written, tag.unwrap_or_default()].map(str::to_owned);
        let request = || Request {
            wanted: (reference.kind, name),
            extent: Extent::of(&constraint),
            constraint,
            subject,
        };
        let request = Arc::clone(self.requests.entry(spelling).or_insert_with(|| Arc::new(request())));
        self.callers.push(Caller { folder, request, site: Site::of(usage), is_excluded });
    }

    pub fn conflicts(&self) -> Vec<Finding> {
        // Unrelated owners need not agree, and nor need examples.
        let mut by_owner: BTreeMap<_, Vec<&Caller>> = BTreeMap::new();
        for caller in self.callers.iter().filter(|it| !it.is_excluded && !self.not_live.contains(&it.folder))
        {
            by_owner.entry(caller.site.place.repo.owner()).or_default().push(caller);
        }
        let mut findings = Vec::new();
        for (owner, callers) in by_owner {
            findings
                .extend(by_wanted(callers.into_iter()).filter_map(|same| across_repositories(owner, &same)));
        }
        findings.extend(self.in_roots());
        findings
    }
}

fn by_wanted<'a>(callers: impl Iterator<Item = &'a Caller>) -> impl Iterator<Item = Vec<&'a Caller>> {
    let mut groups: BTreeMap<_, Vec<&Caller>> = BTreeMap::new();
    callers.for_each(|caller| groups.entry(&caller.request.wanted).or_default().push(caller));
    groups.into_values()
}

fn across_repositories(owner: &str, callers: &[&Caller]) -> Option<Finding> {
    if agree(callers) {
        return None;
    }
    let mut at_odds = at_odds(callers, Rivals::OtherRepositories);
    // With `!=`, three can disagree although each two agree.
    if at_odds.is_empty() && callers.chunk_by(|a, b| a.folder.0 == b.folder.0).all(agree) {
        at_odds = callers.to_vec();
    }
    // The one that is furthest behind comes first.
    at_odds.sort_by_cached_key(|Caller { request, site, .. }| {
        let constraint = &request.constraint;
        (constraint.ceiling().is_none(), constraint.ceiling(), lowest_release(constraint.span()), &site.place)
    });
    let remedy = "bring those that are behind up to a version that the others accept";
    let finding = conflict(&at_odds.first()?.site, &at_odds, &format!("all repositories of {owner}"), remedy);
    // Pins that are a minor version or a patch apart are the usual state between two rounds of updates.
    let majors = at_odds.iter().filter_map(|it| Some(lowest_release(it.request.constraint.span())?.major));
    Some(if BTreeSet::from_iter(majors).len() > 1 { finding } else { finding.at(Grade::Info) })
}

fn conflict(site: &Site, at_odds: &[&Caller], whom: &str, remedy: &str) -> Finding {
    let is_at_home = at_odds.iter().all(|caller| caller.site.place.repo == site.place.repo);
    // A long list is stood for by its first caller and the furthest of those that it disagrees with.
    let first = at_odds[0];
    let is_rival =
        |other: &&&Caller| !agree(&[first, other]) && (is_at_home || other.folder.0 != first.folder.0);
    let rival = at_odds.iter().rfind(is_rival).filter(|_| at_odds.len() > MAX_NAMED);
    let named =
        rival.map_or_else(|| at_odds[..at_odds.len().min(MAX_NAMED)].to_vec(), |rival| vec![first, rival]);
    let named = Vec::from_iter(named.iter().map(|caller| &caller.site.place));
    let repositories = HashSet::<_>::from_iter(at_odds.iter().map(|caller| caller.folder.0)).len();
    let more = match at_odds.len() - named.len() {
        0 => String::new(),
        _ => {
            format!(", among {} in {}", count(at_odds.len(), "reference"), count(repositories, "repository"))
        }
    };
    let named = named.iter().map(|place| {
        let repo = if is_at_home { String::new() } else { format!("{} ", place.repo.path()) };
        format!("`{}` in {repo}{}:{}", place.version.as_deref().unwrap_or_default(), place.file, place.line)
    });
    let (subject, named) = (&at_odds[0].request.subject, Vec::from_iter(named).join(", "));
    let others = at_odds.iter().map(|caller| &caller.site.place).filter(|place| **place != site.place);
    let message = format!("no version of {subject} satisfies {whom}: {named}{more}");
    Finding {
        related: others.cloned().collect(),
        kind: Some(site.kind),
        name: Some(site.name.clone()),
        label: site.label.clone(),
        ..Finding::new(Code::VersionConflict, site.place.clone(), message, remedy.to_owned())
    }
}

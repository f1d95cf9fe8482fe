//! The text of the comment.

use std::collections::BTreeSet;
use std::fmt::Write;

use url::Url;
use usedby_check::{ArtifactChange, CallSite, Check};
use usedby_forge::{ForgeConfig, PullRequest, permalink};
use usedby_graph::query::gaps;
use usedby_model::text::{count, short_commit};
use usedby_model::{RepoName, Visibility};
use usedby_store::{OPEN_HOSTS, Repository};

use super::markdown::{code, sentence};

/// For each of at most six sections. GitHub refuses a comment of more than 65,536 characters.
const SECTION_BYTES: usize = 10_000;

pub struct Comment<'a> {
    pub check: &'a Check,
    pub request: &'a PullRequest,
    pub consumers: &'a [Repository],
    pub forges: &'a [ForgeConfig],
    /// Whether a private repository's comment names other private ones.
    pub names_private_consumers: bool,
    /// The base address of the web app, if one is served.
    pub served_at: Option<&'a str>,
}

impl Comment<'_> {
    /// Whether it touches an artifact that has consumers, or breaks a file of one that could have.
    pub fn is_touched(&self) -> bool {
        self.check.changes.iter().any(|change| change.consumers > 0) || !self.check.unreadable.is_empty()
    }

    /// Whether there is more to say than the check's one line.
    pub fn has_news(&self) -> bool {
        let Check { breaks, unknown, changes, .. } = self.check;
        breaks.len() + unknown.len() > 0
            || changes.iter().any(|it| it.consumers > 0 && !it.differences.is_empty())
    }

    pub fn title(&self) -> String {
        if self.is_touched() { self.check.headline() } else { "Touches nothing that others use".to_owned() }
    }

    pub fn text(&self) -> String {
        let mut text = format!("### usedby: {}\n", self.title());
        if self.is_touched() {
            let mut unreadable = List::default();
            for file in &self.check.unreadable {
                unreadable.add(&format!("- {} cannot be read whole; correct its syntax", code(file)));
            }
            text.extend((!self.check.unreadable.is_empty()).then(|| format!("\n{}", unreadable.finish())));
            for breaks in self.check.breaks.chunk_by(|a, b| a.when == b.when) {
                let (heading, cause) = breaks[0].when.heading();
                text +=
                    &format!("\n**{heading}**: {cause}\n\n{}", self.sites(breaks.iter().map(|it| &it.site)));
            }
            if !self.check.unknown.is_empty() {
                let summary =
                    format!("Unknown: {} to look at yourself", count(self.check.unknown.len(), "place"));
                text += &folded(&summary, &self.sites(self.check.unknown.iter()));
            }
            text += &folded("What changes", &self.changes());
            let suggestion = self.check.suggestion().map(|it| sentence(&it).replace("`→`", "→"));
            text.extend(suggestion.map(|it| format!("\nSuggested release: {it}\n")));
            text.extend(self.check.counted().map(|counted| format!("\n{counted}\n")));
            text.extend(gaps(&self.check.freshness).map(|gaps| format!("\n{gaps}\n")));
        }
        text + &format!("\n<sub>Checked at {}.</sub>\n", code(short_commit(&self.request.head)))
    }

    fn changes(&self) -> String {
        let mut list = List::default();
        for change in self.check.changes.iter().filter(|change| change.consumers > 0) {
            let place =
                if change.key.path.is_empty() { "at the root".to_owned() } else { code(&change.key.path) };
            list.add(&format!("- The {} {place}, {}", change.key.kind.noun(), change.users()));
            change.differences.iter().for_each(|it| list.add(&format!("  - {}", sentence(&it.sentence()))));
            if change.behaviour_changed {
                list.add(&format!("  - {}", ArtifactChange::BEHAVIOUR));
            }
        }
        list.finish()
    }

    /// `sites` is sorted by repository.
    fn sites<'s>(&self, sites: impl Iterator<Item = &'s CallSite>) -> String {
        let visible =
            BTreeSet::from_iter(self.consumers.iter().filter(|it| self.may_name(it)).map(|it| &it.name));
        let (named, hidden): (Vec<_>, Vec<_>) = sites.partition(|site| visible.contains(&site.repo));
        let mut list = List::default();
        for sites in
            named.chunk_by(|a, b| (&a.repo, &a.owners, &a.version) == (&b.repo, &b.owners, &b.version))
        {
            let CallSite { repo, owners, version, archived, .. } = sites[0];
            let mut line = format!("- {}", code(self.short(repo)));
            line.extend(version.as_deref().map(|version| format!(" at {}", code(short_commit(version)))));
            line.extend((!owners.is_empty()).then(|| format!(", owned by {}", code(&owners.join(" ")))));
            list.add(&(line + if *archived { ", archived" } else { "" }));
            for CallSite { file, line, commit, reason, .. } in sites {
                let place = code(&format!("{file}:{line}"));
                let link =
                    commit.as_ref().and_then(|commit| permalink(self.forges, repo, commit, file, *line));
                let place = link.map_or(place.clone(), |link| format!("[{place}]({link})"));
                list.add(&format!("  - {place} {}", sentence(reason)));
            }
        }
        let mut text = list.finish();
        if !hidden.is_empty() {
            let repos = count(BTreeSet::from_iter(hidden.iter().map(|site| &site.repo)).len(), "repository");
            let link =
                self.page().map(|page| format!(": [see those that you may]({page})")).unwrap_or_default();
            let _ = writeln!(
                text,
                "- {} in {repos} that not every reader here may see{link}",
                count(hidden.len(), "place")
            );
        }
        text
    }

    fn page(&self) -> Option<Url> {
        let page = format!("{}/repository/request", self.served_at?.trim_end_matches('/'));
        Url::parse_with_params(
            &page,
            [("name", self.check.repo.as_str()), ("number", &self.request.id.number.to_string())],
        )
        .ok()
    }

    fn short<'n>(&self, repo: &'n RepoName) -> &'n str {
        if repo.host() == self.check.repo.host() { repo.path() } else { repo.as_str() }
    }

    /// Whether everyone who reads the request may see it, unless the operator vouches for that. In doubt it is not.
    fn may_name(&self, consumer: &Repository) -> bool {
        let host = consumer.name.host();
        match (consumer.visibility, self.request.repo.visibility) {
            (Visibility::Public, _) if OPEN_HOSTS.contains(&host) => true,
            _ if host != self.check.repo.host() => false,
            (Visibility::Public, _) => true,
            // An outside collaborator reads an internal repository's requests, and no other repository.
            (Visibility::Internal, Visibility::Internal | Visibility::Private)
            | (Visibility::Private, Visibility::Private) => self.names_private_consumers,
            _ => false,
        }
    }
}

fn folded(summary: &str, body: &str) -> String {
    format!("\n<details><summary>{summary}</summary>\n\n{body}\n</details>\n")
}

/// Takes lines until it is full, and counts the rest.
#[derive(Default)]
struct List {
    text: String,
    left_out: usize,
}

impl List {
    fn add(&mut self, line: &str) {
        if self.left_out > 0 || self.text.len() + line.len() > SECTION_BYTES {
            self.left_out += 1;
        } else {
            let _ = writeln!(self.text, "{line}");
        }
    }

    fn finish(self) -> String {
        match self.left_out {
            0 => self.text,
            more => format!("{}- and {}, which `usedby check` lists\n", self.text, count(more, "more line")),
        }
    }
}

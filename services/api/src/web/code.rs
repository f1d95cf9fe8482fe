//! A repository's code: a card with its file graph and hotspots, and a page for each file, folder and symbol.

use std::collections::HashMap;

use usedby_app::code::*;
use usedby_code::Listed;
use usedby_code::history::{Authorship, Hotspot};
use usedby_code::network::{Network, Ranked, Search, Structure};
use usedby_model::{RepoName, path};

use super::picture::{Line, Node, Picture};
use super::prelude::*;

const DRAWN: usize = 24;
const LISTED: usize = 8;
const LISTED_ON_PAGE: u32 = 15;

#[derive(Template)]
#[template(path = "code_card.html")]
pub struct Card {
    repo: RepoName,
    /// Or why there is none.
    code: std::result::Result<Code, String>,
}

impl askama::filters::HtmlSafe for Card {}

struct Code {
    /// Absent when it has no source files.
    picture: Option<Picture>,
    structure: Structure,
    hotspots: Listed<Hotspot>,
    authorship: Authorship,
    freshness: CodeFreshness,
}

fn percent(share: &f64) -> String {
    usedby_model::text::percent(*share)
}

impl Card {
    pub async fn of(cx: &mut Context, repo: RepoName) -> Result<Self> {
        let map = cx.ask(CodeMapQuery { repo: repo.clone(), limit: LISTED }).await;
        cx.release();
        let CodeMap { network, hotspots, authorship, freshness } = match map {
            Err(Error::Code(why)) => return Ok(Self { repo, code: Err(why.to_string()) }),
            map => map?,
        };
        let (nodes, lines) = most_important(&repo, &network, &hotspots.items);
        let picture = if nodes.is_empty() { None } else { Some(Picture::draw(nodes, lines).await?) };
        let structure = network.structure("file", LISTED);
        Ok(Self { repo, code: Ok(Code { picture, structure, hotspots, authorship, freshness }) })
    }
}

/// The hotspots and the files that matter most. Only the heaviest lines that join them up shape the picture.
fn most_important(repo: &RepoName, network: &Network, hotspots: &[Hotspot]) -> (Vec<Node>, Vec<Line>) {
    let hotspot = |it: &Ranked| hotspots.iter().find(|hot| hot.file == it.name);
    let mut drawn = network.ranked("file");
    drawn.sort_by_key(|(_, it)| hotspot(it).is_none());
    drawn.truncate(DRAWN);
    let places: HashMap<usize, usize> = drawn.iter().map(|(node, _)| *node).zip(0..).collect();
    let ends = |(user, used): &(usize, usize)| Some((*places.get(used)?, *places.get(user)?));
    let mut links =
        Vec::from_iter(network.links.iter().filter_map(|(pair, link)| Some((link.weight, ends(pair)?))));
    links.sort_by_key(|(weight, _)| std::cmp::Reverse(*weight));
    let (mut joined, mut lines) = (vec![Vec::new(); drawn.len()], Vec::new());
    for (_, (used, user)) in links {
        let mut line = Line::new(used, user, "");
        line.is_spare =
            Search::new([used], |node: usize| joined[node].clone()).path(|node| node == user).is_some();
        joined[used].push(user);
        joined[user].push(used);
        lines.push(line);
    }
    let node = |(_, it): &(usize, Ranked)| {
        let name = path::file_name(&it.name);
        let is_unique = drawn.iter().filter(|(_, other)| path::file_name(&other.name) == name).count() == 1;
        let folder = if is_unique { "" } else { path::file_name(path::parent(&it.name)) };
        let label = path::join(folder, name);
        let node = Node::new(
            it.name.clone(),
            links::code(repo, &it.name),
            if hotspot(it).is_some() { "warn" } else { "" },
        );
        node.labelled(label).about(&it.reason)
    };
    (drawn.iter().map(node).collect(), lines)
}

#[derive(Template)]
#[template(path = "code.html")]
struct CodePage {
    frame: Frame,
    repo: RepoName,
    target: TargetContext,
    risk: CodeRisk,
    why: CodeWhy,
    dead: CodeDead,
}

impl CodePage {
    fn page_of(&self, symbol: &SymbolSummary) -> Link {
        match self.target.name.split("::").next().filter(|_| self.target.role.is_some()) {
            Some(file) => links::code(&self.repo, &format!("{file}::{}", symbol.name)),
            None => links::code(&self.repo, &symbol.name),
        }
    }

    fn source(&self) -> Option<String> {
        let file = self.target.name.split("::").next().filter(|_| self.target.role.is_some())?;
        self.frame.permalink(
            &self.repo,
            self.risk.freshness.commit.as_deref(),
            file,
            &self.target.line.unwrap_or(0),
        )
    }
}

pub async fn page(mut visit: Visit) -> Result<Response> {
    let name = visit.repository().await?.name;
    let (repo, asked) = (|| Some(name.to_string()), || visit.here.get("target").unwrap_or(".").to_owned());
    let limit = visit.parsed("limit")?.or(Some(LISTED_ON_PAGE));
    let context = CodeContextQuery { repo: repo(), targets: vec![asked()], limit, ..Default::default() };
    let risk = CodeRiskQuery { repo: repo(), files: vec![asked()], limit, ..Default::default() };
    let why = CodeWhyQuery { repo: repo(), target: Some(asked()), limit, ..Default::default() };
    let dead = CodeDeadQuery { repo: repo(), folder: Some(asked()), limit, ..Default::default() };
    Ok(render(&CodePage {
        target: visit.cx.ask(context).await?.targets.remove(0),
        risk: visit.cx.ask(risk).await?,
        why: visit.cx.ask(why).await?,
        dead: visit.cx.ask(dead).await?,
        frame: visit.frame().await?,
        repo: name.clone(),
    }))
}

//! The shortest way by which one piece of code depends on another, in one repository or across several.

use std::collections::{HashMap, HashSet};

use usedby_code::network::Search;
use usedby_code::{CodeGraph, Confidence, FileId};
use usedby_store::{Dependence, Repository};

use super::neighbours::crossings;
use super::prelude::*;

const MAX_SEARCHED: usize = 30;

#[derive(Debug, Clone, Default, Serialize, Deserialize, JsonSchema, clap::Args)]
#[serde(deny_unknown_fields)]
pub struct CodePathQuery {
    /// A file, a folder or a symbol, `REPO//PATH`, or a repository.
    pub from: String,
    /// Likewise.
    pub to: String,
    /// Any spelling. Default: this clone.
    #[arg(long)]
    pub repo: Option<String>,
}

#[derive(Debug, Clone, Default, Serialize, Deserialize, JsonSchema)]
pub struct CodePath {
    pub from: String,
    pub to: String,
    /// Empty when no way was found. `unread` and `freshness` say where one could hide.
    pub steps: Vec<Step>,
    /// There is no way from `from` to `to`, and the steps lead from `to` to `from`.
    pub is_reversed: bool,
    /// Repositories in between whose code was not read, so a way through them would be missed.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub unread: Vec<RepoName>,
    /// How many repositories that you may not see lie in between, where a way was not found.
    pub hidden_on_path: usize,
    /// Of the code at the two ends.
    pub freshness: Vec<CodeFreshness>,
}

#[serde_with::skip_serializing_none]
#[derive(Debug, Clone, Serialize, Deserialize, JsonSchema)]
pub struct Step {
    pub repo: RepoName,
    /// A file or `file::Symbol`; absent when the step is the whole repository.
    pub name: Option<String>,
    /// Where it uses the next step.
    pub line: Option<u32>,
    /// How it does: a kind of import, `call`, or between repositories a kind of reference.
    pub by: Option<String>,
}

/// A consumer and one of its providers.
type Pair<'a> = (&'a RepoName, &'a RepoName);

/// A repository, and what in it is meant.
struct End<'a>(Repository, Option<&'a str>);

impl CodePathQuery {
    async fn end<'a>(&self, tx: &mut Tx, text: &'a str) -> Result<End<'a>> {
        if let Some((repo, inside)) = split(text) {
            return Ok(End(find_repository(tx, repo).await?, Some(inside)));
        }
        let Some(home) = &self.repo else { return Ok(End(find_repository(tx, text).await?, None)) };
        let home = Index::named(tx, home).await?;
        match home.target(text) {
            Ok(_) => Ok(End(home.repo, Some(text))),
            Err(error @ Error::Graph(GraphError::Ambiguous { .. })) => Err(error),
            Err(error) => Ok(End(find_repository(tx, text).await.map_err(|_| error)?, None)),
        }
    }
}

/// An end that is written as `REPO//PATH`.
fn split(end: &str) -> Option<(&str, &str)> {
    end.rsplit_once("//").filter(|(repo, _)| !repo.ends_with(':'))
}

impl Question for CodePathQuery {
    type Answer = CodePath;

    async fn complete(&mut self, backend: &mut Backend) -> anyhow::Result<()> {
        backend.locate(&mut self.repo, [&mut self.from, &mut self.to]).await
    }

    async fn answer(&self, cx: &mut Context) -> Result<CodePath> {
        let named = [split(&self.from), split(&self.to)].map(|end| Some(end?.0));
        for repo in [self.repo.as_deref(), named[0], named[1]].into_iter().flatten() {
            cx.read_code(repo, Reach::Neighbours).await?;
        }
        let tx = cx.read().await?;
        let ends = [self.end(tx, &self.from).await?, self.end(tx, &self.to).await?];
        let dependences = if ends[0].0.id == ends[1].0.id { Vec::new() } else { tx.dependences().await? };
        let mut answer = CodePath { from: self.from.clone(), to: self.to.clone(), ..CodePath::default() };
        for (is_reversed, [start, goal]) in [(false, [&ends[0], &ends[1]]), (true, [&ends[1], &ends[0]])] {
            answer.steps = match (start.1, goal.1) {
                (None, None) => between_repositories(&dependences, &start.0.name, &goal.0.name),
                _ => answer.through_code(tx, &dependences, start, goal).await?.unwrap_or_default(),
            };
            if !answer.steps.is_empty() {
                return Ok(CodePath { is_reversed, ..answer });
            }
            if tx.hides_repositories() && start.0.id != goal.0.id {
                let all = tx.whole().dependences().await?;
                let all = Vec::from_iter(all.iter().map(|dependence| (&dependence.from, &dependence.to)));
                let between = in_between(&all, &start.0.name, &goal.0.name).into_iter().cloned().collect();
                answer.hidden_on_path += tx.hidden_among(between).await?.len();
            }
        }
        Ok(answer)
    }
}

/// The repositories on any way from `start` to `goal`, the nearest first.
fn in_between<'a>(dependences: &[Pair<'a>], start: &'a RepoName, goal: &'a RepoName) -> Vec<&'a RepoName> {
    let onward = search(dependences.iter().copied(), start).reached;
    let back = search(dependences.iter().map(|(from, to)| (*to, *from)), goal).reached;
    let back: HashSet<&RepoName> = back.into_iter().map(|(repo, ..)| repo).collect();
    let on_a_way = onward.into_iter().map(|(repo, ..)| repo).filter(|repo| back.contains(repo));
    on_a_way.filter(|repo| ![start, goal].contains(repo)).collect()
}

impl CodePath {
    /// Searches the two ends' repositories, and those that lie on any way between them.
    async fn through_code(
        &mut self,
        tx: &mut Tx,
        dependences: &[Dependence],
        start: &End<'_>,
        goal: &End<'_>,
    ) -> Result<Option<Vec<Step>>> {
        let dependences = Vec::from_iter(
            dependences
                .iter()
                .filter(|dependence| dependence.kind.profile().is_imported)
                .map(|dependence| (&dependence.from, &dependence.to)),
        );
        let mut indexes = vec![Index::of(tx, start.0.clone()).await?];
        for repo in in_between(&dependences, &start.0.name, &goal.0.name) {
            match indexes.len() < MAX_SEARCHED {
                true => match Index::named(tx, repo.as_str()).await {
                    Err(Error::Code(CodeError::NotIndexed { .. })) => self.unread.push(repo.clone()),
                    index => indexes.push(index?),
                },
                false => self.unread.push(repo.clone()),
            }
        }
        if goal.0.id != start.0.id {
            indexes.push(Index::of(tx, goal.0.clone()).await?);
        }
        let (first, last) = (&indexes[0], &indexes[indexes.len() - 1]);
        if self.freshness.is_empty() {
            self.freshness.extend(
                [first, last]
                    .iter()
                    .take(indexes.len())
                    .map(|index| index.freshness(index.graph.under(""), None)),
            );
        }
        let ends = (first.target(start.1.unwrap_or("."))?, last.target(goal.1.unwrap_or("."))?);
        let by_calls = if indexes.len() == 1 { between_symbols(first, &ends) } else { None };
        Ok(by_calls.or_else(|| between_files(&indexes, &dependences, &ends)))
    }
}

fn search<'a>(dependences: impl Iterator<Item = Pair<'a>>, start: &'a RepoName) -> Search<&'a RepoName> {
    let mut next: HashMap<&RepoName, Vec<&RepoName>> = HashMap::new();
    dependences.for_each(|(from, to)| next.entry(from).or_default().push(to));
    Search::new([start], |repo| next.get(repo).cloned().unwrap_or_default())
}

/// Each node of a path with the one after it.
fn with_next<N: Copy>(path: &[N]) -> impl Iterator<Item = (N, Option<N>)> {
    path.iter().enumerate().map(|(at, node)| (*node, path.get(at + 1).copied()))
}

fn between_repositories(dependences: &[Dependence], from: &RepoName, to: &RepoName) -> Vec<Step> {
    let search = search(dependences.iter().map(|dependence| (&dependence.from, &dependence.to)), from);
    let step = |(repo, next): (&RepoName, Option<&RepoName>)| {
        let by = dependences
            .iter()
            .find(|dependence| dependence.from == *repo && Some(&dependence.to) == next)
            .map(|dependence| dependence.kind.to_string());
        Step { repo: repo.clone(), name: None, line: None, by }
    };
    with_next(&search.path(|repo| repo == to).unwrap_or_default()).map(step).collect()
}

fn between_symbols(index: &Index, (from, to): &(Target, Target)) -> Option<Vec<Step>> {
    let (graph, mut uses) = (&index.graph, HashMap::<Spot, Vec<_>>::new());
    from.symbol.and(to.symbol)?;
    let sure = graph.references.iter().filter(|edge| edge.confidence > Confidence::Low);
    sure.for_each(|edge| uses.entry(edge.from).or_default().push(edge));
    let of = |spot: Spot| uses.get(&spot).into_iter().flatten();
    let own =
        (0..graph.files[from.files.start].symbols.len()).map(|at| Spot(from.files.start, Some(at as u32)));
    let search =
        Search::new(own.filter(|spot| from.holds(graph, *spot)), |spot| of(spot).map(|edge| edge.to));
    let step = |(spot, next): (Spot, Option<Spot>)| {
        let edge = of(spot).find(|edge| Some(edge.to) == next);
        let by = edge.map(|edge| if edge.is_call { "call" } else { "reference" }.to_owned());
        Step {
            repo: index.repo.name.clone(),
            name: Some(graph.name(spot)),
            line: edge.map(|edge| edge.line),
            by,
        }
    };
    Some(with_next(&search.path(|spot| to.holds(graph, spot))?).map(step).collect())
}

/// A node is a position in `chain` and a file there. The start lies in its first, and the goal in its last.
fn between_files(chain: &[Index], dependences: &[Pair], (from, to): &(Target, Target)) -> Option<Vec<Step>> {
    type Node = (usize, FileId);
    let mut bridges: HashMap<Node, Vec<(Node, u32)>> = HashMap::new();
    let place = |repo: &RepoName| chain.iter().position(|index| index.repo.name == *repo);
    for (user, used) in dependences.iter().filter_map(|(user, used)| place(user).zip(place(used))) {
        for (here, line, there) in crossings(&chain[user].graph, &chain[used].graph) {
            bridges.entry((user, here.0)).or_default().push(((used, there.0), line));
        }
    }
    let graph = |at: usize| -> &CodeGraph { &chain[at].graph };
    let onward = |(at, file): Node| {
        let inside =
            graph(at).edges_from(file).iter().map(move |edge| ((at, edge.to), edge.line, edge.kind.as_str()));
        inside.chain(
            bridges.get(&(at, file)).into_iter().flatten().map(|(node, line)| (*node, *line, "package")),
        )
    };
    let search =
        Search::new(from.files.clone().map(|file| (0, file)), |node| onward(node).map(|(next, ..)| next));
    let path = search.path(|(at, file)| at + 1 == chain.len() && to.files.contains(&file))?;
    let step = |((at, file), next): (Node, Option<Node>)| {
        let (line, by) = onward((at, file))
            .find(|it| Some(it.0) == next)
            .map(|(_, line, by)| (line, by.to_owned()))
            .unzip();
        Step { repo: chain[at].repo.name.clone(), name: Some(graph(at).path(file).to_owned()), line, by }
    };
    // Two symbols of one file do not depend on each other for that.
    (path.len() > 1 || from.symbol.and(to.symbol).is_none()).then(|| with_next(&path).map(step).collect())
}

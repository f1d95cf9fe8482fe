//! What could be deleted: code that nothing uses, and artifacts that nobody consumes.

use std::cmp::Reverse;
use std::collections::{BTreeMap, BTreeSet};

use usedby_code::Confidence;
use usedby_code::dead::{Abroad, Dead, DeadKind};
use usedby_model::ArtifactKey;
use usedby_model::text::count;

use super::artifacts::is_sample;
use super::neighbours::Incoming;
use super::prelude::*;

#[derive(Debug, Clone, Default, Serialize, Deserialize, JsonSchema, clap::Args)]
#[serde(deny_unknown_fields)]
pub struct CodeDeadQuery {
    /// Only what lies in this folder or file.
    pub folder: Option<String>,
    /// Leave out what is less sure. Default: `low`.
    #[arg(long, value_name = "LEVEL", value_parser = one_of!(Confidence))]
    pub min_confidence: Option<Confidence>,
    /// Any spelling. Default: this clone.
    #[arg(long)]
    pub repo: Option<String>,
    /// Of each list. Default: 10.
    #[schemars(range(min = 1, max = 500))]
    #[arg(long, value_name = "N", value_parser = limits())]
    pub limit: Option<u32>,
}

#[derive(Debug, Clone, Serialize, Deserialize, JsonSchema)]
pub struct CodeDead {
    /// The surest first, and of those the longest.
    pub findings: Listed<Dead>,
    /// How many there are of each confidence, whatever the least that was asked for.
    pub totals: BTreeMap<Confidence, usize>,
    /// How many source files were judged. Those in `freshness.unread_languages` were not.
    pub judged_files: usize,
    pub freshness: CodeFreshness,
}

impl Question for CodeDeadQuery {
    type Answer = CodeDead;

    async fn complete(&mut self, backend: &mut Backend) -> anyhow::Result<()> {
        backend.locate(&mut self.repo, &mut self.folder).await
    }

    async fn answer(&self, cx: &mut Context) -> Result<CodeDead> {
        let (limit, index) = (limit(self.limit)?, cx.code(&self.repo, Reach::Neighbours).await?);
        let tx = cx.read().await?;
        let (graph, incoming) = (&index.graph, Incoming::load(tx, &index).await?);
        let used = incoming.uses.iter().flat_map(|(spot, _)| {
            // Whoever uses a method needs its type.
            let owner = graph.definition(*spot).and_then(|symbol| symbol.name.split('.').next());
            let owner = graph.files[spot.0].symbols.iter().position(|symbol| Some(&*symbol.name) == owner);
            [*spot, Spot(spot.0, owner.map(|at| at as u32))]
        });
        let mut findings =
            graph.dead(&Abroad { used: used.collect(), read: incoming.read, unread: incoming.unread });
        findings.extend(unconsumed(tx, &index).await?);
        let mut files = graph.under("");
        if let Some(folder) = &self.folder {
            files = index.target(folder)?.files;
            findings.retain(|dead| graph.file(&dead.file).is_some_and(|file| files.contains(&file)));
        }
        let tally =
            |&confidence| (confidence, findings.iter().filter(|dead| dead.confidence == confidence).count());
        let totals = Confidence::ALL.iter().map(tally).collect();
        findings.retain(|dead| Some(dead.confidence) >= self.min_confidence);
        findings.sort_by_key(|dead| Reverse((dead.confidence, dead.lines)));
        let judged_files = graph.files[files.clone()].iter().filter(|file| file.is_product()).count();
        let mut freshness = index.freshness(files, None);
        freshness.caveats.extend(incoming.caveat());
        Ok(CodeDead { findings: Listed::first(limit, findings), totals, judged_files, freshness })
    }
}

/// An application's package or image needs no consumer, so only what exists to be called is more than a hint.
async fn unconsumed(tx: &mut Tx, index: &Index) -> Result<Vec<Dead>> {
    let edges = tx.whole().edges_into(&[index.repo.id]).await?;
    let org = tx.freshness().await?;
    let used = BTreeSet::from_iter(edges.iter().filter_map(|edge| edge.used()));
    let mut artifacts = tx.artifacts_of(index.repo.id).await?;
    artifacts.retain(|it| !it.private && !used.contains(&ArtifactKey::family(it.key.kind, &it.key.path)));
    // With one repository indexed, that nobody else uses it says nothing.
    artifacts.retain(|it| org.repositories > 1 && !is_sample(&it.key.path));
    let finding = |artifact: usedby_model::Artifact| {
        let is_callable = artifact.key.kind.rules().needs_consumers(&artifact.key.path);
        let doubts = [
            (!is_callable).then_some("it may be deployed or installed directly"),
            (org.never_scanned + org.stale > 0)
                .then_some("some repositories are stale or were never scanned"),
        ];
        let mut evidence =
            vec![format!("none of {} refers to it", count(org.repositories, "indexed repository"))];
        evidence.extend(doubts.into_iter().flatten().map(str::to_owned));
        Dead {
            kind: DeadKind::UnconsumedArtifact,
            name: Some(artifact.name.unwrap_or_else(|| artifact.key.name_in(index.repo.name.as_str()))),
            file: artifact.file,
            line: None,
            lines: 0,
            confidence: if evidence.len() == 1 { Confidence::Medium } else { Confidence::Low },
            evidence,
        }
    };
    Ok(artifacts.into_iter().map(finding).collect())
}

//! References that look like the org's own and are linked to nothing.

use std::collections::BTreeMap;

use usedby_model::{Address, Reference, ResolvedBy};
use usedby_store::Edge;

use super::own_names::OwnNames;
use super::prelude::*;

#[derive(Debug, Serialize, Deserialize, JsonSchema)]
pub struct Unresolved {
    pub unresolved: Vec<Loose>,
    pub freshness: Freshness,
}

#[derive(Debug, Serialize, Deserialize, JsonSchema)]
pub struct Loose {
    /// The key that an alias for it has.
    pub name: String,
    pub kind: Kind,
    pub reason: String,
    /// The repositories that could be meant.
    pub candidates: Vec<String>,
    /// The repository that its address spells out, where nothing that is indexed could be meant. Scanning that links it.
    pub missing_repository: Option<String>,
    /// A line for `aliases`, with the likeliest candidate or a blank to fill in.
    pub alias: String,
    pub references: Vec<Row>,
}

#[derive(Debug, Clone, Default, Serialize, Deserialize, JsonSchema, clap::Args)]
pub struct UnresolvedQuery {}

impl Question for UnresolvedQuery {
    type Answer = Unresolved;
    const IS_LARGE: bool = true;

    async fn answer(&self, cx: &mut Context) -> Result<Unresolved> {
        let tx = cx.read().await?;
        let repos = Vec::from_iter(tx.repository_names().await?.into_iter().map(|(_, name)| name));
        if repos.is_empty() && !tx.hides_repositories() {
            return Err(GraphError::NothingScanned.into());
        }
        let own = OwnNames::new(repos, tx.declared_claims().await?.into_iter().map(|(_, claim)| claim));
        let mut names = tx.unlinked_names().await?;
        names.retain(|name| own.owns(name) || own.pushers(name).next().is_some() || own.has_chart(name));
        let mut edges = tx.unlinked_edges(&names).await?;
        // A chart from someone else's URL is theirs, whatever its name.
        edges.retain(|edge| {
        let is_foreign = matches!(&edge.reference.address, Address::Package { package, origin: Some(origin) }
            if origin.contains("://") && !own.owns(&package.qualified()));
        edge.link.resolved_by == ResolvedBy::External && !is_foreign
    });
        edges.extend(tx.doubtful_edges().await?);

        let mut groups: BTreeMap<(String, Kind), Vec<Edge>> = BTreeMap::new();
        for edge in edges.into_iter().filter(|edge| edge.reference.kind != Kind::TerraformCore) {
            groups.entry((key_of(&edge.reference), edge.reference.kind)).or_default().push(edge);
        }
        let (mut maker, mut found) = (RowMaker::default(), Vec::new());
        for ((name, kind), edges) in groups {
            let Edge { reference, link, .. } = &edges[0];
            let lookup = reference.address.lookup_name().unwrap_or_else(|| name.clone());
            let candidates = own.candidates(kind, &lookup);
            let references = maker.rows(tx, &edges).await?;
            let spelled_out = OwnNames::repository_behind(&references[0].repo, &reference.address);
            let missing_repository =
                spelled_out.filter(|_| candidates.is_empty() && link.resolved_by == ResolvedBy::External);
            let reason = match (&reference.address, link.resolved_by) {
                // Another owner's, however like the org's own its name is.
                _ if missing_repository.as_ref().is_some_and(|name| !own.owns(name)) => continue,
                (Address::Unresolved { .. }, _)
                    if candidates.is_empty()
                        && !own.owns(name.rsplit_once('/').map_or(&name, |(front, _)| front)) =>
                {
                    continue;
                }
                (Address::Unresolved { reason }, _) => reason.clone(),
                _ if tx.hides_repositories() => "no one repository that you can see provides it".to_owned(),
                _ if missing_repository.is_some() => "its repository is not indexed".to_owned(),
                (_, ResolvedBy::Ambiguous) => "several repositories provide it".to_owned(),
                _ if own.has_only_private(&lookup) => {
                    "the manifest with this name is private, or a sample".to_owned()
                }
                _ if own.has_chart(&lookup) => "its repository has the alias of a public one".to_owned(),
                _ if own.pushers(&lookup).next().is_some() => {
                    "CI pushes such an image to a registry that its files do not name".to_owned()
                }
                _ => "no indexed repository is known to provide it".to_owned(),
            };
            let quoted = |text: &str| serde_json::Value::from(text).to_string();
            let target = candidates.first().map_or("HOST/OWNER/NAME", String::as_str);
            let alias = format!("{}: {}", quoted(&name), quoted(target));
            found.push(Loose { name, kind, reason, candidates, missing_repository, alias, references });
        }
        found.sort_by_key(|loose| {
            (
                loose.missing_repository.is_some(),
                loose.candidates.is_empty(),
                std::cmp::Reverse(loose.references.len()),
            )
        });
        Ok(Unresolved { unresolved: found, freshness: tx.freshness().await? })
    }
}

fn key_of(reference: &Reference) -> String {
    match &reference.address {
        Address::Unresolved { .. } => reference.raw.clone(),
        address => address.package(),
    }
}

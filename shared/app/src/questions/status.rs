//! What is indexed, how fresh it is, and what could not be read or sent.

use std::collections::BTreeMap;

use usedby_graph::routing::Routing;
use usedby_model::Diagnostic;
use usedby_store::{MessageId, MessageState};

use super::prelude::*;
use super::unrouted::unrouted;

#[derive(Debug, Serialize, Deserialize, JsonSchema)]
pub struct FileProblem {
    pub repo: RepoName,
    #[serde(flatten)]
    pub diagnostic: Diagnostic,
}

#[derive(Debug, Serialize, Deserialize, JsonSchema)]
pub struct UnsentAlert {
    pub id: MessageId,
    pub destination: String,
    pub state: MessageState,
    pub created_at: Timestamp,
    pub attempts: u32,
    pub error: Option<String>,
}

#[derive(Debug, Serialize, Deserialize, JsonSchema)]
pub struct Status {
    pub freshness: Freshness,
    pub references: BTreeMap<Kind, usize>,
    pub repositories: Vec<RepositoryState>,
    pub diagnostics: Vec<FileProblem>,
    pub sources: Vec<Source>,
    pub unsent_alerts: Vec<UnsentAlert>,
    /// Empty where alerts are not set up at all.
    #[serde(rename = "unheard")]
    pub unrouted: Vec<UnroutedArtifact>,
}

/// Oldest first.
pub struct UnsentAlertsQuery;

impl Question for UnsentAlertsQuery {
    type Answer = Vec<UnsentAlert>;

    async fn answer(&self, cx: &mut Context) -> Result<Vec<UnsentAlert>> {
        let tx = cx.read().await?;
        let unsent = tx.unsent_messages().await?.into_iter().map(|message| UnsentAlert {
            id: message.id,
            destination: message.destination,
            state: message.state,
            created_at: message.created_at,
            attempts: message.attempts,
            error: message.last_error,
        });
        Ok(unsent.collect())
    }
}

#[derive(Debug, Serialize, Deserialize, JsonSchema)]
pub struct StatusQuery {}

impl Question for StatusQuery {
    type Answer = Status;

    async fn answer(&self, cx: &mut Context) -> Result<Status> {
        let (unsent_alerts, routing) = (cx.ask(UnsentAlertsQuery).await?, cx.routing.clone());
        let tx = cx.read().await?;
        let diagnostics = tx.diagnostics(None).await?.into_iter();
        Ok(Status {
            unrouted: match routing.or(Routing::stored(tx).await?.map(Into::into)) {
                Some(routing) => unrouted(tx, &routing).await?,
                None => Vec::new(),
            },
            diagnostics: diagnostics.map(|(repo, diagnostic)| FileProblem { repo, diagnostic }).collect(),
            unsent_alerts,
            freshness: tx.freshness().await?,
            references: tx.references_by_kind(None).await?,
            repositories: tx.repositories().await?.into_iter().map(Into::into).collect(),
            sources: tx.sources().await?,
        })
    }
}

/// How current the graph is, and how much of it the viewer may not see.
pub struct FreshnessQuery;

impl Question for FreshnessQuery {
    type Answer = Freshness;

    async fn answer(&self, cx: &mut Context) -> Result<Freshness> {
        Ok(cx.read().await?.freshness().await?)
    }
}

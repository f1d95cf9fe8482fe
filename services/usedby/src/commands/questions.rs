//! The commands that only ask, and so work on a server as well as on the store.

use anyhow::Result;
use usedby_graph::query::{
    self, ConsumersQuery, DependenciesQuery, GraphQuery, HistoryQuery, ImpactQuery, StatusQuery,
    UnresolvedQuery,
};

use crate::cli::Ask;
use crate::oracle::Oracle;
use crate::output::{self, show};
use crate::settings::Settings;

pub async fn run(command: Ask, settings: &Settings, oracle: &Oracle) -> Result<()> {
    match command {
        Ask::Consumers { target, version, accepts, transitive, output } => {
            let asked = ConsumersQuery { target, version, accepts, transitive };
            let answer = oracle.ask(&asked).await?;
            show(output, &answer, |page| output::consumers(page, &answer, &asked))
        }
        Ask::Dependencies { repo, output } => {
            let answer = oracle.ask(&DependenciesQuery { repo }).await?;
            show(output, &answer, |page| output::dependencies(page, &answer))
        }
        Ask::Impact { target, max_depth, path, output } => {
            let answer = oracle.ask(&ImpactQuery { target, max_depth, path }).await?;
            show(output, &answer, |page| output::impact(page, &answer))
        }
        Ask::History { target, output } => {
            let answer = oracle.ask(&HistoryQuery { target }).await?;
            show(output, &answer, |page| output::history(page, &answer))
        }
        Ask::Unresolved { output } => {
            let answer = oracle.ask(&UnresolvedQuery {}).await?;
            show(output, &answer, |page| output::unresolved(page, &answer))
        }
        Ask::Graph { repo, kind, format } => {
            output::graph(format, &oracle.ask(&GraphQuery { repo, kind }).await?)
        }
        Ask::Status { output } => {
            let answer = match oracle {
                // The routes in the settings at hand may be newer than the notifier's.
                Oracle::Store(store) => query::status(&mut store.read().await?, settings.routing()?).await?,
                server => server.ask(&StatusQuery {}).await?,
            };
            show(output, &answer, |page| output::status(page, &answer))
        }
        Ask::Export { format } => super::export::run(format, oracle).await,
    }
}

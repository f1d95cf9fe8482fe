//! What a question is answered from.

use std::collections::{BTreeMap, BTreeSet};
use std::sync::{Arc, Mutex};
use std::time::Instant;

use async_trait::async_trait;

use tokio::runtime::Handle;
use tokio::task;
use usedby_graph::routing::Routing;
use usedby_model::lookup::{Found, Lookup};
use usedby_model::{Scope, Timestamp};
use usedby_queue::Queue;
use usedby_store::{Store, Tx, Viewer};

use crate::files::PATIENCE;
use crate::turns::{Turn, Turns, wait_for};
use crate::{Audits, Backend, CodeReader, ErrorCode, Files, GraphError, Result};

/// A question or an action. Its fields are its parameters in every front end.
pub trait Question: Send + Sync + 'static {
    type Answer: Send + 'static;
    const SCOPE: Scope = Scope::Read;
    /// Whether its work grows with the whole org, so that a server answers only a few at once.
    const IS_LARGE: bool = false;

    fn answer(&self, cx: &mut Context) -> impl Future<Output = Result<Self::Answer>> + Send;

    /// Fills in what the asker's clone tells, before the question goes to the store or to a server.
    fn complete(&mut self, _: &mut Backend) -> impl Future<Output = anyhow::Result<()>> + Send {
        async { Ok(()) }
    }
}

#[derive(Clone)]
pub struct Context {
    /// Narrowed to the viewer.
    store: Store,
    scope: Scope,
    /// The transaction that one context's questions share, so that their answers are of one moment.
    snapshot: Own<(Tx, Option<Turn>)>,
    /// Kept while the answer is put into words, too.
    large_turn: Own<Turn>,
    /// Absent where there is only one asker.
    pub turns: Option<Turns>,
    /// Until when a question waits for workers.
    pub(crate) deadline: Instant,
    pub(crate) files: Arc<dyn Files>,
    /// Absent where workers read code by themselves.
    pub code_reader: Option<Arc<dyn CodeReader>>,
    /// The repository whose code was read from the asker's clone, and is not to be read from elsewhere.
    pub(crate) cloned: Option<String>,
    /// Holds lint's policy.
    pub audits: Arc<Audits>,
    /// Without it, the routes of the last notifier count.
    pub routing: Option<Arc<Routing>>,
    /// Without one, the workers' sweep finds the scans that are asked for.
    pub queue: Option<Arc<dyn Queue>>,
}

/// What a copy of a context does not share. The lock only makes it `Sync`.
struct Own<T>(Mutex<Option<T>>);

impl<T> Own<T> {
    fn get(&mut self) -> &mut Option<T> {
        self.0.get_mut().expect("nothing locks it")
    }
}

impl<T> Default for Own<T> {
    fn default() -> Self {
        Self(Mutex::new(None))
    }
}

impl<T> Clone for Own<T> {
    fn clone(&self) -> Self {
        Self::default()
    }
}

impl Context {
    /// For the operator, who sees and may do everything.
    pub fn new(store: Store, files: Arc<dyn Files>) -> Self {
        let (snapshot, large_turn, turns, code_reader, cloned, audits, routing, queue) = Default::default();
        let (scope, deadline) = (Scope::Admin, Instant::now());
        Self {
            store,
            scope,
            snapshot,
            large_turn,
            turns,
            deadline,
            files,
            code_reader,
            cloned,
            audits,
            routing,
            queue,
        }
    }

    pub fn seen_by(&self, viewer: Option<Viewer>, scope: Scope) -> Self {
        Self { store: self.store.seen_by(viewer), scope, ..self.clone() }
    }

    pub fn require(&self, scope: Scope) -> Result<()> {
        if self.scope >= scope {
            return Ok(());
        }
        let remedy = format!("use a key from `usedby keys create NAME --scope {scope}`");
        Err(ErrorCode::Forbidden.because(format!("this needs the `{scope}` scope; {remedy}")).into())
    }

    pub async fn ask<Q: Question>(&mut self, question: Q) -> Result<Q::Answer> {
        self.require(Q::SCOPE)?;
        self.deadline = Instant::now() + PATIENCE;
        let Some(turns) = self.turns.clone().filter(|_| Q::IS_LARGE) else {
            return Box::pin(question.answer(self)).await;
        };
        if self.large_turn.get().is_none() {
            let free = Arc::clone(&turns.large).try_acquire_owned().inspect_err(|_| self.release());
            *self.large_turn.get() =
                Some(if let Ok(turn) = free { turn } else { wait_for(&turns.large, 1).await? });
        }
        // It computes for long between two reads, which would hold up the other tasks of its thread.
        task::block_in_place(|| Handle::current().block_on(question.answer(self)))
    }

    /// Gives the connection back. The next question sees the store as it is by then.
    pub fn release(&mut self) {
        *self.snapshot.get() = None;
    }

    pub(crate) async fn read(&mut self) -> usedby_store::Result<&mut Tx> {
        match self.snapshot.get() {
            Some((tx, _)) => Ok(tx),
            none => {
                let turn = match &self.turns {
                    Some(turns) => Some(wait_for(&turns.readers, 1).await?),
                    None => None,
                };
                Ok(&mut none.insert((self.store.read().await?, turn)).0)
            }
        }
    }

    /// For a question that follows the versions which consumers select. It comes before the question's first read.
    pub(crate) async fn read_revisions(&mut self) -> Result<()> {
        if !self.read().await?.due_revisions(Timestamp::now()).await?.is_empty()
            || self.read().await?.awaited_revisions().await? > 0
        {
            self.release();
            self.files.read_revisions().await.map_err(reading_error)?;
        }
        Ok(())
    }

    /// For writing or waiting. Neither holds a second connection meanwhile, since those are few.
    pub(crate) fn store(&mut self) -> &Store {
        self.release();
        &self.store
    }
}

#[async_trait]
impl usedby_check::Reader for Context {
    async fn read(&mut self) -> usedby_store::Result<&mut Tx> {
        self.read().await
    }

    async fn look_up(
        &mut self,
        lookups: BTreeSet<Lookup>,
    ) -> usedby_graph::query::Result<BTreeMap<Lookup, Found>> {
        let unread = self.read().await?.unread(lookups.clone()).await?;
        if !unread.is_empty() {
            self.release();
            self.files.look_up(unread, self.deadline).await.map_err(reading_error)?;
        }
        Ok(self.read().await?.found(&lookups).await?)
    }
}

fn reading_error(error: anyhow::Error) -> GraphError {
    match error.downcast() {
        Ok(error) => GraphError::Store(error),
        Err(error) => GraphError::Reading(format!("{error:#}")),
    }
}

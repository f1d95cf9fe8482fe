//! Writes verified deliveries to the store. Those that arrive together share one commit.

use std::collections::{BTreeSet, HashMap};
use std::sync::Arc;

use futures_util::future::join_all;
use tokio::sync::{mpsc, oneshot};
use tracing::Instrument;
use usedby_forge::webhook::Event;
use usedby_forge::{ForgeConfig, ForgeRepo};
use usedby_model::{Lane, RepoId, RequestId, Timestamp};
use usedby_queue::{Job, Queue};
use usedby_store::{Abstain, DeliveryKey, Location, Repository, Result, Review, Store, Tx, Want};
use usedby_telemetry::trace;

use crate::identify::{identify, reason_to_ignore, want_listings};
use crate::{Answer, Outcome};

const MAX_WAITING: usize = 4096;
const MAX_PER_COMMIT: usize = 200;

/// All that is taken from a delivery: where to look. Nothing in its body is fetched.
pub(crate) struct Hint {
    pub forge: ForgeConfig,
    pub delivery: Option<String>,
    pub event: Event,
    pub received_at: Timestamp,
    pub traceparent: Option<String>,
}

impl Hint {
    /// Absent when the set of repositories has changed.
    fn repo(&self) -> Option<&ForgeRepo> {
        self.event.repo()
    }

    fn key(&self) -> Option<DeliveryKey> {
        self.delivery.as_ref().map(|id| DeliveryKey::new(&self.forge.host, id))
    }
}

/// A batch's repositories as they stood before it, by their forge's host and number.
type Known<'a> = HashMap<(&'a String, i64), Repository>;
/// The latest request of a batch for each repository.
type Wanted = HashMap<RepoId, Want>;
type Request = (Hint, oneshot::Sender<Answer>);

/// Each repository has its one line, so pushes to different repositories do not wait for each other's commit.
pub(crate) struct Recorder(Vec<mpsc::Sender<Request>>);

impl Recorder {
    pub fn start(store: Store, queue: Arc<dyn Queue>) -> Self {
        let start_line = |_| {
            let (store, queue) = (store.clone(), Arc::clone(&queue));
            let (sender, mut requests) = mpsc::channel(MAX_WAITING);
            tokio::spawn(async move {
                let mut batch = Vec::new();
                while requests.recv_many(&mut batch, MAX_PER_COMMIT).await > 0 {
                    record_batch(&store, &queue, std::mem::take(&mut batch)).await;
                }
            });
            sender
        };
        // One batch is sent while another waits for its commit.
        let lines = if store.writes_side_by_side() { 2 } else { 1 };
        Self((0..lines).map(start_line).collect())
    }

    /// `None` when it could not be recorded.
    pub async fn record(&self, hint: Hint) -> Option<Answer> {
        let (sender, answer) = oneshot::channel();
        let line = hint.repo().map_or(0, |repo| repo.id.unsigned_abs() as usize % self.0.len());
        self.0[line].send((hint, sender)).await.ok()?;
        answer.await.ok()
    }
}

async fn record_batch(store: &Store, queue: &Arc<dyn Queue>, mut batch: Vec<Request>) {
    // Replicas that lock rows in one order do not deadlock.
    batch.sort_by_key(|(hint, _)| hint.repo().map(|repo| repo.id));
    // Two replicas that add the same new repository do conflict, and the loser succeeds the second time.
    let mut outcome = commit(store, &batch).await;
    if matches!(outcome, Err(usedby_store::Error::Postgres(_))) {
        outcome = commit(store, &batch).await;
    }
    let (answers, wanted) = match outcome {
        Ok(recorded) => recorded,
        Err(error) => return tracing::error!(%error, deliveries = batch.len(), "could not record deliveries"),
    };
    for ((_, sender), answer) in batch.into_iter().zip(answers) {
        // The forge may have hung up; the delivery is recorded all the same.
        let _ = sender.send(answer);
    }
    // A broker that stalls must not delay the next answers.
    tokio::spawn(publish(Arc::clone(queue), wanted));
}

/// All at once, so that they share their round trips.
async fn publish(queue: Arc<dyn Queue>, wanted: Wanted) {
    let publish = |(repo, want): (RepoId, Want)| {
        let span = tracing::info_span!(
            "publish",
            delivery = want.delivery,
            trace_id = tracing::field::Empty,
            otel.kind = "producer",
            messaging.system = queue.system(),
        );
        queue
            .publish(Job { repo, lane: Lane::Push })
            .instrument(trace::join(span, want.traceparent.as_deref()))
    };
    if let Some(error) = join_all(wanted.into_iter().map(publish)).await.into_iter().find_map(Result::err) {
        tracing::warn!(%error, "could not queue a scan; the sweep will");
    }
}

/// Pushes to known repositories take three statements, however many there are.
async fn commit(store: &Store, batch: &[Request]) -> Result<(Vec<Answer>, Wanted)> {
    let mut tx = store.write().await?;
    let (mut refusals, mut keys, mut numbers) = (Vec::new(), BTreeSet::new(), HashMap::<_, Vec<i64>>::new());
    for (hint, _) in batch {
        let refusal = refusal(&mut tx, hint).await?;
        if refusal.is_none() {
            keys.extend(hint.key());
            numbers.entry(&hint.forge.host).or_default().extend(hint.repo().map(|repo| repo.id));
        }
        refusals.push(refusal);
    }
    let mut unseen = tx.record_deliveries(&keys, Timestamp::now()).await?;
    let mut known = Known::new();
    for (host, numbers) in numbers {
        for repo in tx.repositories_on_forge(host, &numbers).await? {
            if let Location::Forge { id, .. } = repo.location {
                known.insert((host, id), repo);
            }
        }
    }
    let (mut answers, mut wants) = (Vec::new(), Vec::new());
    for ((hint, _), refusal) in batch.iter().zip(refusals) {
        answers.push(match refusal {
            Some(refusal) => refusal,
            None if hint.key().is_some_and(|key| !unseen.remove(&key)) => {
                Answer::new(Outcome::Duplicate, "this delivery was recorded before")
            }
            None => accept(&mut tx, hint, &known, &mut wants).await?,
        });
    }
    tx.want_all(&wants).await?;
    tx.commit().await?;
    Ok((answers, wants.into_iter().collect()))
}

async fn refusal(tx: &mut Tx, hint: &Hint) -> Result<Option<Answer>> {
    let (Some(repo), forge) = (hint.repo(), &hint.forge) else { return Ok(None) };
    let Some(reason) = reason_to_ignore(tx, forge, repo).await? else { return Ok(None) };
    let mut outcome = Outcome::Ignored;
    if let Event::Review(_, request) = &hint.event
        && forge.requires_check()
        && forge.owner_of(&repo.path).is_some()
    {
        let task = Abstain {
            host: forge.host.clone(),
            id: repo.id,
            path: repo.path.clone(),
            request: request.clone(),
        };
        tx.want_job(&task, hint.received_at).await?;
        outcome = Outcome::Accepted;
    }
    Ok(Some(Answer::new(outcome, format!("{} is not indexed{reason}", repo.path))))
}

/// For an event that concerns open requests, and does not say which.
async fn revisit_requests(tx: &mut Tx, hint: &Hint, repo: Option<&Repository>) -> Result<Answer> {
    let Some(repo) = repo else { return Ok(Answer::new(Outcome::Ignored, "no request there has a check")) };
    for (review, last) in tx.reviews_of(repo.id).await? {
        // One with no verdict yet may be about any commit.
        let is_at = |commit: &str| last.as_ref().is_none_or(|last| last.head == commit);
        match &hint.event {
            Event::Rerun(_, commit) if is_at(commit) => tx.want_job(&review, hint.received_at).await?,
            Event::Pipeline(_, run)
                if (run.request == Some(review.request.number) || is_at(&run.commit))
                    && last.as_ref().is_none_or(|last| last.pipeline != Some(run.id)) =>
            {
                tx.wake_job(&review, hint.received_at).await?
            }
            _ => {}
        }
    }
    Ok(Answer::new(Outcome::Accepted, format!("the requests of {} will be looked at", repo.name)))
}

async fn accept(
    tx: &mut Tx,
    hint: &Hint,
    known: &Known<'_>,
    wants: &mut Vec<(RepoId, Want)>,
) -> Result<Answer> {
    let target = hint.repo().map(|repo| (repo, known.get(&(&hint.forge.host, repo.id))));
    let request = match &hint.event {
        Event::Review(_, request) => Some(request),
        Event::Rerun(..) | Event::Pipeline(..) => {
            return revisit_requests(tx, hint, target.and_then(|(_, known)| known)).await;
        }
        _ => None,
    };
    let will_be_checked = |request: &RequestId, name: &dyn std::fmt::Display| {
        Answer::new(Outcome::Accepted, format!("request {request} of {name} will be checked"))
    };
    if let (Some(request), Some((_, Some(repo)))) = (request, target)
        && repo.scanned_at.is_some()
    {
        tx.want_job(&Review { repo: repo.id, request: request.clone() }, hint.received_at).await?;
        return Ok(will_be_checked(request, &repo.name));
    }
    // A request can be the first that is heard of its repository, which is then added as by a push.
    let repo = match target {
        Some((pushed, known)) => identify(tx, hint, pushed, known).await?,
        None => None,
    };
    let Some(repo) = repo else {
        want_listings(tx, hint).await?;
        if let Some((target, request)) = hint.repo().zip(request) {
            tx.keep_orphan_review(&hint.forge.host, target.id, request, hint.received_at).await?;
            return Ok(will_be_checked(request, &target.path));
        }
        return Ok(Answer::new(Outcome::Accepted, "the repositories will be listed again"));
    };
    let want = Want {
        lane: Lane::Push,
        at: hint.received_at,
        delivery: hint.delivery.clone(),
        traceparent: hint.traceparent.clone(),
    };
    wants.push((repo.id, want));
    if let Some(request) = request {
        tx.want_job(&Review { repo: repo.id, request: request.clone() }, hint.received_at).await?;
        return Ok(will_be_checked(request, &repo.name));
    }
    Ok(Answer::new(Outcome::Accepted, format!("{} will be scanned", repo.name)))
}

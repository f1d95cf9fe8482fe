//! The queue of a process that runs alone.

use std::collections::{HashSet, VecDeque};
use std::sync::Arc;
use std::sync::atomic::{AtomicUsize, Ordering};
use std::time::Duration;

use async_trait::async_trait;
use parking_lot::Mutex;
use tokio::sync::Semaphore;
use usedby_model::Lane;

use crate::{DeadLetter, Delivery, Job, Queue, Result};

#[derive(Clone, Default)]
pub struct MemoryQueue {
    push: Arc<Line>,
    bulk: Arc<Line>,
    /// Only their number: nobody can look into this queue.
    dead: Arc<AtomicUsize>,
}

struct Line {
    waiting: Mutex<Waiting>,
    /// One permit for each waiting job.
    ready: Semaphore,
}

#[derive(Default)]
struct Waiting {
    in_order: VecDeque<Job>,
    members: HashSet<Job>,
}

impl Default for Line {
    fn default() -> Self {
        Self { waiting: Mutex::default(), ready: Semaphore::new(0) }
    }
}

impl Line {
    fn add(&self, job: Job) {
        let mut waiting = self.waiting.lock();
        if waiting.members.insert(job) {
            waiting.in_order.push_back(job);
            self.ready.add_permits(1);
        }
    }
}

impl MemoryQueue {
    fn line(&self, lane: Lane) -> &Arc<Line> {
        match lane {
            Lane::Push => &self.push,
            Lane::Bulk => &self.bulk,
        }
    }
}

#[async_trait]
impl Queue for MemoryQueue {
    async fn publish(&self, job: Job) -> Result<()> {
        self.line(job.lane).add(job);
        Ok(())
    }

    async fn publish_after(&self, job: Job, delay: Duration) -> Result<()> {
        let line = Arc::clone(self.line(job.lane));
        tokio::spawn(async move {
            tokio::time::sleep(delay).await;
            line.add(job);
        });
        Ok(())
    }

    async fn next(&self, lane: Lane) -> Box<dyn Delivery> {
        let line = self.line(lane);
        line.ready.acquire().await.expect("the semaphore is never closed").forget();
        let mut waiting = line.waiting.lock();
        let job = waiting.in_order.pop_front().expect("there is a job for each permit");
        waiting.members.remove(&job);
        Box::new(job)
    }

    async fn depth(&self, lane: Lane) -> Result<usize> {
        Ok(self.line(lane).waiting.lock().in_order.len())
    }

    async fn set_dead(&self, letters: &[DeadLetter]) -> Result<()> {
        self.dead.store(letters.len(), Ordering::Relaxed);
        Ok(())
    }

    async fn dead(&self) -> Result<usize> {
        Ok(self.dead.load(Ordering::Relaxed))
    }

    async fn is_connected(&self) -> bool {
        true
    }

    async fn close(&self) {}

    fn system(&self) -> &'static str {
        "in-process"
    }
}

#[async_trait]
impl Delivery for Job {
    fn job(&self) -> Job {
        *self
    }

    async fn ack(self: Box<Self>) {}
}

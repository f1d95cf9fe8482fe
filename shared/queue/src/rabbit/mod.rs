//! The queue of a fleet: RabbitMQ's quorum queues, with Redis to merge repeats.

mod broker;
mod consumer;
mod publisher;

use std::sync::OnceLock;
use std::time::Duration;

use async_trait::async_trait;
use futures_util::future::try_join_all;
use serde::Serialize;
use tokio::sync::{Mutex, mpsc};
use tokio_util::sync::CancellationToken;
use tokio_util::task::TaskTracker;
use usedby_model::{Lane, Secret};

use crate::{DeadLetter, Delivery, Job, Queue, Redis, Result};
use broker::{Broker, QueueName};
use consumer::{Consumer, Taken};
use publisher::Publisher;

type Inbox = OnceLock<Mutex<mpsc::UnboundedReceiver<Taken>>>;

pub struct RabbitQueue {
    broker: Broker,
    publisher: Publisher,
    redis: Option<Redis>,
    prefetch: u16,
    /// A lane is subscribed to when its first job is asked for.
    push: Inbox,
    bulk: Inbox,
    consumers: TaskTracker,
    stop: CancellationToken,
}

impl RabbitQueue {
    /// Connects on first use. `prefetch` is how many jobs of one lane this process works on at once.
    pub fn new(url: &Secret, namespace: &str, prefetch: u16, redis: Option<Redis>) -> Result<Self> {
        let broker = Broker::new(url, namespace)?;
        let (publisher, (push, bulk, consumers, stop)) = (Publisher::new(broker.clone()), Default::default());
        Ok(Self { broker, publisher, redis, prefetch, push, bulk, consumers, stop })
    }

    async fn send(&self, place: QueueName, body: &(impl Serialize + Sync)) -> Result<()> {
        self.publisher.send(place, &serde_json::to_vec(body).expect("a job is plain data")).await
    }

    async fn waiting_in(&self, place: QueueName) -> Result<usize> {
        self.publisher.with(|channel| async move { self.broker.declare(&channel, place).await }).await
    }

    fn subscribe(&self, lane: Lane) -> Mutex<mpsc::UnboundedReceiver<Taken>> {
        let (taken, inbox) = mpsc::unbounded_channel();
        let (broker, redis) = (self.broker.clone(), self.redis.clone());
        self.consumers
            .spawn(Consumer { broker, lane, prefetch: self.prefetch, redis, taken }.run(self.stop.clone()));
        Mutex::new(inbox)
    }
}

impl Drop for RabbitQueue {
    fn drop(&mut self) {
        self.stop.cancel();
    }
}

#[async_trait]
impl Queue for RabbitQueue {
    async fn publish(&self, job: Job) -> Result<()> {
        let Some(redis) = &self.redis else { return self.send(QueueName::Work(job.lane), &job).await };
        if !redis.mark_waiting(job).await {
            return Ok(());
        }
        let sent = self.send(QueueName::Work(job.lane), &job).await;
        if sent.is_err() {
            redis.unmark(job).await;
        }
        sent
    }

    async fn publish_after(&self, job: Job, delay: Duration) -> Result<()> {
        self.send(QueueName::Delayed(job.lane, delay), &job).await
    }

    async fn next(&self, lane: Lane) -> Box<dyn Delivery> {
        let inbox = if lane == Lane::Push { &self.push } else { &self.bulk };
        match inbox.get_or_init(|| self.subscribe(lane)).lock().await.recv().await {
            Some(taken) => Box::new(taken),
            None => std::future::pending().await,
        }
    }

    async fn depth(&self, lane: Lane) -> Result<usize> {
        self.waiting_in(QueueName::Work(lane)).await
    }

    async fn set_dead(&self, letters: &[DeadLetter]) -> Result<()> {
        let name = self.broker.name(QueueName::Dead).into();
        let purge =
            |channel: lapin::Channel| async move { Ok(channel.queue_purge(name, Default::default()).await?) };
        self.publisher.with(purge).await?;
        for some in letters.chunks(100) {
            try_join_all(some.iter().map(|letter| self.send(QueueName::Dead, letter))).await?;
        }
        Ok(())
    }

    async fn dead(&self) -> Result<usize> {
        self.waiting_in(QueueName::Dead).await
    }

    async fn is_connected(&self) -> bool {
        self.depth(Lane::Push).await.is_ok()
    }

    async fn close(&self) {
        self.stop.cancel();
        self.consumers.close();
        tokio::join!(self.consumers.wait(), self.publisher.close());
    }

    fn system(&self) -> &'static str {
        "rabbitmq"
    }
}

//! Takes one lane's jobs from the broker, and connects again for as long as it takes.

use std::time::Duration;

use backon::{BackoffBuilder, ExponentialBuilder};
use futures_util::StreamExt;
use lapin::Acker;
use lapin::options::{BasicAckOptions, BasicConsumeOptions, BasicQosOptions};
use tokio::sync::mpsc::UnboundedSender;
use tokio_util::sync::CancellationToken;
use usedby_model::Lane;

use super::broker::{Broker, QueueName, Session, within};
use crate::{Delivery, Error, Job, Redis, Result};

const FIRST_PAUSE: Duration = Duration::from_millis(200);
const LONGEST_PAUSE: Duration = Duration::from_secs(3);
const TIMEOUT: Duration = Duration::from_secs(5);

pub(super) struct Taken {
    job: Job,
    acker: Acker,
}

#[async_trait::async_trait]
impl Delivery for Taken {
    fn job(&self) -> Job {
        self.job
    }

    /// When this fails the job comes again, and finds nothing left to do.
    async fn ack(self: Box<Self>) {
        let _ = tokio::time::timeout(TIMEOUT, self.acker.ack(BasicAckOptions::default())).await;
    }
}

pub(super) struct Consumer {
    pub broker: Broker,
    pub lane: Lane,
    /// Also bounds what waits in `taken`.
    pub prefetch: u16,
    pub redis: Option<Redis>,
    pub taken: UnboundedSender<Taken>,
}

impl Consumer {
    pub async fn run(self, stop: CancellationToken) {
        let backoff = ExponentialBuilder::new().with_min_delay(FIRST_PAUSE).with_max_delay(LONGEST_PAUSE);
        let backoff = backoff.with_jitter().without_max_times();
        let mut pauses = backoff.build();
        while let Some(connected) = stop.run_until_cancelled(self.broker.connect(self.lane.as_str())).await {
            let error = match connected {
                Ok(session) => {
                    pauses = backoff.build();
                    let ended = stop.run_until_cancelled(self.forward(&session)).await;
                    session.close().await;
                    let Some(Err(error)) = ended else { return };
                    error
                }
                Err(error) => error,
            };
            tracing::warn!(%error, lane = %self.lane, "cannot take jobs; connecting again");
            stop.run_until_cancelled(tokio::time::sleep(pauses.next().unwrap_or(LONGEST_PAUSE))).await;
        }
    }

    async fn forward(&self, session: &Session) -> Result<()> {
        let (channel, name) = (&session.channel, self.broker.name(QueueName::Work(self.lane)));
        let subscribe = async {
            channel.basic_qos(self.prefetch, BasicQosOptions::default()).await?;
            let options = BasicConsumeOptions::default();
            Ok(channel.basic_consume(name.as_str().into(), "".into(), options, Default::default()).await?)
        };
        let mut messages = within(TIMEOUT, subscribe).await?;
        while let Some(message) = messages.next().await {
            let message = message?;
            let Ok(job) = serde_json::from_slice(&message.data) else {
                tracing::warn!(queue = name, "dropped a message that is not a job");
                message.acker.ack(BasicAckOptions::default()).await?;
                continue;
            };
            // Before the scan reads the repository's state, so that no later push is merged with this job.
            if let Some(redis) = &self.redis {
                redis.unmark(job).await;
            }
            if self.taken.send(Taken { job, acker: message.acker }).is_err() {
                return Ok(());
            }
        }
        Err(Error(format!("RabbitMQ ended the subscription to `{name}`")))
    }
}

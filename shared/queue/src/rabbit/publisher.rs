//! The connection that publishes. It is apart from the consumers', because a broker short of memory blocks it.

use std::sync::Arc;
use std::time::{Duration, Instant};

use lapin::options::{BasicPublishOptions, ConfirmSelectOptions};
use lapin::{BasicProperties, Channel, Confirmation};
use tokio::sync::Mutex;

use super::broker::{Broker, QueueName, Session, within};
use crate::{Error, Result};

/// Well inside the ten seconds that a forge waits for its webhook's answer.
const TIMEOUT: Duration = Duration::from_secs(4);
/// After a failure to connect, callers get the same error at once for this long.
const REST: Duration = Duration::from_secs(1);
const PERSISTENT: u8 = 2;

#[derive(Default)]
enum State {
    #[default]
    Closed,
    Open(Arc<Session>),
    Resting(Instant, Error),
}

pub(super) struct Publisher {
    broker: Broker,
    state: Arc<Mutex<State>>,
}

impl Publisher {
    pub fn new(broker: Broker) -> Self {
        Self { broker, state: Arc::default() }
    }

    /// Runs `work` on the channel. After a failure the next caller gets a new connection.
    pub async fn with<T, Work>(&self, work: impl FnOnce(Channel) -> Work) -> Result<T>
    where
        Work: Future<Output = Result<T>>,
    {
        let session = within(TIMEOUT, self.session()).await?;
        let outcome = within(TIMEOUT, work(session.channel.clone())).await;
        if outcome.is_err()
            && let Ok(mut state) = self.state.try_lock()
            && matches!(&*state, State::Open(open) if Arc::ptr_eq(open, &session))
        {
            *state = State::Closed;
        }
        outcome
    }

    async fn session(&self) -> Result<Arc<Session>> {
        let mut state = Arc::clone(&self.state).lock_owned().await;
        match &*state {
            State::Open(session) if session.is_open() => return Ok(Arc::clone(session)),
            State::Resting(since, error) if since.elapsed() < REST => return Err(error.clone()),
            _ => {}
        }
        let broker = self.broker.clone();
        // On a task of its own, so that a slow connection is finished for the next caller.
        let connecting = tokio::spawn(async move {
            let connect = async {
                let session = broker.connect("publisher").await?;
                let confirm =
                    async { Ok(session.channel.confirm_select(ConfirmSelectOptions::default()).await?) };
                within(TIMEOUT, confirm).await?;
                Result::Ok(Arc::new(session))
            };
            let outcome = connect.await;
            *state = outcome.clone().map_or_else(|error| State::Resting(Instant::now(), error), State::Open);
            outcome
        });
        connecting.await.map_err(|error| Error(error.to_string()))?
    }

    /// Returns once the broker has the message on disk.
    pub async fn send(&self, place: QueueName, body: &[u8]) -> Result<()> {
        self.with(|channel| async move {
            if matches!(place, QueueName::Delayed(..)) {
                self.broker.declare(&channel, place).await?;
            }
            let name = self.broker.name(place);
            let options = BasicPublishOptions { mandatory: true, ..Default::default() };
            let properties = BasicProperties::default()
                .with_delivery_mode(PERSISTENT)
                .with_content_type("application/json".into());
            // A message that reaches no queue is confirmed too, but it comes back first.
            match channel
                .basic_publish("".into(), name.as_str().into(), options, body, properties)
                .await?
                .await?
            {
                Confirmation::Ack(None) => Ok(()),
                _ => Err(Error(format!("RabbitMQ did not take a job into `{name}`"))),
            }
        })
        .await
    }

    pub async fn close(&self) {
        if let Ok(State::Open(session)) = self.state.try_lock().map(|mut state| std::mem::take(&mut *state)) {
            session.close().await;
        }
    }
}

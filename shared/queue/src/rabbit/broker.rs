//! Connections to RabbitMQ, and the queues that usedby keeps there.

use std::time::Duration;

use lapin::options::QueueDeclareOptions;
use lapin::types::{AMQPValue, FieldTable};
use lapin::uri::AMQPUri;
use lapin::{Channel, Connection, ConnectionProperties};
use usedby_model::{Lane, Secret};

use crate::{Error, Result};

const CONNECT_TIMEOUT: Duration = Duration::from_secs(15);
/// A silent connection is given up after two of these.
const HEARTBEAT_SECONDS: u16 = 10;
/// The default differs between 3.x and 4.x. The store counts the attempts that matter, and its sweep
/// replaces a job that is dropped here.
const DELIVERY_LIMIT: i64 = 20;
/// A queue of delayed jobs removes itself this long after its last job was due.
const IDLE_LIFE: Duration = Duration::from_secs(10 * 60);

#[derive(Clone, Copy)]
pub(super) enum QueueName {
    Work(Lane),
    /// Jobs expire only at a queue's head, so each delay has a queue of its own.
    Delayed(Lane, Duration),
    Dead,
}

#[derive(Clone)]
pub(super) struct Broker {
    uri: AMQPUri,
    namespace: String,
}

/// A connection with one channel.
pub(super) struct Session {
    connection: Connection,
    pub channel: Channel,
}

impl Session {
    pub fn is_open(&self) -> bool {
        self.connection.status().connected() && self.channel.status().connected()
    }

    /// Whatever was delivered and not acknowledged goes back to its queue.
    pub async fn close(&self) {
        let _ = tokio::time::timeout(Duration::from_secs(1), self.connection.close(200, "".into())).await;
    }
}

impl From<lapin::Error> for Error {
    fn from(error: lapin::Error) -> Self {
        Self(format!("RabbitMQ: {error}"))
    }
}

pub(super) async fn within<T>(limit: Duration, work: impl Future<Output = Result<T>>) -> Result<T> {
    let late = |_| Error(format!("RabbitMQ did not answer within {limit:?}"));
    tokio::time::timeout(limit, work).await.map_err(late)?
}

impl Broker {
    pub fn new(url: &Secret, namespace: &str) -> Result<Self> {
        let malformed = |_| Error("it is not of the form amqp://USER:PASSWORD@HOST:PORT/VHOST".into());
        let mut uri: AMQPUri = url.expose().parse().map_err(malformed)?;
        uri.query.heartbeat.get_or_insert(HEARTBEAT_SECONDS);
        // Most clients read a closing slash as the default virtual host.
        if uri.vhost.is_empty() {
            uri.vhost = "/".into();
        }
        Ok(Self { uri, namespace: namespace.to_owned() })
    }

    /// Declares the queues each time, since the broker may have come back empty.
    pub async fn connect(&self, purpose: &str) -> Result<Session> {
        let properties =
            ConnectionProperties::default().with_connection_name(format!("usedby {purpose}").into());
        within(CONNECT_TIMEOUT, async {
            let connection = Connection::connect_uri(self.uri.clone(), properties).await?;
            let channel = connection.create_channel().await?;
            for place in Lane::ALL.iter().copied().map(QueueName::Work).chain([QueueName::Dead]) {
                self.declare(&channel, place).await?;
            }
            Ok(Session { connection, channel })
        })
        .await
    }

    pub fn name(&self, place: QueueName) -> String {
        let namespace = &self.namespace;
        match place {
            QueueName::Work(lane) => format!("{namespace}.{lane}"),
            QueueName::Delayed(lane, delay) => format!("{namespace}.{lane}.after-{}ms", delay.as_millis()),
            QueueName::Dead => format!("{namespace}.dead"),
        }
    }

    /// Gives the number of waiting jobs. The broker refuses other arguments for a queue that exists, so a
    /// change to them needs a new name.
    pub async fn declare(&self, channel: &Channel, place: QueueName) -> Result<usize> {
        let text = |text: &str| AMQPValue::LongString(text.into());
        let millis = |time: Duration| AMQPValue::LongLongInt(time.as_millis().try_into().unwrap_or(i64::MAX));
        let mut arguments = FieldTable::default();
        let mut set = |key: &str, value| {
            arguments.insert(key.into(), value);
        };
        set("x-queue-type", text("quorum"));
        set("x-delivery-limit", AMQPValue::LongLongInt(DELIVERY_LIMIT));
        if let QueueName::Delayed(lane, delay) = place {
            set("x-message-ttl", millis(delay));
            set("x-expires", millis(delay + IDLE_LIFE));
            set("x-dead-letter-exchange", text(""));
            set("x-dead-letter-routing-key", text(&self.name(QueueName::Work(lane))));
            set("x-dead-letter-strategy", text("at-least-once"));
            set("x-overflow", text("reject-publish"));
        }
        let queue = channel.queue_declare(self.name(place).into(), QueueDeclareOptions::durable(), arguments);
        Ok(queue.await?.message_count() as usize)
    }
}

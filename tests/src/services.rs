//! Throwaway shares of the real PostgreSQL, RabbitMQ and Redis. Each is removed when dropped.

use lapin::options::{QueueDeclareOptions, QueueDeleteOptions, QueuePurgeOptions};
use sqlx::{AssertSqlSafe, Connection as _, PgConnection};
use url::Url;

const REMEDY: &str = "`make test` starts what is missing";
const QUEUES: [&str; 3] = ["push", "bulk", "dead"];

fn url_from(variable: &str, default: &str) -> String {
    std::env::var(variable).ok().filter(|url| !url.is_empty()).unwrap_or_else(|| default.to_owned())
}

fn postgres_url() -> String {
    url_from("USEDBY_TEST_DATABASE_URL", "postgres://postgres@127.0.0.1:5432/postgres")
}

pub fn amqp_url() -> String {
    url_from("USEDBY_TEST_AMQP_URL", "amqp://guest:guest@127.0.0.1:5672/%2f")
}

pub fn redis_url() -> String {
    url_from("USEDBY_TEST_REDIS_URL", "redis://127.0.0.1:6379")
}

fn unique_name() -> String {
    format!("usedby_test_{:016x}", fastrand::u64(..))
}

/// `Drop` cannot await, and the test's own runtime may be on its way out.
fn clean_up(work: impl AsyncFnOnce() + Send) {
    let runtime = || tokio::runtime::Builder::new_current_thread().enable_all().build().unwrap();
    std::thread::scope(|scope| drop(scope.spawn(|| runtime().block_on(work())).join()));
}

async fn run_sql(url: &str, sql: &str) {
    let connection = PgConnection::connect(url).await;
    let mut connection = connection.unwrap_or_else(|error| panic!("no PostgreSQL ({error}); {REMEDY}"));
    sqlx::raw_sql(AssertSqlSafe(sql.to_owned())).execute(&mut connection).await.unwrap();
    connection.close().await.unwrap();
}

/// An empty database.
pub struct Database {
    name: String,
}

impl Database {
    pub async fn create() -> Self {
        let name = unique_name();
        run_sql(&postgres_url(), &format!("CREATE DATABASE {name} TEMPLATE template0 ENCODING 'UTF8'")).await;
        Self { name }
    }

    pub fn url(&self) -> String {
        self.url_at(&postgres_url())
    }

    fn url_at(&self, server: &str) -> String {
        let mut url = Url::parse(server).unwrap();
        url.set_path(&self.name);
        url.into()
    }

    pub async fn sql(&self, sql: &str) {
        run_sql(&self.url(), sql).await;
    }

    pub async fn number(&self, sql: &str) -> i64 {
        let mut connection = PgConnection::connect(&self.url()).await.unwrap();
        sqlx::query_scalar(sqlx::AssertSqlSafe(sql.to_owned())).fetch_one(&mut connection).await.unwrap()
    }
}

impl Drop for Database {
    fn drop(&mut self) {
        clean_up(async || {
            run_sql(&postgres_url(), &format!("DROP DATABASE {} WITH (FORCE)", self.name)).await
        });
    }
}

/// A name for queues and Redis keys that nobody else uses.
pub struct Namespace(pub String);

impl Namespace {
    pub async fn create() -> Self {
        let namespace = Self(unique_name());
        // Fails here, with its remedy, and not as a time-out later.
        namespace.clear_redis().await;
        broker().await.0.close(200, "".into()).await.unwrap();
        namespace
    }

    fn queue(&self, queue: &str) -> lapin::types::ShortString {
        format!("{}.{queue}", self.0).into()
    }

    /// How many jobs wait in `push`, `bulk` or `dead`.
    pub async fn depth(&self, queue: &str) -> u32 {
        let (_connection, channel) = broker().await;
        let passive = QueueDeclareOptions::default().passive();
        channel.queue_declare(self.queue(queue), passive, Default::default()).await.unwrap().message_count()
    }

    /// Says how many jobs were lost.
    pub async fn purge_queues(&self) -> u32 {
        let (_connection, channel) = broker().await;
        let mut lost = 0;
        for queue in QUEUES {
            lost += channel.queue_purge(self.queue(queue), QueuePurgeOptions::default()).await.unwrap();
        }
        lost
    }

    pub async fn delete_queues(&self) {
        let (connection, channel) = broker().await;
        for queue in QUEUES {
            channel.queue_delete(self.queue(queue), QueueDeleteOptions::default()).await.unwrap();
        }
        connection.close(200, "".into()).await.unwrap();
    }

    pub async fn clear_redis(&self) {
        // The client's own second is too little on a busy machine.
        let patience = Some(std::time::Duration::from_mins(1));
        let config = redis::AsyncConnectionConfig::new()
            .set_connection_timeout(patience)
            .set_response_timeout(patience);
        let connection = redis::Client::open(redis_url())
            .unwrap()
            .get_multiplexed_async_connection_with_config(&config)
            .await;
        let mut connection = connection.unwrap_or_else(|error| panic!("no Redis ({error}); {REMEDY}"));
        let script = "for _, key in ipairs(redis.call('KEYS', ARGV[1])) do redis.call('DEL', key) end";
        redis::cmd("EVAL")
            .arg(script)
            .arg(0)
            .arg(format!("{}:*", self.0))
            .exec_async(&mut connection)
            .await
            .unwrap();
    }
}

impl Drop for Namespace {
    fn drop(&mut self) {
        clean_up(async || {
            tokio::join!(self.delete_queues(), self.clear_redis());
        });
    }
}

async fn broker() -> (lapin::Connection, lapin::Channel) {
    let connection = lapin::Connection::connect(&amqp_url(), Default::default()).await;
    let connection = connection.unwrap_or_else(|error| panic!("no RabbitMQ ({error}); {REMEDY}"));
    let channel = connection.create_channel().await.unwrap();
    (connection, channel)
}

/// All that a fleet needs.
pub struct Services {
    pub database: Database,
    pub namespace: Namespace,
}

impl Services {
    pub async fn start() -> Self {
        let (database, namespace) = tokio::join!(Database::create(), Namespace::create());
        Self { database, namespace }
    }

    pub fn env(&self) -> Vec<(String, String)> {
        // `scripts/test-services.sh` can give usedby other ways to the same services than the tests' own.
        let database = url_from("USEDBY_TEST_SECURED_DATABASE_URL", &postgres_url());
        let values = [
            ("USEDBY_DATABASE_URL", self.database.url_at(&database)),
            ("USEDBY_AMQP_URL", url_from("USEDBY_TEST_SECURED_AMQP_URL", &amqp_url())),
            ("USEDBY_REDIS_URL", url_from("USEDBY_TEST_SECURED_REDIS_URL", &redis_url())),
            ("USEDBY_NAMESPACE", self.namespace.0.clone()),
        ];
        let authority = std::env::var("USEDBY_TEST_AUTHORITY").map(|file| ("SSL_CERT_FILE", file));
        values.into_iter().chain(authority).map(|(name, value)| (name.to_owned(), value)).collect()
    }
}

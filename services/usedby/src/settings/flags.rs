//! The flags that are settings. Their doc comments are the help text.

use std::path::PathBuf;
use std::time::Duration;

use clap::{Args, ValueEnum};

#[derive(Args)]
#[command(next_help_heading = "Settings")]
pub struct Global {
    /// The settings file [default: ./usedby.yaml, if there is one]
    #[arg(long, global = true, env = "USEDBY_CONFIG", value_name = "FILE")]
    pub config: Option<PathBuf>,
    /// Holds the SQLite file and the git cache [default: the platform's data folder]
    #[arg(long, global = true, env = "USEDBY_DATA_DIR", value_name = "FOLDER")]
    pub data_dir: Option<std::ffi::OsString>,
    /// Put questions to this server, with the key in USEDBY_API_KEY, instead of to the store
    #[arg(long, global = true, env = "USEDBY_URL", value_name = "URL")]
    pub url: Option<String>,
    /// Keep the graph in PostgreSQL instead of SQLite
    #[arg(long, global = true, env = "USEDBY_DATABASE_URL", hide_env_values = true, value_name = "URL")]
    pub database_url: Option<String>,
    /// Queue scans in RabbitMQ instead of in this process
    #[arg(long, global = true, env = "USEDBY_AMQP_URL", hide_env_values = true, value_name = "URL")]
    pub amqp_url: Option<String>,
    /// Share job coalescing and rate limits through Redis
    #[arg(long, global = true, env = "USEDBY_REDIS_URL", hide_env_values = true, value_name = "URL")]
    pub redis_url: Option<String>,
    /// Starts the names of queues and Redis keys [default: usedby]
    #[arg(long, global = true, env = "USEDBY_NAMESPACE", value_name = "NAME")]
    pub namespace: Option<String>,
    /// Where the forges and people's browsers reach the service
    #[arg(long, global = true, env = "USEDBY_PUBLIC_URL", value_name = "URL")]
    pub public_url: Option<String>,
}

#[derive(Args)]
pub struct Serve {
    /// Index the repositories under these folders, and follow them as they change
    #[arg(value_name = "PATH")]
    pub folders: Vec<PathBuf>,
    /// The roles to run [default: all]
    #[arg(long = "role", env = "USEDBY_ROLE", value_enum, value_delimiter = ',', value_name = "ROLE")]
    pub roles: Vec<Role>,
    /// Where to take HTTP requests [default: 127.0.0.1:8080]
    #[arg(long, env = "USEDBY_LISTEN", value_name = "HOST:PORT")]
    pub listen: Option<String>,
    /// Where to answer Prometheus, or `off` [default: 127.0.0.1:9464]
    #[arg(long, env = "USEDBY_METRICS_LISTEN", value_name = "HOST:PORT")]
    pub metrics_listen: Option<String>,
    /// text or json [default: text]
    #[arg(long, env = "USEDBY_LOG_FORMAT", value_name = "FORMAT")]
    pub log_format: Option<String>,
    /// How often to look for changes that no webhook told of [default: 15m]
    #[arg(long, env = "USEDBY_RECONCILE_INTERVAL", value_name = "DURATION", value_parser = super::text::interval)]
    pub reconcile_interval: Option<Duration>,
    /// How often an idle worker looks for code to read, or `off` [default: 5s]
    #[arg(long, env = "USEDBY_CODE_INTERVAL", value_name = "DURATION")]
    pub code_interval: Option<String>,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq, ValueEnum)]
pub enum Role {
    Ingress,
    Worker,
    Notifier,
    Api,
}

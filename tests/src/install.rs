//! Drives the real binary as a user would: one data folder, one settings file, commands and servers.

use std::fs::File;
use std::path::{Path, PathBuf};
use std::process::{ExitStatus, Stdio};
use std::sync::atomic::{AtomicUsize, Ordering};

pub use rustix::process::Signal;
use serde_json::Value;
use tempfile::TempDir;
use tokio::process::{Child, Command};

use crate::proxy::Proxy;
use crate::repo::TestRepo;
use crate::services::Services;
use crate::wait::eventually;

pub struct Install {
    binary: PathBuf,
    folder: TempDir,
    env: Vec<(String, String)>,
    servers: AtomicUsize,
    services: Option<Services>,
}

#[derive(Debug)]
pub struct Ran {
    pub code: i32,
    pub stdout: String,
    pub stderr: String,
}

impl Install {
    pub fn new(binary: impl Into<PathBuf>) -> Self {
        let folder = tempfile::Builder::new().prefix("usedby-").tempdir().unwrap();
        let data = folder.path().join("data").display().to_string();
        let env = [
            ("USEDBY_DATA_DIR", &*data),
            ("USEDBY_LISTEN", "127.0.0.1:0"),
            ("USEDBY_METRICS_LISTEN", "127.0.0.1:0"),
            // Tests count what a scan fetches.
            ("USEDBY_CODE_INTERVAL", "off"),
            ("GIT_CONFIG_GLOBAL", "/dev/null"),
        ];
        let env = env.map(|(name, value)| (name.to_owned(), value.to_owned())).into();
        Self { binary: binary.into(), folder, env, servers: AtomicUsize::new(0), services: None }
    }

    /// Moves it onto PostgreSQL, RabbitMQ and Redis.
    pub fn on(mut self, services: Services) -> Self {
        self.env.extend(services.env());
        Self { services: Some(services), ..self }
    }

    pub fn services(&self) -> &Services {
        self.services.as_ref().expect("it runs on services")
    }

    /// Changes the store behind usedby's back.
    pub async fn sql(&self, sql: &str) {
        if let Some(services) = &self.services {
            return services.database.sql(sql).await;
        }
        rusqlite::Connection::open(self.path().join("data/usedby.db")).unwrap().execute_batch(sql).unwrap();
    }

    /// The one number that a query of the store gives.
    pub async fn number(&self, sql: &str) -> i64 {
        if let Some(services) = &self.services {
            return services.database.number(sql).await;
        }
        let store = rusqlite::Connection::open(self.path().join("data/usedby.db")).unwrap();
        store.query_row(sql, [], |row| row.get(0)).unwrap()
    }

    pub fn env(&self, name: &str) -> Option<&str> {
        self.env.iter().rfind(|(key, _)| key == name).map(|(_, value)| value.as_str())
    }

    /// Commands run here.
    pub fn path(&self) -> &Path {
        self.folder.path()
    }

    pub fn set_env(&mut self, name: &str, value: &str) {
        self.env.push((name.to_owned(), value.to_owned()));
    }

    /// Puts a proxy between it and the service whose URL is in `variable`.
    pub async fn through_proxy(&mut self, variable: &str) -> Proxy {
        let proxy = Proxy::to(self.env(variable).expect("it runs on services")).await;
        self.set_env(variable, &proxy.url);
        proxy
    }

    /// Sends its questions to a server from now on.
    pub fn ask_server(&mut self, url: &str, key: &str) {
        self.set_env("USEDBY_URL", url);
        self.set_env("USEDBY_API_KEY", key);
    }

    pub fn settings(&self, yaml: impl AsRef<[u8]>) {
        std::fs::write(self.path().join("usedby.yaml"), yaml).unwrap();
    }

    /// A clone of `github.com/acme/NAME` in `code/NAME`, with one commit.
    pub fn clone_of(&self, name: &str, files: &[(&str, &str)]) -> TestRepo {
        let origin = format!("git@github.com:acme/{name}.git");
        let repo = TestRepo::init(self.path().join("code").join(name), Some(&origin));
        repo.commit(files);
        repo
    }

    /// Nothing of the developer's own settings or tokens reaches it.
    pub fn command(&self, args: &[&str]) -> Command {
        let mut command = Command::new(&self.binary);
        command
            .args(args)
            .current_dir(self.path())
            .env_clear()
            .env("PATH", std::env::var_os("PATH").unwrap());
        command.envs(self.env.iter().cloned()).stdin(Stdio::null()).kill_on_drop(true);
        command
    }

    pub async fn try_run(&self, args: &[&str]) -> Ran {
        let output = self.command(args).output().await.unwrap();
        let [stdout, stderr] = [output.stdout, output.stderr].map(|bytes| String::from_utf8(bytes).unwrap());
        Ran { code: output.status.code().unwrap_or(-1), stdout, stderr }
    }

    /// Panics unless it exits 0.
    pub async fn run(&self, args: &[&str]) -> Ran {
        let ran = self.try_run(args).await;
        assert_eq!(ran.code, 0, "usedby {args:?} failed: {}", ran.stderr);
        ran
    }

    /// Panics unless it exits 1, and returns what it said.
    pub async fn refusal(&self, args: &[&str]) -> String {
        let ran = self.try_run(args).await;
        assert_eq!(ran.code, 1, "usedby {args:?} gave {ran:?}");
        ran.stderr
    }

    pub async fn json(&self, args: &[&str]) -> Value {
        serde_json::from_str(&self.run(&[args, &["--format", "json"]].concat()).await.stdout).unwrap()
    }

    pub async fn export(&self) -> Vec<Value> {
        self.run(&["export"]).await.stdout.lines().map(|line| serde_json::from_str(line).unwrap()).collect()
    }

    /// Waits until there are this many repositories and none waits for a scan.
    pub async fn settled(&self, repositories: usize) {
        eventually(&format!("{repositories} scanned repositories"), async || {
            let fresh = &self.json(&["status"]).await["freshness"];
            (fresh["repositories"] == repositories && fresh["never_scanned"] == 0 && fresh["stale"] == 0)
                .then_some(())
        })
        .await;
    }

    /// Starts `usedby serve ARGS` and waits until it listens.
    pub async fn serve(&self, args: &[&str]) -> Server {
        let log = self.path().join(format!("serve-{}.log", self.servers.fetch_add(1, Ordering::Relaxed)));
        let child =
            self.command(&[&["serve"], args].concat()).stderr(File::create(&log).unwrap()).spawn().unwrap();
        let mut server = Server { url: String::new(), log, child };
        server.url = server.announced("listening on ").await;
        server
    }
}

/// Killed when dropped. A failing test prints its log.
pub struct Server {
    pub url: String,
    log: PathBuf,
    child: Child,
}

impl Server {
    pub fn log(&self) -> String {
        std::fs::read_to_string(&self.log).unwrap_or_default()
    }

    pub async fn logs(&self, text: &str) {
        eventually(&format!("`{text}` in the log"), async || self.log().contains(text).then_some(())).await;
    }

    /// The URL that follows `lead` in the log.
    pub async fn announced(&self, lead: &str) -> String {
        eventually(&format!("`{lead}` in the log"), async || {
            let log = self.log();
            assert!(!log.contains("error: ") || log.contains(lead), "the server did not start: {log}");
            Some(log.split_once(lead)?.1.split_once(['\n', '"'])?.0.to_owned())
        })
        .await
    }

    pub async fn metrics_url(&self) -> String {
        self.announced("metrics on ").await
    }

    /// The link that the first server of a store offers. It works once.
    pub async fn sign_in_link(&self) -> String {
        self.announced("within an hour, at ").await
    }

    /// Absent once it has exited.
    pub fn id(&self) -> Option<u32> {
        self.child.id()
    }

    pub fn signal(&self, signal: Signal) {
        let id = self.id().and_then(|id| rustix::process::Pid::from_raw(id.try_into().ok()?));
        rustix::process::kill_process(id.expect("the server is running"), signal).unwrap();
    }

    pub async fn end_with(&mut self, signal: Signal) -> ExitStatus {
        self.signal(signal);
        self.exit().await
    }

    pub async fn exit(&mut self) -> ExitStatus {
        self.child.wait().await.unwrap()
    }
}

impl Drop for Server {
    fn drop(&mut self) {
        if std::thread::panicking() {
            eprintln!("--- {}\n{}", self.log.display(), self.log());
        }
    }
}

//! Settings: flags, then `USEDBY_*` variables, then `usedby.yaml`. Each is checked when a command asks for it.

mod access;
mod file;
mod flags;
mod forges;
mod lint;
mod monphare;
mod notifications;
mod paths;
mod text;
mod worker;

use std::path::{Path, PathBuf};
use std::time::Duration;

use anyhow::{Context, Result};
use etcetera::BaseStrategy;
use url::Url;
use usedby_forge::ForgeConfig;
use usedby_graph::Aliases;
use usedby_model::Secret;
use usedby_telemetry::LogFormat;

use file::File;
pub use flags::{Global, Role, Serve};
pub use forges::{Needs, host, public_host, url};
pub use text::is_off;
use text::{Text, interval, read_or};

const DEFAULT_FILE: &str = "usedby.yaml";

pub struct Settings {
    flags: Global,
    path: Option<PathBuf>,
    file: File,
}

impl Settings {
    pub fn load(flags: Global) -> Result<Self> {
        let path =
            flags.config.clone().or_else(|| Some(PathBuf::from(DEFAULT_FILE)).filter(|path| path.exists()));
        let mut settings = Self { flags, path, file: File::default() };
        if let Some(path) = &settings.path {
            settings.file = settings.in_file(|_| File::read(path))?;
            if !settings.file.idle_keys.is_empty() {
                let (path, keys) = (path.display(), settings.file.idle_keys.join(", "));
                crate::output::warn(&format!(
                    "{path} is read as MonPhare's; these keys have no effect: {keys}"
                ));
            }
        }
        Ok(settings)
    }

    /// For set-up, which may be about to create the file.
    pub fn load_if_there(flags: Global) -> Result<Self> {
        if flags.config.as_ref().is_some_and(|path| !path.exists()) {
            return Ok(Self::without_file(flags));
        }
        Self::load(flags)
    }

    pub fn without_file(flags: Global) -> Self {
        Self { flags, path: None, file: File::default() }
    }

    /// Where the file is, or would be.
    pub fn file_path(&self) -> &Path {
        self.flags.config.as_deref().unwrap_or(Path::new(DEFAULT_FILE))
    }

    /// Puts the file's name in front of any error.
    fn in_file<T>(&self, read: impl FnOnce(&File) -> Result<T>) -> Result<T> {
        read(&self.file).with_context(|| self.path.clone().unwrap_or_default().display().to_string())
    }

    /// An empty flag or variable counts as absent.
    fn flag_or(&self, flag: &Option<String>, key: fn(&File) -> &Option<Text>) -> Result<Option<String>> {
        match flag.clone().filter(|value| !value.is_empty()) {
            Some(value) => Ok(Some(value)),
            None => self.in_file(|file| key(file).as_ref().map(Text::string).transpose()),
        }
    }

    pub fn data_dir(&self) -> Result<PathBuf> {
        if let Some(folder) = self.flags.data_dir.as_ref().filter(|folder| !folder.is_empty()) {
            return Ok(folder.into());
        }
        if let Some(folder) = self.flag_or(&None, |file| &file.data_dir)? {
            return Ok(self.beside_file(&folder));
        }
        let platform = etcetera::base_strategy::choose_native_strategy();
        Ok(platform
            .context("there is no home folder to keep data in; set USEDBY_DATA_DIR")?
            .data_dir()
            .join("usedby"))
    }

    pub fn create_data_dir(&self) -> Result<PathBuf> {
        let (folder, mut builder) = (self.data_dir()?, std::fs::DirBuilder::new());
        // The graph names private repositories and their files.
        std::os::unix::fs::DirBuilderExt::mode(&mut builder, 0o700);
        let unwritable = || {
            format!("cannot create {}; set USEDBY_DATA_DIR to a folder you may write to", folder.display())
        };
        builder.recursive(true).create(&folder).with_context(unwritable)?;
        Ok(folder)
    }

    pub fn ca_file(&self) -> Result<Option<PathBuf>> {
        Ok(self.flag_or(&None, |file| &file.ca_file)?.map(|name| self.beside_file(&name)))
    }

    /// A relative path in the file starts at the file.
    fn beside_file(&self, path: &str) -> PathBuf {
        self.path
            .as_ref()
            .and_then(|file| file.parent())
            .map_or_else(|| path.into(), |folder| folder.join(path))
    }

    pub fn database_url(&self) -> Result<Option<String>> {
        self.flag_or(&self.flags.database_url, |file| &file.database_url)
    }

    pub fn amqp_url(&self) -> Result<Option<Secret>> {
        Ok(self.flag_or(&self.flags.amqp_url, |file| &file.amqp_url)?.map(Secret::new))
    }

    pub fn redis_url(&self) -> Result<Option<Secret>> {
        Ok(self.flag_or(&self.flags.redis_url, |file| &file.redis_url)?.map(Secret::new))
    }

    pub fn namespace(&self) -> Result<String> {
        Ok(self.flag_or(&self.flags.namespace, |file| &file.namespace)?.unwrap_or_else(|| "usedby".into()))
    }

    pub fn log_format(&self, serve: &Serve) -> Result<LogFormat> {
        let format = self.flag_or(&serve.log_format, |file| &file.log_format)?;
        format.map_or(Ok(LogFormat::Text), |format| format.parse().map_err(anyhow::Error::msg))
    }

    /// `None` when the user has not said.
    pub fn metrics_listen(&self, serve: &Serve) -> Result<Option<String>> {
        self.flag_or(&serve.metrics_listen, |file| &file.metrics_listen)
    }

    pub fn listen(&self, flag: &Option<String>) -> Result<String> {
        Ok(self.flag_or(flag, |file| &file.listen)?.unwrap_or_else(|| "127.0.0.1:8080".into()))
    }

    /// The server that questions go to, if one is named.
    pub fn server(&self) -> Option<Result<usedby_app::Client>> {
        let address = self.flags.url.as_deref().filter(|url| !url.is_empty())?;
        Some(url(address).map_err(anyhow::Error::msg).context("USEDBY_URL").and_then(|url| {
            let key = std::env::var("USEDBY_API_KEY").ok().filter(|key| !key.trim().is_empty());
            let key = key.context(
                "USEDBY_URL is set and USEDBY_API_KEY is not; make a key with `usedby keys create`",
            )?;
            usedby_app::Client::new(url, Secret::new(key.trim()))
        }))
    }

    pub fn api(&self) -> Result<usedby_api::Settings> {
        let parse =
            |text: &str| text.parse().map_err(|_| format!("`{text}` is not a number of requests a minute"));
        let rate_limit =
            self.in_file(|file| read_or(&file.api_rate_limit, usedby_api::DEFAULT_RATE_LIMIT, parse))?;
        let refresh_interval =
            |file: &File| read_or(&file.access.refresh_interval, Duration::from_mins(5), interval);
        let (forges, sign_ins) = self.in_file(|_| forges::read_for_sign_in(self))?;
        Ok(usedby_api::Settings {
            public_url: self.public_url()?,
            rate_limit,
            forges,
            sign_ins,
            opens_graph: self.in_file(|file| read_or(&file.access.open_graph, false, forges::switch))?,
            refresh_interval: self.in_file(refresh_interval)?,
            policy: self.policy(&[])?,
        })
    }

    pub fn git_cache(&self) -> Result<usedby_git::Cache> {
        self.git_cache_in(&self.data_dir()?)
    }

    pub fn git_cache_in(&self, folder: &Path) -> Result<usedby_git::Cache> {
        let timeout = self.in_file(|file| read_or(&file.git_timeout, Duration::from_mins(10), interval))?;
        Ok(usedby_git::Cache { folder: folder.join("git"), timeout })
    }

    pub fn forges(&self, needs: Needs) -> Result<Vec<ForgeConfig>> {
        let forges = self.in_file(|_| forges::read_all(needs, self))?;
        if forges.iter().any(|forge| forge.adds_project_hooks) && self.public_url()?.is_none() {
            return self.in_file(|_| anyhow::bail!("`add_project_hooks` needs `public_url`; set that too"));
        }
        Ok(forges)
    }

    /// One forge of the file, with none of the others' secrets.
    pub fn forge(&self, host: &str, needs: Needs) -> Result<ForgeConfig> {
        self.in_file(|file| {
            forges::entry_for(&file.forges, host).context("it has no such forge")?.read(needs, self)
        })
    }

    pub fn has_app(&self, host: &str) -> bool {
        forges::entry_for(&self.file.forges, host).is_some_and(|entry| entry.app.is_some())
    }

    /// Where the forges and people's browsers reach the service.
    pub fn public_url(&self) -> Result<Option<Url>> {
        match self.flags.public_url.as_deref().filter(|flag| !flag.is_empty()) {
            Some(flag) => {
                forges::public_url(flag).map(Some).map_err(anyhow::Error::msg).context("--public-url")
            }
            None => self
                .in_file(|file| file.public_url.as_ref().map(|url| url.read(forges::public_url)).transpose()),
        }
    }

    pub fn paths(&self) -> Result<usedby_index::PathSelection> {
        self.in_file(|file| file.paths.read())
    }

    /// `None` without a settings file, so that a scan run from another folder does not undo them.
    pub fn aliases(&self) -> Result<Option<Aliases>> {
        self.in_file(|file| {
            let mut aliases = Aliases::default();
            for (address, target) in &file.aliases {
                target.read(|target| aliases.insert(address, target))?;
            }
            Ok(self.path.is_some().then_some(aliases))
        })
    }

    pub fn routing(&self) -> Result<Option<usedby_graph::routing::Routing>> {
        self.in_file(|file| file.notifications.routing())
    }

    pub fn notifier(&self) -> Result<usedby_notifier::Settings> {
        let policy = self.policy(&[])?;
        self.in_file(|file| file.notifications.read(policy))
    }
}

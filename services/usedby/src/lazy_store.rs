//! The store, which is created and opened only for a command that asks for it.

use std::sync::Arc;

use anyhow::{Context as _, Result};
use usedby_app::{Backend, Context, Workspace};
use usedby_graph::Aliases;
use usedby_store::Store;

use crate::on_demand;
use crate::settings::Settings;

pub struct LazyStore<'a> {
    settings: &'a Arc<Settings>,
    /// See [`Store::sqlite_for_repeatable_work`].
    is_repeatable: bool,
    in_use: Option<Store>,
}

impl<'a> LazyStore<'a> {
    pub fn new(settings: &'a Arc<Settings>, is_repeatable: bool) -> Self {
        Self { settings, is_repeatable, in_use: None }
    }

    /// Neither connects nor migrates. Also says where it is, without any password.
    pub fn locate(&mut self) -> Result<(Store, String)> {
        let (store, place) = match self.settings.database_url()? {
            Some(url) => (Store::postgres(&url)?, "the PostgreSQL store".to_owned()),
            None => self.sqlite()?,
        };
        self.in_use = Some(store.clone());
        Ok((store, place))
    }

    /// At this version's schema.
    pub async fn open(&mut self) -> Result<Store> {
        let (store, place) = self.locate()?;
        store.migrate().await.with_context(|| format!("cannot open {place}"))?;
        Ok(store)
    }

    /// For what works only beside the store.
    pub async fn context(&mut self) -> Result<Context> {
        let store = self.open().await?;
        // A file without aliases, such as one for lint in a clone, must not undo those that a scan or a service stored.
        if let Some(aliases) = self.settings.aliases()?.filter(|aliases| *aliases != Aliases::default()) {
            usedby_graph::update::set_aliases(&store, &aliases).await?;
        }
        Ok(on_demand::context(self.settings, &store))
    }

    /// Where a server is named, it answers and the store is left alone.
    pub async fn backend(&mut self) -> Result<Backend> {
        self.backend_with(|_| Ok(())).await
    }

    /// `configure` reads the settings that only this question needs. A server has its own.
    pub async fn backend_with(
        &mut self,
        configure: impl FnOnce(&mut Context) -> Result<()>,
    ) -> Result<Backend> {
        let backend = match self.settings.server() {
            Some(server) => Backend::from(server?),
            None => {
                let mut context = self.context().await?;
                configure(&mut context)?;
                context.into()
            }
        };
        Ok(backend.at(Workspace { folder: ".".into(), is_shell: true, paths: Default::default() }))
    }

    pub async fn close(self) {
        if let Some(store) = self.in_use {
            store.close().await;
        }
    }

    fn sqlite(&self) -> Result<(Store, String)> {
        let file = self.settings.create_data_dir()?.join("usedby.db");
        let store =
            if self.is_repeatable { Store::sqlite_for_repeatable_work(&file) } else { Store::sqlite(&file) };
        Ok((store, format!("the store in {}", file.display())))
    }
}

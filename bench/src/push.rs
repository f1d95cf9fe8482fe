//! One push, from its webhook to the edge that the API shows, beside a bare `git fetch` of it.

use anyhow::{Context, Result};
use usedby_tests::forge::{FakeForge, HostedRepo, Kind, TOKEN};
use usedby_tests::install::Server;
use usedby_tests::repo::TestRepo;

use crate::client::Client;
use crate::measure::Samples;
use crate::{Bench, Mode, org, report};

const FILES: usize = 20_000;
/// One of them is a manifest.
const FILES_PER_FOLDER: usize = 100;
const ROUNDS: usize = 15;

pub async fn run(bench: &Bench) -> Result<()> {
    let mut pusher = Pusher::new(FILES).await;
    let usedby = bench.install(Mode::Alone).await;
    usedby.settings(pusher.settings());
    let server = usedby.serve(&[]).await;
    let client = Client::new(&usedby, &server.url, &server.url).await?;
    pusher.wait_for_scan(&client).await?;

    let before = files_parsed(&client, &server).await?;
    let (pushes, fetches) = pusher.race(&client).await?;
    let after = files_parsed(&client, &server).await?;
    pusher.repo.commit(&[("part-0/notes-1.txt", "No manifest changes.")]);
    client.deliver(pusher.forge.push_event(&pusher.repo), 202).await?;
    pusher.wait_for_scan(&client).await?;

    report::heading(&format!(
        "One push to {FILES} files, beside a bare `git fetch` of it; medians of {ROUNDS}"
    ));
    report::beside("webhook to queryable edge", pushes.median(), fetches.median(), "2");
    report::line("blobs parsed for one manifest", &((after - before) / ROUNDS as f64).to_string(), "");
    report::line(
        "blobs parsed for no manifest",
        &(files_parsed(&client, &server).await? - after).to_string(),
        "",
    );
    Ok(())
}

async fn files_parsed(client: &Client, server: &Server) -> Result<f64> {
    let metrics = String::from_utf8(client.fetch(&server.metrics_url().await).await?)?;
    let count = metrics.lines().find_map(|line| line.strip_prefix("usedby_files_parsed_total "));
    Ok(count.context("the count of parsed files is not among the metrics")?.parse()?)
}

/// A repository on a forge, which moves one call of the generated org's most used module to a new version.
pub struct Pusher {
    forge: FakeForge,
    repo: HostedRepo,
    version: usize,
}

impl Pusher {
    pub async fn new(files: usize) -> Self {
        let forge = FakeForge::start(Kind::Github, "pusher").await;
        let repo = forge.create("app");
        for file in 0..files {
            let folder = file / FILES_PER_FOLDER;
            match file % FILES_PER_FOLDER {
                0 => repo.write(&format!("part-{folder}/main.tf"), call(folder, 0)),
                nth => repo.write(&format!("part-{folder}/notes-{nth}.txt"), file.to_string()),
            }
        }
        repo.commit(&[]);
        repo.git(&["gc", "--quiet"]);
        Self { forge, repo, version: 0 }
    }

    pub fn add(&self, files: &[(String, String)]) {
        self.repo.commit(&Vec::from_iter(files.iter().map(|(path, text)| (&**path, &**text))));
    }

    pub fn settings(&self) -> String {
        format!("forges: [{}]\n", self.forge.settings_yaml())
    }

    /// Gives its id.
    pub async fn wait_for_scan(&self, client: &Client) -> Result<String> {
        let (id, head) = (client.id_of("pusher/app").await?, self.repo.head());
        client.until(&format!("/repositories/{id}"), |repo| repo["last_commit_sha"] == *head).await?;
        Ok(id)
    }

    /// The times of usedby, and of git.
    pub async fn race(&mut self, client: &Client) -> Result<(Samples, Samples)> {
        let id = self.wait_for_scan(client).await?;
        let scratch = tempfile::tempdir()?;
        let mirror = TestRepo::init(scratch.path(), None);
        let url = self.forge.clone_url(&self.repo).replacen("://", &format!("://bench:{TOKEN}@"), 1);
        let fetch = ["fetch", "--quiet", &url, "+HEAD:refs/heads/fetched"];
        mirror.git(&fetch);
        let [mut pushes, mut fetches] = <[Samples; 2]>::default();
        for _ in 0..ROUNDS {
            self.version += 1;
            let head = self.repo.commit(&[("part-0/main.tf", &call(0, self.version))]);
            let hook = self.forge.push_event(&self.repo);
            fetches.time(async { Ok(tokio::task::block_in_place(|| mirror.git(&fetch))) }).await?;
            // Edges and their repository's commit are stored in one transaction.
            let route = format!("/repositories/{id}/dependencies?limit=1");
            let push = async {
                client.deliver(hook, 202).await?;
                client.until(&route, |edges| edges[0]["commit"] == *head).await
            };
            pushes.time(push).await?;
        }
        Ok((pushes, fetches))
    }
}

fn call(label: usize, version: usize) -> String {
    let source = format!("git::https://github.com/{}.git?ref=v1.{version}.0", org::MOST_USED);
    format!("module \"m{label}\" {{\n  source = \"{source}\"\n}}\n")
}

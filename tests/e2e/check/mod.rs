//! Who would I break?

mod charts;
mod contracts;
mod differential;
mod gate;
mod go;
mod go_pairs;
mod indirect;
mod modules;
mod packages;
mod pipelines;
mod terraform;
mod upgrade;

use serde_json::Value;
use usedby_tests::install::Install;
use usedby_tests::repo::TestRepo;

use crate::support::{columns, install};

type Files<'a> = &'a [(&'a str, &'a str)];

/// A provider that is released as v1.0.0, and its consumers, all scanned.
struct Scene {
    usedby: Install,
    provider: TestRepo,
}

impl Scene {
    async fn new(provider: (&str, Files<'_>), consumers: &[(&str, Files<'_>)]) -> Self {
        Self::on("github.com", provider, consumers).await
    }

    async fn on(host: &str, provider: (&str, Files<'_>), consumers: &[(&str, Files<'_>)]) -> Self {
        let usedby = install().await;
        let create = |(name, files): (&str, Files)| {
            let repo = TestRepo::init(
                usedby.path().join("code").join(name),
                Some(&format!("git@{host}:acme/{name}.git")),
            );
            repo.commit(files);
            repo
        };
        let provider = create(provider);
        provider.tag("v1.0.0");
        provider.tag("v1");
        consumers.iter().copied().for_each(|consumer| drop(create(consumer)));
        usedby.run(&["scan", "code"]).await;
        Self { usedby, provider }
    }

    /// The exit code and the answer.
    async fn check(&self, options: &[&str]) -> (i32, Value) {
        let path = self.provider.path().to_str().unwrap();
        let ran = self.usedby.try_run(&[&["check", path, "--format", "json"], options].concat()).await;
        (ran.code, serde_json::from_str(&ran.stdout).unwrap_or_else(|_| panic!("{ran:?}")))
    }

    /// What follows from writing these files over the last commit: the breaks, then the unknowns after a `?`.
    async fn after(&self, files: Files<'_>) -> Vec<String> {
        self.provider.git(&["reset", "--quiet", "--hard"]);
        self.provider.git(&["clean", "--quiet", "-fd"]);
        files.iter().for_each(|(path, text)| self.provider.write(path, text));
        self.findings().await
    }

    async fn findings(&self) -> Vec<String> {
        let answer = self.check(&[]).await.1;
        let unknown =
            lines(&answer["unknown"], "repo file line reason").into_iter().map(|line| format!("? {line}"));
        lines(&answer["breaks"], "repo file line reason").into_iter().chain(unknown).collect()
    }
}

/// Without the host and the owner.
fn lines(rows: &Value, fields: &str) -> Vec<String> {
    let short = |line: &String| line.replace("github.com/acme/", "").replace("gitlab.com/acme/", "");
    columns(rows, fields).iter().map(short).collect()
}

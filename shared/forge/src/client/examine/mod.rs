//! What `usedby doctor` asks a forge. Nothing here changes anything.

mod github;
mod gitlab;

use std::time::Duration;

use url::Url;
use usedby_model::text::count;
use usedby_model::{Checkup, ForgeKind, Timestamp};

use super::{Client, Listed, Unreadable};
use crate::{Error, ForgeRepo};

const EXPIRY_NOTICE: Duration = Duration::from_hours(30 * 24);

struct Examination<'a> {
    client: &'a Client,
    /// Where deliveries should go, if the settings say.
    webhook_url: Option<String>,
    checkups: Vec<Checkup>,
    samples: Vec<ForgeRepo>,
}

impl Client {
    /// Checks the credentials, each owner and the hooks. The settings must have been read with all secrets.
    /// Also gives a repository of each owner, for git to try.
    pub async fn examine(&self, public_url: Option<&Url>) -> (Vec<Checkup>, Vec<ForgeRepo>) {
        let config = self.config();
        let webhook_url = public_url.map(|url| config.webhook_url(url));
        let mut exam = Examination { client: self, webhook_url, checkups: Vec::new(), samples: Vec::new() };
        exam.settings();
        let outcome = match config.kind {
            ForgeKind::Github if config.app.is_some() => exam.github_app().await,
            ForgeKind::Github => exam.github_token().await,
            ForgeKind::Gitlab => exam.gitlab().await,
        };
        if let Err(error) = outcome {
            exam.failed("credentials", &error);
        }
        (exam.checkups, exam.samples)
    }
}

impl Examination<'_> {
    fn subject(&self, part: &str) -> String {
        format!("{} {part}", self.client.config().host)
    }

    fn reviews(&self) -> bool {
        self.client.config().pull_requests != crate::ReviewMode::Off
    }

    fn blocks(&self) -> bool {
        self.client.config().pull_requests.blocks()
    }

    fn ok(&mut self, part: &str, detail: impl ToString) {
        self.checkups.push(Checkup::ok(self.subject(part), detail));
    }

    fn warning(&mut self, part: &str, detail: impl ToString, remedy: impl ToString) {
        self.checkups.push(Checkup::warning(self.subject(part), detail, remedy));
    }

    fn failure(&mut self, part: &str, detail: impl ToString, remedy: impl ToString) {
        self.checkups.push(Checkup::failure(self.subject(part), detail, remedy));
    }

    fn failed(&mut self, part: &str, error: &Error) {
        let (cause, remedy) = error.cause_and_remedy();
        self.failure(part, cause, remedy);
    }

    fn settings(&mut self) {
        let config = self.client.config();
        if !config.has_credentials() {
            let remedy = format!("run `usedby setup {}`, or set the forge's `token`", config.kind);
            self.warning("credentials", "there are none, so only public repositories are read", remedy);
        }
        if config.owners.is_empty() {
            self.warning("owners", "none is followed", "name them in the forge's `orgs` or `groups`");
        }
        if config.current_webhook_secrets().is_empty() {
            let remedy = "put the hook's secret in the forge's `webhook_secrets`";
            self.warning("webhook secret", "there is none, so every delivery is refused", remedy);
        }
        if self.webhook_url.is_none() {
            let remedy = "set `public_url` to the address at which the forge reaches usedby";
            self.warning("webhook", "its address is not checked", remedy);
        }
    }

    /// The owner's indexed repositories, or `None` when it cannot be listed.
    async fn owner(&mut self, owner: &str) -> Option<Vec<ForgeRepo>> {
        let Listed { mut repos, unreadable } =
            self.client.survey(owner).await.inspect_err(|error| self.failed(owner, error)).ok()?;
        for Unreadable { id, problem } in unreadable {
            self.warning(
                owner,
                format!("repository {id} is passed over: {problem}"),
                "rename it on the forge",
            );
        }
        let listed = repos.len();
        repos.retain(|repo| self.client.config().leaves_out(repo).is_none());
        let detail = format!("{} to index, of {listed} listed", count(repos.len(), "repository"));
        if repos.is_empty() {
            self.warning(
                owner,
                detail,
                "check what the credentials may see, and `include`, `exclude` and `forks`",
            );
        } else {
            self.ok(owner, detail);
        }
        self.samples.extend(repos.iter().find(|repo| repo.default_branch.is_some()).cloned());
        Some(repos)
    }

    /// `date` starts with `YYYY-MM-DD`.
    fn expiry(&mut self, date: Option<&str>) {
        let Some(day) = date.and_then(|date| date.get(..10)) else {
            return self.ok("credentials", "the token is accepted, and has no expiry date");
        };
        let soon = Timestamp::now().plus(EXPIRY_NOTICE);
        if Timestamp::parse(&format!("{day}T00:00:00Z")).is_some_and(|end| end < soon) {
            let remedy = "create another, and put it in `token_file` or `token`";
            self.warning("credentials", format!("the token expires on {day}"), remedy);
        } else {
            self.ok("credentials", format!("the token is accepted until {day}"));
        }
    }

    /// Takes the status of each recent delivery, newest first. Zero stands for no answer.
    fn deliveries(&mut self, part: &str, statuses: &[u16]) {
        let failed = Vec::from_iter(statuses.iter().filter(|status| !(200..300).contains(*status)));
        let Some(&&last_failure) = failed.first() else {
            return self.ok(part, format!("none of the last {} failed", statuses.len()));
        };
        let (answer, remedy) = match last_failure {
            0 => ("no answer".to_owned(), "check that the forge can reach `public_url`"),
            401 => ("status 401".to_owned(), "put the hook's secret in the forge's `webhook_secrets`"),
            other => (format!("status {other}"), "check that `public_url` leads to a running ingress"),
        };
        let detail =
            format!("{} of the last {} failed, the latest with {answer}", failed.len(), statuses.len());
        if statuses[0] == last_failure {
            self.failure(part, detail, remedy);
        } else {
            self.warning(
                part,
                detail,
                format!("they work again, and the reconciler repairs the gap; if it recurs, {remedy}"),
            );
        }
    }
}

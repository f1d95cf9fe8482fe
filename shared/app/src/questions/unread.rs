//! What an answer that follows pinned versions or lockfiles could not see.

use std::collections::BTreeSet;

use usedby_model::text::count;

use super::prelude::*;

const MOST_LISTED: usize = 20;

#[derive(Debug, Default, Serialize, Deserialize, JsonSchema)]
pub struct Unread {
    /// The first of the versions that consumers select and whose references are not known. Their provider's head stands
    /// in for them.
    pub versions: Vec<UnreadVersion>,
    pub versions_total: usize,
    /// Providers whose selected versions a worker has yet to look at.
    pub awaited_providers: usize,
    /// Repositories that were last scanned by a release of usedby that did not read all of a lockfile.
    pub lockfile_repositories: usize,
}

impl Unread {
    /// Only what could bring in one of `kinds` counts. With none, everything does.
    pub(super) async fn of(tx: &mut Tx, kinds: &BTreeSet<Kind>) -> Result<Self> {
        let could_bring =
            |holder: &Kind| kinds.is_empty() || kinds.iter().any(|kind| holder.can_bring(*kind));
        let holders = Vec::from_iter(Kind::ALL.iter().copied().filter(could_bring));
        let Paged { items: versions, total: versions_total } =
            tx.unread_versions(&holders, MOST_LISTED).await?;
        let (awaited_providers, lockfile_repositories) =
            (tx.awaited_revisions().await?, tx.repositories_with_unread_lockfiles(None).await?);
        Ok(Self { versions, versions_total, awaited_providers, lockfile_repositories })
    }

    pub fn sentence(&self) -> Option<String> {
        let gaps = [
            (self.versions_total, "What lies behind {} is not known.", "pinned version"),
            (self.awaited_providers, "The pinned versions of {} are still being read.", "repository"),
            (self.lockfile_repositories, "The lockfiles of {} are not read yet; scan again.", "repository"),
        ];
        sentences(
            gaps.map(|(number, text, noun)| (number > 0).then(|| text.replace("{}", &count(number, noun)))),
        )
    }
}

/// Why consumers of these Dockerfiles' images may be missing.
pub fn unlinked_images(dockerfiles: &[String]) -> Option<String> {
    let subject = match dockerfiles {
        [] => return None,
        [only] => format!("{only} is"),
        [first, rest @ ..] => format!("{first} and {} are", count(rest.len(), "more Dockerfile")),
    };
    Some(format!(
        "{subject} linked to no image, so who runs it is not known; see `usedby unresolved`, or name the image under `aliases`."
    ))
}

pub(super) fn sentences(all: impl IntoIterator<Item = Option<String>>) -> Option<String> {
    all.into_iter().flatten().reduce(|all, more| format!("{all} {more}"))
}

//! From the folders, URLs and organisations that a user names to the repositories they stand for.

use std::path::{Path, PathBuf};

use anyhow::Result;
use usedby_git::Remote;
use usedby_index::Scanner;
use usedby_index::listing::{self, Listing, OwnerListing};
use usedby_model::RepoName;

use crate::output::Failure;

pub fn is_remote(source: &str) -> bool {
    let is_url = source.contains("://") && !source.starts_with("file://");
    is_url || !Path::new(source).exists() && RepoName::from_git_address(source).is_some()
}

/// Of a source that is not remote.
pub fn folder_of(source: &str) -> PathBuf {
    url::Url::parse(source).ok().and_then(|url| url.to_file_path().ok()).unwrap_or_else(|| source.into())
}

/// `github.com/acme/app` means HTTPS.
pub fn remote(address: &str) -> Remote {
    let address = address.trim_start_matches("git::");
    if address.contains(':') { Remote::new(address) } else { Remote::new(&format!("https://{address}")) }
}

/// A source that cannot be listed is a failure, and the others are scanned all the same.
pub async fn list(
    scanner: &Scanner,
    folders: &[&String],
    owners: &[(usize, &str)],
    failures: &mut Vec<Failure>,
) -> Result<Listing> {
    let mut fail = |name: &str, error: anyhow::Error| {
        failures.push(Failure { name: name.to_owned(), error: format!("{error:#}") })
    };
    let mut discoveries = Vec::new();
    for folder in folders {
        match usedby_git::discover(&folder_of(folder)) {
            Ok(discovery) if discovery.found.is_empty() => {
                fail(folder, anyhow::anyhow!("the folder is empty; name one that holds repositories"));
            }
            Ok(discovery) => discoveries.push(discovery),
            Err(error) => fail(folder, error),
        }
    }
    let mut all = listing::list_folders(&discoveries, &scanner.store.read().await?.repositories().await?)?;
    for remote in &scanner.logins {
        // Asked first, so that a mistyped address leaves no repository behind.
        let reach = async {
            let sighting = listing::sight_url(&scanner.forges, remote)?;
            if scanner
                .store
                .read()
                .await?
                .repository_named(&sighting.name)
                .await?
                .is_none_or(|known| known.location != sighting.location)
            {
                scanner.reach_url(remote.url()).await?;
            }
            anyhow::Ok(sighting)
        };
        match reach.await {
            Ok(sighting) => all.sightings.push(sighting),
            Err(error) => fail(remote.url(), error),
        }
    }
    for (forge, owner) in owners {
        match listing::list_owner(&scanner.store, &scanner.forges[*forge], owner).await {
            Ok(OwnerListing { listing, left_out, .. }) => {
                let dropped = listing.dropped.iter();
                all.warnings.extend(
                    dropped.map(|(repo, reason)| format!("{} leaves the index: {reason}", repo.name)),
                );
                if left_out > 0 {
                    let repos = usedby_model::text::count(left_out, "repository");
                    all.warnings.push(format!("left out {repos} of {owner}; the forge's `forks`, `include` and `exclude` decide that"));
                }
                all.dropped.extend(listing.dropped);
                all.sightings.extend(listing.sightings);
                all.vanished.extend(listing.vanished);
                all.warnings.extend(listing.warnings);
            }
            Err(error) => fail(owner, error),
        }
    }
    Ok(all)
}

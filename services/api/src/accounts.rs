//! The sessions of people who signed in with a forge. Each sees what its accounts may read there.

use aws_lc_rs::aead::{AES_256_GCM, Aad, NONCE_LEN, Nonce, RandomizedNonceKey};
use sha2::{Digest, Sha256};
use usedby_app::ErrorCode;
use usedby_forge::Visitor;
use usedby_model::{Scope, Secret, Timestamp};
use usedby_store::{Account, Session, Viewer};

use crate::Api;
use crate::access::{self, Caller};
use crate::problem::Result;

/// Starts the name of such a session, and of no key.
pub const PERSON_MARK: char = '@';

/// Gives the new session's cookie. The accounts of the `earlier` one on other forges come along.
pub async fn open_session(
    api: &Api,
    host: &str,
    visitor: &Visitor,
    token: &Secret,
    earlier: Option<&str>,
) -> Result<Secret> {
    let (mut tx, now) = (api.store.write().await?, Timestamp::now());
    let cookie =
        access::open_session(&mut tx, format!("{PERSON_MARK}{}", visitor.login), Scope::Write, None).await?;
    let session = access::hash(cookie.expose());
    let token = seal(token, cookie.expose());
    let account =
        Account { session: session.clone(), host: host.to_owned(), id: visitor.id, token, confirmed_at: now };
    tx.add_account(&account).await?;
    tx.set_grants(&account, &visitor.readable, now).await?;
    if let Some(earlier) = earlier
        && tx.session(&access::hash(earlier), now).await?.is_some()
    {
        for other in tx.accounts(&access::hash(earlier)).await?.into_iter().filter(|it| it.host != host) {
            let Some(token) = unseal(&other.token, earlier).map(|token| seal(&token, cookie.expose())) else {
                continue;
            };
            // The first request asks its forge again.
            tx.add_account(&Account { session: session.clone(), token, confirmed_at: Timestamp(0), ..other })
                .await?;
        }
        tx.end_sessions(Some(&access::hash(earlier))).await?;
    }
    tx.commit().await?;
    Ok(cookie)
}

/// `None` once no forge vouches for them any more.
pub async fn caller(api: &Api, cookie: &str, session: Session) -> Result<Option<Caller>> {
    let (hash, interval, mut identity) = (access::hash(cookie), api.settings.refresh_interval, None);
    let accounts = api.store.read().await?.accounts(&hash).await?;
    for account in accounts {
        let (age, name) =
            (Timestamp::now().since(account.confirmed_at), format!("{}#{}", account.host, account.id));
        if age > 2 * interval {
            if !refresh(api, &account, cookie).await? {
                continue;
            }
        } else if age > interval {
            tokio::spawn(refresh_once(api.clone(), account, cookie.to_owned()));
        }
        identity.get_or_insert(name);
    }
    let viewer = Some(Viewer::Person { session: hash, sees_whole_graph: api.settings.opens_graph });
    Ok(identity.map(|identity| Caller { name: session.who, scope: session.scope, identity, viewer }))
}

/// Listing a large organisation takes a while, so a request does not wait for it, and only one process does it.
async fn refresh_once(api: Api, account: Account, cookie: String) -> Result<()> {
    let (mut tx, now) = (api.store.write().await?, Timestamp::now());
    let is_ours = tx.lease_account(&account, now.minus(api.settings.refresh_interval), now).await?;
    tx.commit().await?;
    if is_ours {
        refresh(&api, &account, &cookie).await?;
    }
    Ok(())
}

/// False when the account is dropped: its token has ended, or its owner has left.
async fn refresh(api: &Api, account: &Account, cookie: &str) -> Result<bool> {
    let (forge, asked_at) =
        (api.settings.sign_ins.iter().find(|it| it.host() == account.host), Timestamp::now());
    let visitor = match forge.zip(unseal(&account.token, cookie)) {
        Some((forge, token)) => forge.visitor(token).await.map_err(|error| {
            tracing::warn!(%error, "could not ask what someone may read");
            ErrorCode::Unavailable
                .because(format!("{} did not say what you may read; try again shortly", account.host))
        })?,
        None => None,
    };
    let (visitor, mut tx) = (visitor.filter(|visitor| visitor.id == account.id), api.store.write().await?);
    match &visitor {
        Some(visitor) => tx.set_grants(account, &visitor.readable, asked_at).await?,
        None => tx.delete_account(account).await?,
    }
    tx.commit().await?;
    Ok(visitor.is_some())
}

/// The store has only another hash of the cookie, so a copy of the store opens no token.
fn key(cookie: &str) -> RandomizedNonceKey {
    RandomizedNonceKey::new(&AES_256_GCM, &Sha256::digest(format!("token key {cookie}")))
        .expect("a digest has a key's length")
}

fn seal(token: &Secret, cookie: &str) -> String {
    let mut bytes = token.expose().as_bytes().to_vec();
    let nonce =
        key(cookie).seal_in_place_append_tag(Aad::empty(), &mut bytes).expect("the system has randomness");
    hex::encode([&nonce.as_ref()[..], &bytes].concat())
}

fn unseal(sealed: &str, cookie: &str) -> Option<Secret> {
    let mut bytes = hex::decode(sealed).ok()?;
    let (nonce, rest) = bytes.split_at_mut_checked(NONCE_LEN)?;
    let token =
        key(cookie).open_in_place(Nonce::try_assume_unique_for_key(nonce).ok()?, Aad::empty(), rest).ok()?;
    Some(Secret::new(str::from_utf8(token).ok()?))
}

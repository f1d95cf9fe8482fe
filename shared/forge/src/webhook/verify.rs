//! Which forges' secrets a request proves knowledge of.

use std::time::Duration;

use base64::prelude::{BASE64_STANDARD, Engine};
use hmac::{Hmac, KeyInit, Mac};
use reqwest::header::HeaderMap;
use sha2::{Digest, Sha256};
use subtle::ConstantTimeEq;
use usedby_model::Timestamp;

use super::{Rejection, SIGNING_TOKEN_PREFIX};
use crate::{ForgeConfig, header};

const MAX_CLOCK_GAP: Duration = Duration::from_secs(300);

type Forges<'a> = Vec<&'a ForgeConfig>;

pub fn github<'a>(forges: Forges<'a>, headers: &HeaderMap, body: &[u8]) -> Result<Forges<'a>, Rejection> {
    let signature = github_signature(headers)?;
    knowing(forges, |secret| same(&hmac(secret.as_bytes(), &[body]), &signature)).ok_or_else(|| {
        unverified("its signature matches no secret; put the hook's secret in `webhook_secrets`")
    })
}

pub fn github_signature(headers: &HeaderMap) -> Result<Vec<u8>, Rejection> {
    header(headers, "x-hub-signature-256")
        .ok_or_else(|| unverified("it has no X-Hub-Signature-256 header; give the hook a secret on GitHub"))?
        .strip_prefix("sha256=")
        .and_then(|digits| hex::decode(digits).ok())
        .ok_or_else(|| {
            unverified("X-Hub-Signature-256 is not `sha256=` and hex digits; pass it on unchanged")
        })
}

/// Whether it has a signature that its body may bear out.
pub fn is_signed_by_gitlab(headers: &HeaderMap, now: Timestamp) -> bool {
    matches!(Signed::read(headers, now), Some(Ok(_)))
}

/// A hook can have both a secret token and a signing token while it moves from one to the other. Either will do.
pub fn gitlab<'a>(
    forges: Forges<'a>,
    headers: &HeaderMap,
    body: &[u8],
    now: Timestamp,
) -> Result<Forges<'a>, Rejection> {
    let token = headers.get("x-gitlab-token").map(|token| Sha256::digest(token.as_bytes()));
    let signed = Signed::read(headers, now);
    // Digests are compared because they have one length, and so do not give the secret's away.
    let senders = knowing(forges, |secret| {
        token.as_ref().is_some_and(|token| same(token, &Sha256::digest(secret)))
            || matches!(&signed, Some(Ok(signed)) if signed.is_by(secret, body))
    });
    senders.ok_or_else(|| match signed {
        Some(Err(rejection)) => rejection,
        Some(Ok(_)) => {
            unverified("its signature matches no secret; put the hook's `whsec_` token in `webhook_secrets`")
        }
        None if token.is_some() => {
            unverified("X-Gitlab-Token matches no secret; put the hook's secret token in `webhook_secrets`")
        }
        None => unverified(
            "it has neither X-Gitlab-Token nor webhook-signature; give the hook a secret or signing token on GitLab",
        ),
    })
}

/// The headers of Standard Webhooks, which GitLab's signing tokens follow.
struct Signed<'a> {
    id: &'a str,
    timestamp: &'a str,
    signatures: Vec<Vec<u8>>,
}

impl<'a> Signed<'a> {
    fn read(headers: &'a HeaderMap, now: Timestamp) -> Option<Result<Self, Rejection>> {
        let signatures = header(headers, "webhook-signature")?
            .split(' ')
            .filter_map(|signature| BASE64_STANDARD.decode(signature.strip_prefix("v1,")?).ok())
            .collect();
        Some(match (header(headers, "webhook-id"), header(headers, "webhook-timestamp")) {
            (Some(id), Some(timestamp)) if is_recent(timestamp, now) => {
                Ok(Self { id, timestamp, signatures })
            }
            (Some(_), Some(_)) => Err(unverified(
                "webhook-timestamp is over five minutes from now; check both machines' clocks",
            )),
            _ => {
                Err(unverified("webhook-id or webhook-timestamp is missing; pass both headers on unchanged"))
            }
        })
    }

    fn is_by(&self, secret: &str, body: &[u8]) -> bool {
        let key = secret.strip_prefix(SIGNING_TOKEN_PREFIX).and_then(|key| BASE64_STANDARD.decode(key).ok());
        key.filter(|key| !key.is_empty()).is_some_and(|key| {
            let expected = hmac(&key, &[self.id.as_bytes(), b".", self.timestamp.as_bytes(), b".", body]);
            self.signatures.iter().any(|signature| same(signature, &expected))
        })
    }
}

fn is_recent(epoch_seconds: &str, now: Timestamp) -> bool {
    epoch_seconds.parse::<i64>().is_ok_and(|seconds| {
        let sent = Timestamp(seconds.saturating_mul(1000));
        sent.since(now).max(now.since(sent)) <= MAX_CLOCK_GAP
    })
}

fn knowing(mut forges: Forges<'_>, is_proven: impl Fn(&str) -> bool) -> Option<Forges<'_>> {
    forges.retain(|forge| forge.current_webhook_secrets().iter().any(|secret| is_proven(secret.expose())));
    (!forges.is_empty()).then_some(forges)
}

fn hmac(key: &[u8], parts: &[&[u8]]) -> Vec<u8> {
    let mut mac = Hmac::<Sha256>::new_from_slice(key).expect("HMAC takes a key of any length");
    for part in parts {
        mac.update(part);
    }
    mac.finalize().into_bytes().to_vec()
}

fn same(left: &[u8], right: &[u8]) -> bool {
    left.ct_eq(right).into()
}

fn unverified(reason: &str) -> Rejection {
    Rejection::Unverified(reason.to_owned())
}

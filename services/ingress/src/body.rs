//! Reads bodies within a bound on memory. A signature can only be checked once its body is whole, so until then
//! anyone may have sent it.

use std::time::Duration;

use axum::body::Body;
use axum::http::{HeaderMap, header};
use futures_util::StreamExt;
use tokio::sync::{Semaphore, SemaphorePermit};
use usedby_forge::webhook::MAX_BODY_BYTES;

use crate::{Answer, Outcome};

/// An ordinary push is smaller, and never waits. The number of connections bounds these.
const SMALL_BYTES: usize = 128 << 10;
/// For all larger ones together.
const ROOM_BYTES: usize = 3 * MAX_BODY_BYTES;
/// The forges give up after ten seconds.
const WAIT: Duration = Duration::from_secs(8);

pub(crate) struct Room(Semaphore);

pub(crate) struct Held<'a> {
    pub bytes: Vec<u8>,
    share: Option<SemaphorePermit<'a>>,
}

impl Default for Room {
    fn default() -> Self {
        Self(Semaphore::new(ROOM_BYTES))
    }
}

pub(crate) fn declared_length(headers: &HeaderMap) -> Result<Option<usize>, Answer> {
    match headers.get(header::CONTENT_LENGTH).and_then(|length| length.to_str().ok()?.parse().ok()) {
        Some(length) if length > MAX_BODY_BYTES => Err(too_large()),
        length => Ok(length),
    }
}

fn too_large() -> Answer {
    Answer::new(Outcome::TooLarge, "the body is larger than 25 MB, which no forge sends")
}

impl Room {
    pub async fn read(&self, body: Body, declared: Option<usize>) -> Result<Held<'_>, Answer> {
        let (mut chunks, mut held) = (body.into_data_stream(), Held { bytes: Vec::new(), share: None });
        while let Some(chunk) = chunks.next().await {
            let chunk = chunk.map_err(|_| {
                Answer::new(Outcome::Malformed, "the body did not arrive whole; send it again")
            })?;
            let length = held.bytes.len() + chunk.len();
            if length > MAX_BODY_BYTES {
                return Err(too_large());
            }
            // All of it at once: bodies that each hold a part would wait for each other.
            if length > SMALL_BYTES && held.share.is_none() {
                let most = declared.unwrap_or(MAX_BODY_BYTES);
                held.share = Some(self.take(most).await?);
                held.bytes.reserve_exact(most.saturating_sub(held.bytes.len()));
            }
            held.bytes.extend_from_slice(&chunk);
        }
        Ok(held)
    }

    async fn take(&self, bytes: usize) -> Result<SemaphorePermit<'_>, Answer> {
        let share = tokio::time::timeout(WAIT, self.0.acquire_many(bytes as u32)).await;
        let crowded =
            || Answer::new(Outcome::Unavailable, "too many large bodies are arriving; send it again later");
        share.ok().and_then(Result::ok).ok_or_else(crowded)
    }
}

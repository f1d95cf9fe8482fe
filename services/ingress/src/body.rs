//! Reads bodies within a bound on memory. A signature can only be checked once its body is whole, so until then
//! anyone may have sent it.

use std::collections::BTreeMap;

use axum::body::Body;
use axum::http::{HeaderMap, header};
use futures_util::StreamExt;
use parking_lot::Mutex;
use tokio_util::sync::CancellationToken;
use usedby_forge::webhook::MAX_BODY_BYTES;

use crate::{Answer, Outcome};

/// An ordinary push is smaller, and is never given up. The number of connections bounds these.
const SMALL_BYTES: usize = 128 << 10;
/// For all larger ones together.
const ROOM_BYTES: usize = 3 * MAX_BODY_BYTES;

/// When it is full, the body that began first is given up. A forge sends its own in a moment, so those that stall
/// cannot keep it out, as they could if it had to wait for them.
#[derive(Default)]
pub(crate) struct Room(Mutex<Tenants>);

#[derive(Default)]
struct Tenants {
    arrivals: u64,
    /// By arrival: the bytes so far, and what ends the reading.
    bodies: BTreeMap<u64, (usize, CancellationToken)>,
}

pub(crate) struct Held<'a> {
    pub bytes: Vec<u8>,
    room: &'a Room,
    arrival: Option<u64>,
    evicted: CancellationToken,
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
        let crowded =
            || Answer::new(Outcome::Unavailable, "too many large bodies are arriving; send it again later");
        let cut_short = |_| Answer::new(Outcome::Malformed, "the body did not arrive whole; send it again");
        let (mut chunks, evicted) = (body.into_data_stream(), CancellationToken::new());
        let mut held = Held { bytes: Vec::new(), room: self, arrival: None, evicted: evicted.clone() };
        while let Some(chunk) = evicted.run_until_cancelled(chunks.next()).await.ok_or_else(crowded)? {
            let chunk = chunk.map_err(cut_short)?;
            let length = held.bytes.len() + chunk.len();
            if length > MAX_BODY_BYTES {
                return Err(too_large());
            }
            if length > SMALL_BYTES {
                held.grow_to(length);
                // Growing by steps would copy it each time. Pages that are never written cost nothing.
                held.bytes.reserve_exact(declared.unwrap_or(MAX_BODY_BYTES).saturating_sub(held.bytes.len()));
            }
            held.bytes.extend_from_slice(&chunk);
        }
        Ok(held)
    }
}

impl Held<'_> {
    fn grow_to(&mut self, length: usize) {
        let Tenants { arrivals, bodies } = &mut *self.room.0.lock();
        *arrivals += u64::from(self.arrival.is_none());
        bodies.insert(*self.arrival.get_or_insert(*arrivals), (length, self.evicted.clone()));
        let mut total: usize = bodies.values().map(|(bytes, _)| bytes).sum();
        while total > ROOM_BYTES
            && let Some((_, (bytes, evicted))) = bodies.pop_first()
        {
            evicted.cancel();
            total -= bytes;
        }
    }
}

impl Drop for Held<'_> {
    fn drop(&mut self) {
        if let Some(arrival) = self.arrival {
            self.room.0.lock().bodies.remove(&arrival);
        }
    }
}

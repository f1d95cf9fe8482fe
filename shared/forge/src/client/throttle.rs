//! What an answer says about the rate limit.

use std::time::Duration;

use reqwest::StatusCode;
use reqwest::header::HeaderMap;
use usedby_model::{Backoff, Timestamp};

use crate::header;

/// What GitHub asks for when a limit gives no time.
pub const UNSTATED_PAUSE: Duration = Duration::from_secs(60);
/// Covers a reset time that a fast local clock has already passed.
const MIN_PAUSE: Duration = Duration::from_secs(1);
/// Both forges' longest window. A wrong header must not stop all requests for longer.
const MAX_PAUSE: Duration = Duration::from_secs(3600);

/// GitHub throttles with 403 as well, and may say so in the message alone.
pub fn is_throttled(status: StatusCode, headers: &HeaderMap, message: &str) -> bool {
    let message = message.to_lowercase();
    status == StatusCode::TOO_MANY_REQUESTS
        || status == StatusCode::FORBIDDEN
            && (headers.contains_key("retry-after")
                || remaining(headers) == Some(0)
                || message.contains("rate limit")
                || message.contains("abuse detection"))
}

/// How long to stay away after being throttled, when `retries` earlier tries of this request have failed.
pub fn pause(headers: &HeaderMap, retries: u32, now: Timestamp) -> Duration {
    retry_after(headers, now)
        .or_else(|| until_refill(headers, now))
        .unwrap_or(Backoff { first: UNSTATED_PAUSE, longest: MAX_PAUSE }.pause(retries))
}

pub fn retry_after(headers: &HeaderMap, now: Timestamp) -> Option<Duration> {
    Some(now.retry_after(header(headers, "retry-after")?)?.min(MAX_PAUSE))
}

pub fn remaining(headers: &HeaderMap) -> Option<u64> {
    limit_header(headers, "remaining")?.parse().ok()
}

/// The time until the quota is renewed, if it is used up.
pub fn until_refill(headers: &HeaderMap, now: Timestamp) -> Option<Duration> {
    remaining(headers).filter(|remaining| *remaining == 0)?;
    let reset: i64 = limit_header(headers, "reset")?.parse().ok()?;
    Some(Timestamp(reset.saturating_mul(1000)).since(now).clamp(MIN_PAUSE, MAX_PAUSE))
}

/// GitHub's spelling, or GitLab's.
fn limit_header<'a>(headers: &'a HeaderMap, name: &str) -> Option<&'a str> {
    header(headers, &format!("x-ratelimit-{name}")).or_else(|| header(headers, &format!("ratelimit-{name}")))
}

#[cfg(test)]
mod tests {
    use super::*;

    fn headers(pairs: &[(&str, &str)]) -> HeaderMap {
        pairs.iter().map(|(name, value)| (name.parse().unwrap(), value.parse().unwrap())).collect()
    }

    #[test]
    fn retry_after_wins_then_the_reset_time_then_a_growing_minute() {
        let seconds = |pairs, retries| pause(&headers(pairs), retries, Timestamp(100_000)).as_secs();
        let (spent, reset) = (("x-ratelimit-remaining", "0"), ("x-ratelimit-reset", "130"));
        let (all, quota) = ([("retry-after", "7"), spent, reset], [spent, reset]);
        assert_eq!(seconds(&all, 0), 7);
        assert_eq!(seconds(&quota, 0), 30);
        assert_eq!(seconds(&[("retry-after", "Thu, 01 Jan 1970 00:02:00 GMT")], 0), 20);
        assert_eq!(seconds(&[("retry-after", "99999999999")], 0), 3600);
        assert_eq!(seconds(&[("ratelimit-remaining", "0"), ("ratelimit-reset", "90")], 0), 1);
        assert_eq!(seconds(&[("x-ratelimit-remaining", "9"), ("x-ratelimit-reset", "130")], 0), 60);
        assert_eq!(seconds(&[], 2), 240);
    }

    #[test]
    fn a_403_is_throttling_only_when_it_says_so() {
        let throttled = |pairs, message| is_throttled(StatusCode::FORBIDDEN, &headers(pairs), message);
        assert!(throttled(&[], "You have exceeded a secondary rate limit"));
        assert!(throttled(&[("x-ratelimit-remaining", "0")], ""));
        assert!(!throttled(&[("x-ratelimit-remaining", "9")], "Resource not accessible"));
    }
}

//! What the channels over HTTP share.

use std::time::Duration;

use reqwest::{RequestBuilder, StatusCode};
use usedby_model::Timestamp;
use usedby_model::text::{printable, shortened};

use super::Failure;

const MAX_ANSWER_BYTES: usize = 1 << 20;
const LONGEST_WAIT: Duration = Duration::from_secs(24 * 60 * 60);

pub(super) struct Answer {
    pub status: StatusCode,
    pub body: String,
    retry_after: Option<Duration>,
}

pub(super) async fn exchange(request: RequestBuilder) -> Result<Answer, Failure> {
    let unreachable =
        |error: reqwest::Error| Failure::passing(format!("{:#}", anyhow::Error::from(error.without_url())));
    let mut response = request.send().await.map_err(unreachable)?;
    let retry_after = response.headers().get("retry-after").and_then(|value| wait(value.to_str().ok()?));
    let mut body = Vec::new();
    while let Some(chunk) = response.chunk().await.ok().flatten().filter(|_| body.len() < MAX_ANSWER_BYTES) {
        body.extend(chunk);
    }
    Ok(Answer { status: response.status(), body: String::from_utf8_lossy(&body).into(), retry_after })
}

fn wait(retry_after: &str) -> Option<Duration> {
    Some(Timestamp::now().retry_after(retry_after)?.min(LONGEST_WAIT))
}

impl Answer {
    pub fn accepted(self, by: &str, remedy: &str) -> Result<Self, Failure> {
        let reason = || format!("{by} answered {}: {}", self.status, shortened(&printable(&self.body), 100));
        match self.status.as_u16() {
            200..300 => Ok(self),
            408 | 429 | 500.. => Err(Failure::Passing { reason: reason(), retry_after: self.retry_after }),
            _ => Err(Failure::Lasting(format!("{}; {remedy}", reason()))),
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_wait_is_seconds_or_a_date_and_has_a_limit() {
        assert_eq!(wait("7"), Some(Duration::from_secs(7)));
        assert_eq!(wait("Wed, 21 Oct 2015 07:28:00 GMT"), Some(Duration::ZERO));
        assert_eq!(wait("Thu, 01 Jan 2150 00:00:00 GMT"), Some(LONGEST_WAIT));
        assert_eq!(wait("soon"), None);
    }
}

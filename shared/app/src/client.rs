//! Puts any question of the registry to a running server.

use std::time::Duration;

use anyhow::{Context, Result, bail};
use percent_encoding::{NON_ALPHANUMERIC, utf8_percent_encode};
use reqwest::StatusCode;
use serde_json::{Map, Value};
use url::Url;
use usedby_model::Secret;

use crate::{ErrorBody, Routed};

const CONNECT_TIMEOUT: Duration = Duration::from_secs(10);
const ANSWER_TIMEOUT: Duration = Duration::from_mins(2);

#[derive(Clone)]
pub struct Client {
    url: Url,
    key: Secret,
    http: reqwest::Client,
}

impl Client {
    pub fn new(url: Url, key: Secret) -> Result<Self> {
        let http = reqwest::Client::builder()
            .user_agent(concat!("usedby/", env!("CARGO_PKG_VERSION")))
            .connect_timeout(CONNECT_TIMEOUT)
            .timeout(ANSWER_TIMEOUT);
        Ok(Self { url, key, http: http.build()? })
    }

    fn request<Q: Routed>(&self, question: &Q) -> Result<reqwest::RequestBuilder> {
        let (route, base) = (Q::route(), self.url.as_str().trim_end_matches('/').trim_end_matches("/api/v1"));
        let mut url = format!("{base}/api/v1{}", route.path);
        if route.has_body {
            return Ok(self.http.request(route.method, url).json(question));
        }
        let mut query = Vec::new();
        for (name, value) in serde_json::from_value::<Map<_, _>>(serde_json::to_value(question)?)? {
            let values = if let Value::Array(many) = value { many } else { vec![value] };
            for value in values.iter().filter(|value| !value.is_null()) {
                let (text, slot) =
                    (value.as_str().map_or(value.to_string(), str::to_owned), format!("{{{name}}}"));
                match route.path.contains(&slot) {
                    true => {
                        url = url.replace(&slot, &utf8_percent_encode(&text, NON_ALPHANUMERIC).to_string())
                    }
                    false => query.push((name.clone(), text)),
                }
            }
        }
        Ok(self.http.request(route.method, url).query(&query))
    }

    pub async fn ask<Q: Routed>(&self, question: &Q) -> Result<Q::Answer> {
        let (body, total) = self.send(self.request(question)?).await?;
        let mut answer = serde_json::from_slice(&body).with_context(|| self.foreign(StatusCode::OK))?;
        if let Some((place, total)) = Q::route().total.zip(total) {
            *place(&mut answer) = total;
        }
        Ok(answer)
    }

    /// Gives the body of a success, and the total of a list.
    async fn send(&self, request: reqwest::RequestBuilder) -> Result<(Vec<u8>, Option<usize>)> {
        let server = self.url.origin().ascii_serialization();
        let unreachable =
            || format!("cannot reach {server}; check USEDBY_URL, or unset it to use the local store");
        let response = request.bearer_auth(self.key.expose()).send().await;
        let response = response.map_err(reqwest::Error::without_url).with_context(unreachable)?;
        let total = response.headers().get("x-total-count").and_then(|it| it.to_str().ok()?.parse().ok());
        let (status, body) = (response.status(), response.bytes().await.with_context(unreachable)?);
        if status.is_success() {
            return Ok((body.into(), total));
        }
        let problem: ErrorBody = serde_json::from_slice(&body).ok().with_context(|| self.foreign(status))?;
        match status {
            StatusCode::UNAUTHORIZED => bail!(
                "{server} does not know the key in USEDBY_API_KEY; make one there with `usedby keys create`"
            ),
            _ => bail!(problem.error),
        }
    }

    fn foreign(&self, status: StatusCode) -> String {
        let server = self.url.origin().ascii_serialization();
        format!("{server} answered {status}, and not as this version of usedby does; check USEDBY_URL")
    }
}

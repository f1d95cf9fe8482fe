//! Who answers a question: the store, or a running server.

use std::time::Duration;

use anyhow::{Context, Result, bail};
use reqwest::StatusCode;
use serde::de::DeserializeOwned;
use serde_json::Value;
use url::Url;
use usedby_graph::query::Question;
use usedby_model::Secret;
use usedby_store::Store;

const CONNECT_TIMEOUT: Duration = Duration::from_secs(10);
const ANSWER_TIMEOUT: Duration = Duration::from_mins(2);

pub enum Oracle {
    Store(Store),
    Server(Server),
}

impl Oracle {
    pub async fn ask<Q: Question>(&self, question: &Q) -> Result<Q::Answer> {
        match self {
            Self::Store(store) => Ok(question.answer(&mut store.read().await?).await?),
            Self::Server(server) => server.get(Q::NAME, question).await,
        }
    }
}

pub struct Server {
    url: Url,
    key: Secret,
    http: reqwest::Client,
}

impl Server {
    pub fn new(url: Url, key: Secret) -> Result<Self> {
        let http = reqwest::Client::builder()
            .user_agent(concat!("usedby/", env!("CARGO_PKG_VERSION")))
            .connect_timeout(CONNECT_TIMEOUT)
            .timeout(ANSWER_TIMEOUT);
        Ok(Self { url, key, http: http.build()? })
    }

    pub async fn get<T: DeserializeOwned>(&self, name: &str, question: &impl serde::Serialize) -> Result<T> {
        let mut parameters = Vec::new();
        for (name, value) in serde_json::from_value::<serde_json::Map<_, _>>(serde_json::to_value(question)?)?
        {
            let values = if let Value::Array(many) = value { many } else { vec![value] };
            let texts = values.iter().filter(|value| !value.is_null());
            parameters.extend(
                texts.map(|value| (name.clone(), value.as_str().map_or(value.to_string(), str::to_owned))),
            );
        }
        self.send(self.http.get(self.route(&format!("query/{name}"))).query(&parameters)).await
    }

    pub async fn post<T: DeserializeOwned>(&self, route: &str, body: &impl serde::Serialize) -> Result<T> {
        self.send(self.http.post(self.route(route)).json(body)).await
    }

    fn route(&self, route: &str) -> String {
        format!("{}/api/v1/{route}", self.url.as_str().trim_end_matches('/').trim_end_matches("/api/v1"))
    }

    async fn send<T: DeserializeOwned>(&self, request: reqwest::RequestBuilder) -> Result<T> {
        let server = self.url.origin().ascii_serialization();
        let unreachable =
            || format!("cannot reach {server}; check USEDBY_URL, or unset it to use the local store");
        let response = request.bearer_auth(self.key.expose()).send().await;
        let response = response.map_err(reqwest::Error::without_url).with_context(unreachable)?;
        let (status, body) = (response.status(), response.bytes().await.with_context(unreachable)?);
        let foreign = || {
            format!("{server} answered {status}, and not as this version of usedby does; check USEDBY_URL")
        };
        if status.is_success() {
            return serde_json::from_slice(&body).with_context(foreign);
        }
        let problem: usedby_api::ErrorBody = serde_json::from_slice(&body).ok().with_context(foreign)?;
        match status {
            StatusCode::UNAUTHORIZED => bail!(
                "{server} does not know the key in USEDBY_API_KEY; make one there with `usedby keys create`"
            ),
            _ => bail!(problem.error.message),
        }
    }
}

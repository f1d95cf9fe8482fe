//! A request to a forge, whom it is made as, and its answer.

use reqwest::header::HeaderMap;
use reqwest::{Method, StatusCode};
use serde::de::DeserializeOwned;
use serde_json::Value;
use url::Url;
use usedby_model::Secret;

use crate::{Error, excerpt};

#[derive(Clone)]
pub struct Request {
    pub method: Method,
    pub url: Url,
    pub body: Option<Value>,
    /// Whether it does no harm to send it again when it may have arrived.
    pub is_repeatable: bool,
    pub etag: Option<String>,
    /// For the routes outside the API, which do not know its media type.
    pub wants_plain_json: bool,
}

impl Request {
    /// A PATCH is not repeatable: one to a check run appends its annotations.
    pub fn new(method: Method, url: Url, body: Option<Value>) -> Self {
        Self { is_repeatable: method.is_idempotent(), method, url, body, etag: None, wants_plain_json: false }
    }

    pub fn get(url: Url) -> Self {
        Self::new(Method::GET, url, None)
    }
}

pub struct Login {
    pub token: Option<Secret>,
    /// The name of the rate limit that it draws on.
    pub budget: String,
}

impl Login {
    /// Text from the server, which may echo the request.
    pub fn quote(&self, text: &str) -> String {
        match &self.token {
            Some(token) => excerpt(&text.replace(token.expose(), "[token]")),
            None => excerpt(text),
        }
    }
}

pub struct Answer {
    /// Where it came from, after redirects.
    pub url: Url,
    pub headers: HeaderMap,
    pub status: StatusCode,
    pub body: bytes::Bytes,
}

impl Answer {
    pub fn is_unchanged(&self) -> bool {
        self.status == StatusCode::NOT_MODIFIED
    }

    pub fn decode<T: DeserializeOwned>(&self) -> Result<T, Error> {
        let body: &[u8] = if self.body.is_empty() { b"null" } else { &self.body };
        serde_json::from_slice(body).map_err(|error| undecodable(&self.url, &error))
    }
}

/// It quotes no value, since an answer can hold credentials.
pub fn undecodable(url: &Url, error: &impl ToString) -> Error {
    let problem = error.to_string();
    let problem = match (problem.split_once('"'), problem.rsplit_once('"')) {
        (Some((before, _)), Some((_, after))) => format!("{before}…{after}"),
        _ => problem,
    };
    unexpected(url, &excerpt(&problem))
}

pub fn unexpected(url: &Url, problem: &str) -> Error {
    Error::Unexpected { url: shown(url), problem: problem.to_owned() }
}

/// Without the user and the query, where credentials could be.
pub fn shown(url: &Url) -> String {
    format!("{}{}", url.origin().ascii_serialization(), url.path())
}

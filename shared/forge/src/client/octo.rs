//! octocrab, which holds GitHub's credentials, over usedby's own transport, which throttles and retries.

use std::sync::Arc;

use bytes::Bytes;
use http::header::AUTHORIZATION;
use http::{Response, StatusCode};
use http_body_util::{BodyExt, Full};
use octocrab::{AuthState, FromResponse, OctoBody, Octocrab, OctocrabBuilder, Page};
use serde::de::DeserializeOwned;
use url::Url;
use usedby_model::Secret;

use super::message::{Answer, Login, Request, undecodable, unexpected};
use super::transport::Transport;
use crate::config::below;
use crate::{Error, header};

/// `budget` names the rate limit that its requests draw on.
pub fn client(transport: &Arc<Transport>, auth: AuthState, budget: String) -> Octocrab {
    let transport = Arc::clone(transport);
    let service = tower::service_fn(move |request| relay(Arc::clone(&transport), budget.clone(), request));
    let Ok(client) = OctocrabBuilder::new_empty().with_service(service).with_auth(auth).build();
    client
}

/// `None` when GitHub says that there is no such thing.
pub async fn send(client: &Octocrab, request: &Request) -> Result<Option<Answer>, Error> {
    let exchange = async {
        // The extension tells the transport what HTTP has no field for, such as whether it may be repeated.
        let start = http::Request::builder()
            .method(&request.method)
            .uri(request.url.path())
            .extension(request.clone());
        let (mut head, body) = client.execute(client.build_request(start, None::<&()>)?).await?.into_parts();
        let (body, url) = (body.collect().await?.to_bytes(), head.extensions.remove());
        Ok(url.map(|url| Answer { url, headers: head.headers, status: head.status, body }))
    };
    exchange.await.map_err(|error| explain(&request.url, error))
}

async fn relay(
    transport: Arc<Transport>,
    budget: String,
    sent: http::Request<OctoBody>,
) -> Result<Response<Full<Bytes>>, Error> {
    let token = header(sent.headers(), AUTHORIZATION.as_str()).and_then(|it| it.strip_prefix("Bearer "));
    let login = Login { token: token.map(Secret::new), budget };
    let request = match sent.extensions().get::<Request>() {
        Some(request) => request.clone(),
        // octocrab asks for an installation's token by itself. A spare one does no harm.
        None => {
            let url =
                Url::parse(&below(&transport.config.api_url, sent.uri().path().trim_start_matches('/')));
            let url = url.map_err(|error| unexpected(&transport.config.api_url, &error.to_string()))?;
            Request { is_repeatable: true, ..Request::new(sent.method().clone(), url, None) }
        }
    };
    let mut missing = Response::default();
    *missing.status_mut() = StatusCode::NOT_FOUND;
    Ok(transport.send(&request, &login).await?.as_ref().map_or(missing, response))
}

fn response(answer: &Answer) -> Response<Full<Bytes>> {
    let mut response = Response::new(Full::new(answer.body.clone()));
    (*response.status_mut(), *response.headers_mut()) = (answer.status, answer.headers.clone());
    response.extensions_mut().insert(answer.url.clone());
    response
}

/// A page is a list, or an object around one.
pub async fn items<T: DeserializeOwned>(answer: &Answer) -> Result<Vec<T>, Error> {
    let page =
        Page::from_response(Response::new(Full::new(answer.body.clone()).map_err(|never| match never {})));
    Ok(page.await.map_err(|error| explain(&answer.url, error))?.items)
}

pub fn explain(url: &Url, error: octocrab::Error) -> Error {
    match error {
        octocrab::Error::Service { source, .. } => {
            source.downcast().map_or_else(|other| undecodable(url, &other), |ours| *ours)
        }
        octocrab::Error::Other { source, .. } => undecodable(url, &source),
        other => undecodable(url, &other),
    }
}

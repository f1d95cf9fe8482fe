//! The ingress role: verifies webhooks, and answers once what they ask for is in the store.

mod body;
mod identify;
mod record;

use std::sync::Arc;
use std::time::Duration;

use axum::body::Body;
use axum::extract::State;
use axum::http::{HeaderMap, StatusCode};
use axum::response::{IntoResponse, Response};
use axum::routing::post;
use axum::{Json, Router};
use tracing::Instrument;
use tracing::field::Empty;
use usedby_forge::webhook::{self, Delivery, Event, Rejection};
use usedby_forge::{ForgeConfig, ReviewMode};
use usedby_model::{ForgeKind, Timestamp};
use usedby_queue::Queue;
use usedby_store::Store;
use usedby_telemetry::metrics::{self, METRICS};
use usedby_telemetry::trace;

use body::Room;
use record::{Hint, Recorder};

/// The forges give up after ten seconds.
const RECORD_TIMEOUT: Duration = Duration::from_secs(8);

struct Ingress {
    forges: Vec<ForgeConfig>,
    recorder: Recorder,
    room: Room,
}

/// `POST /webhooks/github` and `POST /webhooks/gitlab`.
pub fn router(forges: Vec<ForgeConfig>, store: Store, queue: Arc<dyn Queue>) -> Router {
    metrics::start_at_zero(&METRICS.webhook_deliveries, ForgeKind::ALL, Outcome::ALL);
    let handler = |kind: ForgeKind| {
        post(move |State(ingress): State<Arc<Ingress>>, headers: HeaderMap, body: Body| async move {
            let _timer = METRICS.webhook_duration.start_timer();
            let span = tracing::info_span!("webhook", forge = %kind, delivery = Empty, trace_id = Empty, otel.kind = "server");
            let span = trace::join(span, None);
            let (Ok(answer) | Err(answer)) =
                ingress.receive(kind, &headers, body).instrument(span.clone()).await;
            span.in_scope(|| answer.log());
            METRICS.webhook_deliveries.with_label_values(&[kind.as_str(), answer.outcome.as_str()]).inc();
            answer
        })
    };
    let router = ForgeKind::ALL
        .iter()
        .fold(Router::new(), |router, kind| router.route(&format!("/webhooks/{kind}"), handler(*kind)));
    router.with_state(Arc::new(Ingress {
        forges,
        recorder: Recorder::start(store, queue),
        room: Room::default(),
    }))
}

usedby_model::named_enum! {
    pub enum Outcome {
        Accepted = "accepted",
        Duplicate = "duplicate",
        Ignored = "ignored",
        Unverified = "unverified",
        Malformed = "malformed",
        TooLarge = "too-large",
        Unavailable = "unavailable",
    }
}

/// The forge shows this in its list of deliveries, which is where an administrator will look.
#[derive(Debug, Clone)]
struct Answer {
    outcome: Outcome,
    message: String,
}

impl Answer {
    fn new(outcome: Outcome, message: impl ToString) -> Self {
        Self { outcome, message: message.to_string() }
    }

    fn status(&self) -> StatusCode {
        match self.outcome {
            Outcome::Accepted => StatusCode::ACCEPTED,
            Outcome::Duplicate | Outcome::Ignored => StatusCode::OK,
            Outcome::Unverified => StatusCode::UNAUTHORIZED,
            Outcome::Malformed => StatusCode::BAD_REQUEST,
            Outcome::TooLarge => StatusCode::PAYLOAD_TOO_LARGE,
            Outcome::Unavailable => StatusCode::SERVICE_UNAVAILABLE,
        }
    }

    fn log(&self) {
        let message = usedby_model::text::printable(&self.message);
        match self.outcome {
            Outcome::Accepted => tracing::info!(outcome = %self.outcome, "{message}"),
            Outcome::Duplicate | Outcome::Ignored => tracing::debug!(outcome = %self.outcome, "{message}"),
            _ => tracing::warn!(outcome = %self.outcome, "{message}"),
        }
    }
}

impl IntoResponse for Answer {
    fn into_response(self) -> Response {
        (self.status(), Json(serde_json::json!({"outcome": self.outcome, "message": self.message})))
            .into_response()
    }
}

impl From<Rejection> for Answer {
    fn from(rejection: Rejection) -> Self {
        let is_malformed = matches!(rejection, Rejection::Malformed(_));
        Self::new(if is_malformed { Outcome::Malformed } else { Outcome::Unverified }, rejection)
    }
}

impl Ingress {
    /// The error is the answer to a delivery that is refused.
    async fn receive(&self, kind: ForgeKind, headers: &HeaderMap, body: Body) -> Result<Answer, Answer> {
        let (received_at, length) = (Timestamp::now(), body::declared_length(headers)?);
        webhook::screen(&self.forges, kind, headers, received_at)?;
        let body = self.room.read(body, length).await?;
        let Delivery { forge, id, event } =
            webhook::receive(&self.forges, kind, headers, &body.bytes, received_at)?;
        drop(body);
        tracing::Span::current().record("delivery", id.as_deref());
        match &event {
            Event::Ignored(reason) => return Ok(Answer::new(Outcome::Ignored, reason)),
            Event::Review(..) | Event::Rerun(..) | Event::Pipeline(..)
                if forge.pull_requests == ReviewMode::Off =>
            {
                return Ok(Answer::new(Outcome::Ignored, "this forge's `pull_requests` is off"));
            }
            _ => {}
        }
        let traceparent = trace::traceparent(&tracing::Span::current());
        let hint = Hint { forge: forge.clone(), delivery: id, event, received_at, traceparent };
        match tokio::time::timeout(RECORD_TIMEOUT, self.recorder.record(hint)).await {
            Ok(Some(answer)) => Ok(answer),
            _ => Err(Answer::new(
                Outcome::Unavailable,
                "the delivery could not be recorded; send it again later",
            )),
        }
    }
}

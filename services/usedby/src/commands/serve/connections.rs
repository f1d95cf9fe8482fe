//! Serves HTTP so that connections which send nothing, or half a request, cannot keep the others out.

use std::collections::HashMap;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};
use std::time::Duration;

use axum::Router;
use axum::body::{Body, HttpBody};
use axum::extract::Request;
use futures_util::{FutureExt, StreamExt, stream};
use hyper::body::Incoming;
use hyper::server::conn::http1;
use hyper_util::rt::{TokioIo, TokioTimer};
use parking_lot::Mutex;
use rustix::process::{Resource, getrlimit};
use tokio::net::{TcpListener, TcpStream};
use tokio::task::{self, AbortHandle, JoinSet};
use tokio::time::{Instant, timeout_at};
use tokio_util::sync::CancellationToken;
use tower::ServiceExt;

const MOST: u64 = 512;
/// For the next request's head, and then again for its body.
const PATIENCE: Duration = Duration::from_secs(25);
/// Also the limit of a request's head.
const BUFFER_BYTES: usize = 128 << 10;
const WARNING_INTERVAL: Duration = Duration::from_mins(1);
const ACCEPT_RETRY: Duration = Duration::from_millis(100);

/// Half of the process's files are left for git and the store.
pub fn most() -> usize {
    getrlimit(Resource::Nofile).current.map_or(MOST, |files| MOST.min(files / 2)) as usize
}

#[derive(Clone, Copy)]
struct Activity {
    /// When it was accepted, or last began or finished a request.
    at: Instant,
    is_in_request: bool,
}

type Shared = Arc<Mutex<Activity>>;

/// Of the resting connections or of those in a request, whichever are more. So a flood of one sort costs the other none.
fn quietest(open: &HashMap<task::Id, (AbortHandle, Shared)>) -> Option<task::Id> {
    let all = Vec::from_iter(open.iter().map(|(id, (_, activity))| (*id, *activity.lock())));
    let is_in_request = 2 * all.iter().filter(|(_, it)| it.is_in_request).count() > all.len();
    let sort = all.into_iter().filter(|(_, it)| it.is_in_request == is_in_request);
    sort.min_by_key(|(_, it)| it.at).map(|(id, _)| id)
}

/// Beyond `most`, a new connection takes the place of the quietest.
pub async fn answer(listener: TcpListener, router: Router, most: usize, closing: CancellationToken) {
    let (mut tasks, mut open) = (JoinSet::new(), HashMap::new());
    let [mut crowded, mut stalled, mut failing] = <[Throttle; 3]>::default();
    loop {
        let accepted = tokio::select! {
            biased;
            () = closing.cancelled() => break,
            Some(ended) = tasks.join_next_with_id() => {
                let (id, has_stalled) = ended.unwrap_or_else(|error| (error.id(), false));
                open.remove(&id);
                if has_stalled && stalled.is_due() {
                    tracing::warn!("closing connections that sent no whole request within {PATIENCE:?}");
                }
                continue;
            }
            accepted = listener.accept() => accepted,
        };
        let socket = match accepted {
            Ok((socket, _)) => socket,
            Err(error) => {
                if failing.is_due() {
                    tracing::warn!(%error, "cannot accept connections");
                }
                tokio::time::sleep(ACCEPT_RETRY).await;
                continue;
            }
        };
        if open.len() >= most {
            quietest(&open).and_then(|id| open.remove(&id)).inspect(|(task, _)| task.abort());
            if crowded.is_due() {
                tracing::warn!("{most} connections are open, so the quietest are closed for new ones");
            }
        }
        let activity = Arc::new(Mutex::new(Activity { at: Instant::now(), is_in_request: false }));
        let task = tasks.spawn(converse(socket, router.clone(), Arc::clone(&activity), closing.clone()));
        open.insert(task.id(), (task, activity));
    }
    drop(listener);
    while tasks.join_next().await.is_some() {}
}

/// True when the other side never sent a request. One that rests between requests is nothing to warn of.
async fn converse(socket: TcpStream, router: Router, activity: Shared, closing: CancellationToken) -> bool {
    // It ends a connection whose other side has stopped reading.
    #[cfg(target_os = "linux")]
    let _ = socket2::SockRef::from(&socket).set_tcp_user_timeout(Some(PATIENCE));
    let has_asked = AtomicBool::new(false);
    let note = |is_in_request| *activity.lock() = Activity { at: Instant::now(), is_in_request };
    let service = hyper::service::service_fn(|request: Request<Incoming>| {
        has_asked.store(true, Ordering::Relaxed);
        note(true);
        router.clone().oneshot(request.map(in_time)).inspect(|_| note(false))
    });
    let mut builder = http1::Builder::new();
    builder.timer(TokioTimer::new()).header_read_timeout(PATIENCE).max_buf_size(BUFFER_BYTES);
    let mut connection = std::pin::pin!(builder.serve_connection(TokioIo::new(socket), service));
    let outcome = match closing.run_until_cancelled(connection.as_mut()).await {
        Some(outcome) => outcome,
        None => {
            connection.as_mut().graceful_shutdown();
            connection.await
        }
    };
    outcome.is_err_and(|error| error.is_timeout()) && !has_asked.load(Ordering::Relaxed)
}

fn in_time(body: Incoming) -> Body {
    if body.is_end_stream() {
        return Body::empty();
    }
    let deadline = Instant::now() + PATIENCE;
    Body::from_stream(stream::try_unfold(Body::new(body).into_data_stream(), move |mut chunks| async move {
        let chunk = timeout_at(deadline, chunks.next()).await.map_err(axum::Error::new)?;
        Ok::<_, axum::Error>(chunk.transpose()?.map(|chunk| (chunk, chunks)))
    }))
}

/// Keeps a flood of connections from becoming a flood of lines.
#[derive(Default)]
struct Throttle(Option<Instant>);

impl Throttle {
    fn is_due(&mut self) -> bool {
        let is_due = self.0.is_none_or(|last| last.elapsed() >= WARNING_INTERVAL);
        self.0 = if is_due { Some(Instant::now()) } else { self.0 };
        is_due
    }
}

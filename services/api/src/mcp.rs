//! MCP over HTTP. It keeps no session, so any replica can answer any call.

use axum::extract::Request;
use axum::{Extension, Router};
use rmcp::transport::streamable_http_server::session::never::NeverSessionManager;
use rmcp::transport::{StreamableHttpServerConfig, StreamableHttpService};
use usedby_app::Context;
use usedby_mcp::Server;

pub(crate) fn router() -> Router {
    let serve = async |Extension(cx): Extension<Context>, request: Request| {
        // The check of the host guards servers that take no key. This one is behind the gate, under any name.
        let config = StreamableHttpServerConfig::default()
            .with_legacy_session_mode(false)
            .with_json_response(true)
            .disable_allowed_hosts();
        let server = move || Ok(Server(cx.clone().into()));
        StreamableHttpService::new(server, NeverSessionManager::default().into(), config)
            .handle(request)
            .await
    };
    Router::new().route("/mcp", axum::routing::post(serve))
}

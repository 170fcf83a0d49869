//! Which services each kind of listener offers.

use std::{
    sync::{
        Arc,
        atomic::{AtomicBool, Ordering},
    },
    time::Duration,
};

use axum::{
    http::{StatusCode, header::CONTENT_TYPE},
    routing::get,
};
use lrlm_proto::v1::language_model_server::{LanguageModelServer, SERVICE_NAME};
use tonic::{
    codec::CompressionEncoding,
    service::{Routes, interceptor::InterceptedService},
    transport::{self, Certificate, Identity, ServerTlsConfig, server::Router},
};
use tonic_health::{
    ServingStatus,
    pb::health_server::HealthServer,
    server::{HealthReporter, HealthService},
};

use crate::{ServeError, Tls, auth::RequireToken, rpc::Service, shared::Shared};

/// A peer that has vanished is noticed within twice this, and its streams are freed.
const PING_INTERVAL: Duration = Duration::from_secs(30);
const HANDSHAKE_TIMEOUT: Duration = Duration::from_secs(10);
/// How far a sender can run ahead of the server on one stream.
const STREAM_WINDOW_BYTES: u32 = 256 << 10;
/// Far above a stream's window, so that a stalled stream stalls no other on its connection.
const CONNECTION_WINDOW_BYTES: u32 = 64 << 20;

/// What `grpc.health.v1` says, of the server as a whole and of its service by name.
#[derive(Clone)]
pub(crate) struct Health {
    reporter: HealthReporter,
    is_serving: Arc<AtomicBool>,
}

impl Health {
    const NAMES: [&str; 2] = ["", SERVICE_NAME];

    pub(crate) async fn not_serving() -> Self {
        let health = Self { reporter: HealthReporter::new(), is_serving: Arc::default() };
        health.set(false).await;
        health
    }

    pub(crate) async fn set(&self, is_serving: bool) {
        self.is_serving.store(is_serving, Ordering::Relaxed);
        let status = if is_serving { ServingStatus::Serving } else { ServingStatus::NotServing };
        for name in Self::NAMES {
            self.reporter.set_service_status(name, status).await;
        }
    }

    fn service(&self) -> HealthServer<HealthService> {
        HealthServer::new(HealthService::from_health_reporter(self.reporter.clone()))
    }
}

/// The language model and reflection, behind the token, and health, which probes reach without it.
pub(crate) fn api(
    shared: &Arc<Shared>,
    health: &Health,
    tls: Option<&Tls>,
    token: Option<&str>,
) -> Result<Router, ServeError> {
    let limits = &shared.limits;
    let mut server = transport::Server::builder()
        .http2_keepalive_interval(Some(PING_INTERVAL))
        .http2_keepalive_timeout(Some(PING_INTERVAL))
        .initial_stream_window_size(STREAM_WINDOW_BYTES)
        .initial_connection_window_size(CONNECTION_WINDOW_BYTES)
        // A balancer may carry every caller on one connection, and they may all hang up at once.
        .http2_max_pending_accept_reset_streams(Some(limits.streams.saturating_add(limits.calls)));
    if let Some(tls) = tls {
        server = server.tls_config(tls_config(tls)).map_err(ServeError::Tls)?;
    }

    let guard = RequireToken::new(token, &shared.metrics);
    let language_model = LanguageModelServer::new(Service(Arc::clone(shared)))
        .accept_compressed(CompressionEncoding::Gzip)
        .max_decoding_message_size(limits.message_bytes);
    let reflection = || {
        tonic_reflection::server::Builder::configure()
            .register_encoded_file_descriptor_set(lrlm_proto::FILE_DESCRIPTOR_SET)
            .register_encoded_file_descriptor_set(tonic_health::pb::FILE_DESCRIPTOR_SET)
    };
    const VALID: &str = "the descriptors were compiled into this binary";
    Ok(server
        .add_service(health.service())
        .add_service(InterceptedService::new(reflection().build_v1().expect(VALID), guard.clone()))
        .add_service(InterceptedService::new(
            reflection().build_v1alpha().expect(VALID),
            guard.clone(),
        ))
        .add_service(InterceptedService::new(language_model, guard)))
}

pub(crate) fn health_only(health: &Health) -> Router {
    transport::Server::builder().add_service(health.service())
}

/// Plain HTTP: metrics, and health for balancers that cannot make a gRPC call.
pub(crate) fn metrics(shared: &Arc<Shared>, health: &Health) -> Router {
    let is_serving = Arc::clone(&health.is_serving);
    let check = move || {
        std::future::ready(match is_serving.load(Ordering::Relaxed) {
            true => (StatusCode::OK, "SERVING\n"),
            false => (StatusCode::SERVICE_UNAVAILABLE, "NOT_SERVING\n"),
        })
    };
    let shared = Arc::clone(shared);
    let render = move || {
        std::future::ready(([(CONTENT_TYPE, "text/plain; version=0.0.4")], shared.render_metrics()))
    };
    let routes = Routes::from(
        axum::Router::new().route("/metrics", get(render)).route("/health", get(check)),
    );
    transport::Server::builder().accept_http1(true).add_routes(routes)
}

fn tls_config(tls: &Tls) -> ServerTlsConfig {
    let config = ServerTlsConfig::new()
        .identity(Identity::from_pem(&tls.certificate, &tls.key))
        .timeout(HANDSHAKE_TIMEOUT);
    match &tls.client_ca {
        Some(ca) => config.client_ca_root(Certificate::from_pem(ca)),
        None => config,
    }
}

//! One connection at a time to one of several addresses.

use std::{
    sync::{
        Mutex, PoisonError,
        atomic::{AtomicBool, Ordering},
    },
    time::Duration,
};

use lrlm_proto::v1::language_model_client::LanguageModelClient;
use tonic::{
    Request, Status,
    metadata::AsciiMetadataValue,
    service::{Interceptor, interceptor::InterceptedService},
    transport::{Certificate, Channel, ClientTlsConfig, Endpoint, Identity},
};

use crate::{Error, error::root_cause, retry::Retry};

const CONNECT_TIMEOUT: Duration = Duration::from_secs(5);
const PING_INTERVAL: Duration = Duration::from_secs(10);
/// Generous, since rebuilding every stream of a replica that is only busy adds to the load.
const PING_TIMEOUT: Duration = Duration::from_secs(20);
/// Until a call has worked, a broken connection more likely means wrong options than a lost replica.
const FIRST_CALL_PATIENCE: Duration = Duration::from_secs(1);
const STREAM_WINDOW_BYTES: u32 = 1 << 20;
/// Far above a stream's window, so that a stream that is not being read stalls no other.
const CONNECTION_WINDOW_BYTES: u32 = 256 << 20;

/// How to connect.
#[derive(Clone)]
pub struct ConnectOptions {
    /// Turns on TLS for every address but a Unix socket.
    pub tls: Option<TlsOptions>,
    /// The bearer token, if the server asks for one.
    pub token: Option<String>,
    /// How long to look for another replica once one is lost. 30 seconds by default.
    pub retry_for: Duration,
}

impl Default for ConnectOptions {
    fn default() -> Self {
        Self { tls: None, token: None, retry_for: Duration::from_secs(30) }
    }
}

/// Certificates and keys, in PEM.
#[derive(Clone, Default)]
pub struct TlsOptions {
    /// The authorities to trust.
    pub ca: Vec<u8>,
    /// The client's certificate and key, for mutual TLS.
    pub identity: Option<(Vec<u8>, Vec<u8>)>,
    /// The name in the server's certificate, if it is not the address's host.
    pub server_name: Option<String>,
}

pub(crate) type Stub = LanguageModelClient<InterceptedService<Channel, Bearer>>;

#[derive(Clone)]
pub(crate) struct Bearer(Option<AsciiMetadataValue>);

impl Bearer {
    fn new(token: Option<&str>) -> Result<Self, Error> {
        let Some(token) = token else { return Ok(Self(None)) };
        let mut header: AsciiMetadataValue = format!("Bearer {token}")
            .parse()
            .map_err(|_| Error::Options("the token must be printable ASCII".to_owned()))?;
        header.set_sensitive(true);
        Ok(Self(Some(header)))
    }
}

impl Interceptor for Bearer {
    fn call(&mut self, mut request: Request<()>) -> Result<Request<()>, Status> {
        if let Some(header) = &self.0 {
            request.metadata_mut().insert("authorization", header.clone());
        }
        Ok(request)
    }
}

/// A connection, and how many came before it.
#[derive(Clone)]
pub(crate) struct Link {
    pub(crate) channel: Channel,
    generation: usize,
}

pub(crate) struct Connection {
    endpoints: Vec<(String, Endpoint)>,
    bearer: Bearer,
    retry_for: Duration,
    current: Mutex<Link>,
    has_worked: AtomicBool,
}

impl Connection {
    /// Connects to the first of the comma-separated `addresses` that answers.
    pub(crate) async fn open(addresses: &str, options: &ConnectOptions) -> Result<Self, Error> {
        let bearer = Bearer::new(options.token.as_deref())?;
        let endpoints = (addresses.split(',').map(str::trim))
            .map(|address| Ok((address.to_owned(), endpoint(address, options.tls.as_ref())?)))
            .collect::<Result<Vec<_>, Error>>()?;
        let mut cause = String::new();
        for (generation, (_, endpoint)) in endpoints.iter().enumerate() {
            match endpoint.connect().await {
                Ok(channel) => {
                    return Ok(Self {
                        endpoints,
                        bearer,
                        retry_for: options.retry_for,
                        current: Mutex::new(Link { channel, generation }),
                        has_worked: AtomicBool::new(false),
                    });
                }
                Err(error) => cause = root_cause(&error),
            }
        }
        Err(Error::Unreachable { address: addresses.to_owned(), cause })
    }

    pub(crate) fn link(&self) -> Link {
        self.current.lock().unwrap_or_else(PoisonError::into_inner).clone()
    }

    pub(crate) fn stub(&self, link: &Link) -> Stub {
        // The server bounds its responses.
        LanguageModelClient::with_interceptor(link.channel.clone(), self.bearer.clone())
            .max_decoding_message_size(usize::MAX)
    }

    pub(crate) fn retry(&self) -> Retry {
        let cap = match self.has_worked.load(Ordering::Relaxed) {
            true => Duration::MAX,
            false => FIRST_CALL_PATIENCE,
        };
        Retry::new(self.retry_for.min(cap))
    }

    /// Notes how a call on `link` went. After a loss, later calls get a new connection to the next
    /// address. With only one address, a balancer can then choose another replica.
    pub(crate) fn observe<T>(&self, link: &Link, outcome: Result<T, Status>) -> Result<T, Error> {
        let status = match outcome {
            Ok(value) => {
                self.has_worked.store(true, Ordering::Relaxed);
                return Ok(value);
            }
            Err(status) => status,
        };
        let endpoint = |generation: usize| &self.endpoints[generation % self.endpoints.len()];
        let error = Error::from_status(&status, &endpoint(link.generation).0);
        let mut current = self.current.lock().unwrap_or_else(PoisonError::into_inner);
        if matches!(error, Error::Unreachable { .. }) && current.generation == link.generation {
            let generation = link.generation + 1;
            *current = Link { channel: endpoint(generation).1.connect_lazy(), generation };
        }
        Err(error)
    }
}

fn endpoint(address: &str, tls: Option<&TlsOptions>) -> Result<Endpoint, Error> {
    let bad = |cause: &str| Error::Options(format!("cannot use the address {address:?}: {cause}"));
    let is_unix = address.starts_with("unix:");
    let tls = tls.filter(|_| !is_unix);
    let scheme = if tls.is_some() { "https" } else { "http" };
    let uri = match address.split_once("://") {
        _ if is_unix => address.to_owned(),
        None => format!("{scheme}://{address}"),
        Some((given, _)) if given == scheme => address.to_owned(),
        Some(("https", _)) => return Err(bad("TLS needs a CA certificate to trust")),
        Some(("http", _)) => return Err(bad("it asks for plain text, but TLS is on")),
        Some(_) => return Err(bad("expected HOST:PORT or unix:PATH")),
    };
    let endpoint = Endpoint::from_shared(uri)
        .map_err(|_| bad("expected HOST:PORT or unix:PATH"))?
        .connect_timeout(CONNECT_TIMEOUT)
        .http2_keep_alive_interval(PING_INTERVAL)
        .keep_alive_timeout(PING_TIMEOUT)
        // Late frames for dropped decoders count towards this, over the connection's whole life.
        .http2_max_local_error_reset_streams(usize::MAX)
        .initial_stream_window_size(STREAM_WINDOW_BYTES)
        .initial_connection_window_size(CONNECTION_WINDOW_BYTES);
    let Some(tls) = tls else { return Ok(endpoint) };

    let mut config = ClientTlsConfig::new()
        .ca_certificate(Certificate::from_pem(&tls.ca))
        .timeout(CONNECT_TIMEOUT);
    if let Some((certificate, key)) = &tls.identity {
        config = config.identity(Identity::from_pem(certificate, key));
    }
    if let Some(name) = &tls.server_name {
        config = config.domain_name(name);
    }
    endpoint
        .tls_config(config)
        .map_err(|error| Error::Options(format!("cannot set up TLS: {}", root_cause(&error))))
}

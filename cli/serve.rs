//! `lrlm serve`

mod limits;
mod logging;
mod signals;
mod units;

use std::num::{NonZeroU16, NonZeroUsize};
use std::path::PathBuf;

use lrlm_server::{Address, Config, ModelSource, Server, Tls};
use miette::{IntoDiagnostic, Result};

use self::limits::LimitArgs;
use self::logging::LogArgs;
use self::units::Seconds;
use crate::builtin;
use crate::connection::{TokenArgs, read_pem};

pub const DEFAULT_ADDRESS: &str = "127.0.0.1:50051";

#[derive(clap::Args)]
pub struct Args {
    /// A model file, or a folder of .lrlm files. Repeat it for more [default: the built-in model]
    #[arg(short, long, env = "LRLM_MODEL", value_name = "PATH")]
    model: Vec<PathBuf>,

    /// HOST:PORT or unix:PATH. Repeat it for more. With port 0 the log tells which was chosen
    #[arg(long, env = "LRLM_LISTEN", value_name = "ADDRESS", value_delimiter = ',')]
    #[arg(default_value = DEFAULT_ADDRESS)]
    listen: Vec<Address>,

    /// Also serve just the health service here, without TLS, for probes
    #[arg(long, env = "LRLM_HEALTH_LISTEN", value_name = "ADDRESS")]
    health_listen: Option<Address>,

    /// Serve Prometheus metrics at http://ADDRESS/metrics, and health at /health
    #[arg(long, env = "LRLM_METRICS_LISTEN", value_name = "ADDRESS")]
    metrics_listen: Option<Address>,

    /// How often to look for changed model files. With 0, only on SIGHUP
    #[arg(long, env = "LRLM_RELOAD_INTERVAL", value_name = "SECONDS", default_value = "2")]
    reload_interval: Seconds,

    /// After SIGTERM, how long to say NOT_SERVING while still taking calls
    #[arg(long, env = "LRLM_DRAIN_NOTICE", value_name = "SECONDS", default_value = "1")]
    drain_notice: Seconds,

    /// How long open streams may go on after that
    #[arg(long, env = "LRLM_DRAIN_TIMEOUT", value_name = "SECONDS", default_value = "20")]
    drain_timeout: Seconds,

    /// How many heavy requests run at once [default: twice the cores, and at least 4]
    #[arg(long, env = "LRLM_WORKERS", value_name = "N")]
    workers: Option<NonZeroU16>,

    #[command(flatten, next_help_heading = "Security")]
    tls: TlsArgs,

    #[command(flatten)]
    token: TokenArgs,

    #[command(flatten, next_help_heading = "Logs")]
    log: LogArgs,

    #[command(flatten, next_help_heading = "Limits")]
    limits: LimitArgs,
}

#[derive(clap::Args)]
struct TlsArgs {
    /// Use TLS on the TCP addresses, with this PEM certificate chain
    #[arg(long, env = "LRLM_TLS_CERT", value_name = "FILE", requires = "tls_key")]
    tls_cert: Option<PathBuf>,

    /// The certificate's key
    #[arg(long, env = "LRLM_TLS_KEY", value_name = "FILE", requires = "tls_cert")]
    tls_key: Option<PathBuf>,

    /// Ask each client for a certificate from one of these authorities
    #[arg(long, env = "LRLM_TLS_CLIENT_CA", value_name = "FILE", requires = "tls_cert")]
    tls_client_ca: Option<PathBuf>,
}

impl TlsArgs {
    fn read(&self) -> Result<Option<Tls>> {
        let (Some(certificate), Some(key)) = (&self.tls_cert, &self.tls_key) else {
            return Ok(None);
        };
        Ok(Some(Tls {
            certificate: read_pem(certificate)?,
            key: read_pem(key)?,
            client_ca: self.tls_client_ca.as_deref().map(read_pem).transpose()?,
        }))
    }
}

pub fn run(args: Args) -> Result<()> {
    args.log.install();
    let log = args.log;
    serve(args).inspect_err(|error| log.report_fatal(error))
}

fn serve(args: Args) -> Result<()> {
    let cores = std::thread::available_parallelism().map_or(1, NonZeroUsize::get);
    let config = Config {
        models: sources(args.model),
        listen: args.listen,
        health_listen: args.health_listen,
        metrics_listen: args.metrics_listen,
        tls: args.tls.read()?,
        token: args.token.read()?,
        reload_interval: Some(args.reload_interval.0).filter(|interval| !interval.is_zero()),
        drain_notice: args.drain_notice.0,
        drain_timeout: args.drain_timeout.0,
        // More than the cores, so that a short request need not wait for a long one to end.
        workers: args.workers.map_or((2 * cores).max(4), |workers| workers.get().into()),
        limits: args.limits.into(),
    };
    let runtime = tokio::runtime::Runtime::new().into_diagnostic()?;
    let outcome = runtime.block_on(async {
        let commands = signals::commands().into_diagnostic()?;
        Server::bind(config).await.into_diagnostic()?.run(commands).await.into_diagnostic()
    });
    // A model may still be loading, and nobody wants it now.
    runtime.shutdown_background();
    outcome
}

fn sources(paths: Vec<PathBuf>) -> Vec<ModelSource> {
    if paths.is_empty() {
        let build = Box::new(|| builtin::model().map_err(Into::into));
        return vec![ModelSource::Built { name: builtin::NAME.to_owned(), build }];
    }
    // `LRLM_MODEL` can hold several only as a list, but a real name may have a comma too.
    let split = |path: PathBuf| match path.to_str() {
        Some(list) if !path.exists() => list.split(',').map(PathBuf::from).collect(),
        _ => vec![path],
    };
    paths.into_iter().flat_map(split).map(ModelSource::Path).collect()
}

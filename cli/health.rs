//! `lrlm health`

use std::time::Duration;

use lrlm_server::Address;
use miette::{IntoDiagnostic, Result, ensure, miette};

use crate::connection::ConnectionArgs;
use crate::output;
use crate::serve::DEFAULT_ADDRESS;

#[derive(clap::Args)]
pub struct Args {
    /// HOST:PORT or unix:PATH [default: where `lrlm serve` listens, given the same variables]
    #[arg(long, env = "LRLM_SERVER", value_name = "ADDRESS")]
    server: Option<String>,

    /// How long to wait for the answer
    #[arg(long, env = "LRLM_HEALTH_TIMEOUT", value_name = "SECONDS", default_value_t = 3)]
    timeout: u64,

    #[command(flatten)]
    connection: ConnectionArgs,
}

pub fn run(args: Args) -> Result<()> {
    let address = args.server.map_or_else(own_server, Ok)?;
    let runtime = tokio::runtime::Builder::new_current_thread().enable_all().build();
    let is_serving = runtime.into_diagnostic()?.block_on(async {
        let ask =
            async { args.connection.connect(&address).await?.is_serving().await.into_diagnostic() };
        let answer = tokio::time::timeout(Duration::from_secs(args.timeout), ask).await;
        answer.map_err(|_| miette!("{address} did not answer within {} seconds", args.timeout))?
    })?;
    ensure!(is_serving, "{address} is NOT_SERVING");
    output::print(|out| writeln!(out, "SERVING"))
}

/// A container's health check has the server's environment, and so needs no flag.
fn own_server() -> Result<String> {
    let variables = ["LRLM_HEALTH_LISTEN", "LRLM_LISTEN"];
    let Some((name, list)) =
        variables.iter().find_map(|name| Some((name, std::env::var(name).ok()?)))
    else {
        return Ok(DEFAULT_ADDRESS.to_owned());
    };
    let first = list.split(',').next().unwrap_or_default();
    Ok(match first.parse().map_err(|cause| miette!("{name}: {cause}"))? {
        Address::Tcp { host, port } if host == "0.0.0.0" => format!("127.0.0.1:{port}"),
        Address::Tcp { host, port } if host == "::" => format!("[::1]:{port}"),
        address => address.to_string(),
    })
}

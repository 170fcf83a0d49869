//! The flags that say how to reach a server, shared by every command that takes `--server`.

use std::{
    fs,
    path::{Path, PathBuf},
};

use lrlm_client::{Client, ConnectOptions, TlsOptions};
use miette::{IntoDiagnostic, Result, WrapErr, ensure};

#[derive(clap::Args, Clone)]
#[command(next_help_heading = "Connection")]
pub struct ConnectionArgs {
    /// Use TLS, and trust the authorities in this PEM file
    #[arg(long, env = "LRLM_TLS_CA", value_name = "FILE")]
    tls_ca: Option<PathBuf>,

    /// The client's certificate, for mutual TLS
    #[arg(long, env = "LRLM_TLS_CLIENT_CERT", value_name = "FILE")]
    #[arg(requires_all = ["tls_ca", "tls_client_key"])]
    tls_client_cert: Option<PathBuf>,

    /// The key of the client's certificate
    #[arg(long, env = "LRLM_TLS_CLIENT_KEY", value_name = "FILE", requires = "tls_client_cert")]
    tls_client_key: Option<PathBuf>,

    /// The name in the server's certificate, if it is not the address's host
    #[arg(long, env = "LRLM_TLS_SERVER_NAME", value_name = "NAME", requires = "tls_ca")]
    tls_server_name: Option<String>,

    #[command(flatten)]
    token: TokenArgs,
}

impl ConnectionArgs {
    /// Connects to `HOST:PORT` or `unix:PATH`, or to the first that answers of a comma-separated list.
    pub async fn connect(&self, addresses: &str) -> Result<Client> {
        let options =
            ConnectOptions { tls: self.tls()?, token: self.token.read()?, ..Default::default() };
        Client::connect_with(addresses, &options).await.into_diagnostic()
    }

    fn tls(&self) -> Result<Option<TlsOptions>> {
        let Some(ca) = &self.tls_ca else { return Ok(None) };
        let identity = match (&self.tls_client_cert, &self.tls_client_key) {
            (Some(certificate), Some(key)) => Some((read_pem(certificate)?, read_pem(key)?)),
            _ => None,
        };
        let server_name = self.tls_server_name.clone();
        Ok(Some(TlsOptions { ca: read_pem(ca)?, identity, server_name }))
    }
}

/// The bearer token, which server and client name alike.
#[derive(clap::Args, Clone)]
pub struct TokenArgs {
    /// The bearer token. Other users can see a command line, so prefer the variable or a file
    #[arg(long, env = "LRLM_TOKEN", hide_env_values = true, conflicts_with = "token_file")]
    token: Option<String>,

    /// A file that holds the bearer token
    #[arg(long, env = "LRLM_TOKEN_FILE", value_name = "FILE")]
    token_file: Option<PathBuf>,
}

impl TokenArgs {
    pub fn read(&self) -> Result<Option<String>> {
        let text = match (&self.token, &self.token_file) {
            (Some(token), _) => token.clone(),
            (None, Some(path)) => read_text(path)?,
            (None, None) => return Ok(None),
        };
        let token = text.trim_start_matches('\u{feff}').trim();
        ensure!(!token.is_empty(), "the bearer token is empty");
        ensure!(
            token.bytes().all(|byte| byte.is_ascii_graphic()),
            "the bearer token must be printable ASCII with no spaces"
        );
        Ok(Some(token.to_owned()))
    }
}

pub fn read_pem(path: &Path) -> Result<Vec<u8>> {
    let text = read_text(path)?;
    ensure!(text.contains("-----BEGIN "), "{} is not a PEM file", path.display());
    Ok(text.trim_start_matches('\u{feff}').into())
}

fn read_text(path: &Path) -> Result<String> {
    let bytes = fs::read(path)
        .into_diagnostic()
        .wrap_err_with(|| format!("cannot read {}", path.display()))?;
    Ok(String::from_utf8_lossy(&bytes).into_owned())
}

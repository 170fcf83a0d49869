use lrlm_client::{Client, Code, ConnectOptions, Error, TlsOptions, v1};
use rcgen::{BasicConstraints, CertificateParams, CertifiedIssuer, DnType, IsCa, KeyPair};

use super::harness::*;
use crate::support::Workspace;

/// Writes an authority `NAME-ca.pem`, and `NAME.pem` with `NAME.key` for 127.0.0.1 under it.
fn issue(workspace: &Workspace, name: &str) {
    let mut authority = CertificateParams::default();
    authority.is_ca = IsCa::Ca(BasicConstraints::Unconstrained);
    authority.distinguished_name.push(DnType::CommonName, format!("{name} authority"));
    let authority = CertifiedIssuer::self_signed(authority, KeyPair::generate().unwrap()).unwrap();
    let key = KeyPair::generate().unwrap();
    let subject = CertificateParams::new(["127.0.0.1".to_owned()]).unwrap();
    workspace
        .write(&format!("{name}-ca.pem"), authority.pem())
        .write(&format!("{name}.pem"), subject.signed_by(&key, &authority).unwrap().pem())
        .write(&format!("{name}.key"), key.serialize_pem());
}

fn tls(workspace: &Workspace, trusts: &str, shows: Option<&str>) -> ConnectOptions {
    let read = |name: String| workspace.read(&name).into_bytes();
    let identity = shows.map(|name| (read(format!("{name}.pem")), read(format!("{name}.key"))));
    let tls = TlsOptions { ca: read(format!("{trusts}-ca.pem")), identity, server_name: None };
    ConnectOptions { tls: Some(tls), ..Default::default() }
}

async fn count_models(server: &Server, options: ConnectOptions) -> Result<usize, Error> {
    Ok(Client::connect_with(&server.address, &options).await?.list_models().await?.len())
}

#[tokio::test]
async fn tls_needs_a_client_that_trusts_the_server() {
    let workspace = models();
    ["server", "other"].iter().for_each(|name| issue(&workspace, name));
    let server =
        Server::start(&workspace, "-m strict.lrlm --tls-cert server.pem --tls-key server.key")
            .await;
    assert_eq!(count_models(&server, tls(&workspace, "server", None)).await.unwrap(), 1);
    let distrust = count_models(&server, tls(&workspace, "other", None)).await.unwrap_err();
    assert!(distrust.to_string().contains("certificate"), "{distrust}");
    assert!(count_models(&server, ConnectOptions::default()).await.is_err());
    workspace.run(&["health", "--server", &server.address, "--tls-ca", "server-ca.pem"]).success();

    let serve =
        |key| ["serve", "--listen", "127.0.0.1:0", "--tls-cert", "server.pem", "--tls-key", key];
    workspace.run(&serve("other.key")).fails_with(&["TLS certificate and key"]);
    workspace.run(&serve("home.pcfg")).fails_with(&["home.pcfg is not a PEM file"]);
}

#[tokio::test]
async fn mutual_tls_needs_a_certificate_from_the_right_authority() {
    let workspace = models();
    ["server", "client"].iter().for_each(|name| issue(&workspace, name));
    let flags = "-m strict.lrlm --tls-cert server.pem --tls-key server.key \
                 --tls-client-ca client-ca.pem --health-listen 127.0.0.1:0";
    let mut server = Server::start(&workspace, flags).await;
    assert_eq!(count_models(&server, tls(&workspace, "server", Some("client"))).await.unwrap(), 1);
    for shows in [None, Some("server")] {
        assert!(count_models(&server, tls(&workspace, "server", shows)).await.is_err());
    }

    let entry = server.logged("health endpoint").await;
    let probe = Client::connect(entry["address"].as_str().unwrap()).await.unwrap();
    assert!(probe.is_serving().await.unwrap());
    assert_eq!(probe.list_models().await.unwrap_err().code(), Some(Code::Unimplemented));
}

#[tokio::test]
async fn a_token_guards_everything_but_health() {
    let workspace = models();
    workspace.write("token", "open-sesame\r\n").write("blank", "\n");
    let server =
        Server::start(&workspace, "-m strict.lrlm --token-file token --log-level debug").await;
    let with = |token: &str| ConnectOptions { token: Some(token.into()), ..Default::default() };
    assert_eq!(count_models(&server, with("open-sesame")).await.unwrap(), 1);
    for wrong in ["", "open-sesam", "open-sesame2", "OPEN-SESAME"] {
        assert_refused(count_models(&server, with(wrong)).await, Code::Unauthenticated, "token");
    }
    let anonymous = server.client().await;
    assert_refused(
        anonymous.decode(v1::DecodeStart::default()).await,
        Code::Unauthenticated,
        "token",
    );
    assert!(anonymous.is_serving().await.unwrap());
    assert!(!server.log().contains("sesame"));
    workspace
        .run(&["serve", "--listen", "127.0.0.1:0", "--token-file", "blank"])
        .fails_with(&["token is empty"]);
}

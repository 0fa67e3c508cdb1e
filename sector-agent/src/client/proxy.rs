//! The way through the proxy that `HTTPS_PROXY` names, unless `NO_PROXY` exempts the centre.

use std::io;
use std::net::IpAddr;
use std::time::Duration;

use hyper_util::client::legacy::connect::HttpConnector;
use hyper_util::client::legacy::connect::proxy::Tunnel;
use hyper_util::client::proxy::matcher::{Intercept, Matcher};
use tokio::net::TcpStream;
use tonic::transport::Uri;
use tower::ServiceExt;

use super::error::root_cause;

const TUNNEL_TIMEOUT: Duration = Duration::from_secs(4);

/// A centre that the proxy cannot reach may be on the same network, so it is then tried directly.
pub(super) async fn connect(host: &str, port: u16) -> io::Result<TcpStream> {
    let address = host.parse::<IpAddr>().ok();
    let is_loopback = address.map_or(host == "localhost", |address| address.is_loopback());
    let name = if address.is_some_and(|address| address.is_ipv6()) { format!("[{host}]") } else { host.to_owned() };
    let target = format!("https://{name}:{port}").parse::<Uri>().ok().filter(|_| !is_loopback);
    let Some((proxy, target)) = target.and_then(|target| Some((Matcher::from_env().intercept(&target)?, target)))
    else {
        return TcpStream::connect((host, port)).await;
    };
    match tunnel(&proxy, target).await {
        Ok(stream) => Ok(stream),
        Err(cause) => TcpStream::connect((host, port)).await.map_err(|direct| {
            io::Error::other(format!("through the proxy at {}, {cause}; and directly, {direct}", proxy.uri()))
        }),
    }
}

async fn tunnel(proxy: &Intercept, target: Uri) -> Result<TcpStream, String> {
    if proxy.uri().scheme_str() != Some("http") {
        return Err("only an http:// proxy can be used".into());
    }
    let tunnel = Tunnel::new(proxy.uri().clone(), HttpConnector::new());
    let tunnel = proxy.basic_auth().into_iter().cloned().fold(tunnel, Tunnel::with_auth);
    let opened = tokio::time::timeout(TUNNEL_TIMEOUT, tunnel.oneshot(target)).await.map_err(|_| "no answer comes")?;
    Ok(opened.map_err(|error| root_cause(&error))?.into_inner())
}

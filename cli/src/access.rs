//! Addresses and TLS files, from their options.

use std::net::{SocketAddr, TcpListener, ToSocketAddrs};
use std::path::PathBuf;

use anyhow::Context;
use counterplan_shared::InputError;
use counterplan_shared::tls::{AUTHORITY_FILE, CERTIFICATE_FILE, KEY_FILE, TlsFiles};

use crate::arguments::{Tls, wrong_usage};

pub struct Address {
    given: String,
    resolved: Vec<SocketAddr>,
}

impl Address {
    pub fn of(option: &str, given: &str) -> Self {
        let Ok(resolved) = given.to_socket_addrs() else {
            wrong_usage(&format!("{option} takes HOST:PORT, such as 127.0.0.1:7465, not `{given}`"));
        };
        Self { given: given.to_owned(), resolved: resolved.collect() }
    }

    pub fn is_loopback(&self) -> bool {
        self.resolved.iter().all(|address| address.ip().is_loopback())
    }

    pub fn bind(&self) -> anyhow::Result<TcpListener> {
        TcpListener::bind(&self.resolved[..]).with_context(|| format!("cannot listen on {}", self.given))
    }
}

impl Tls {
    /// `None` if no option asks for TLS.
    pub fn load<T>(&self, load: impl FnOnce(TlsFiles) -> Result<T, InputError>) -> Result<Option<T>, InputError> {
        let file = |given: &Option<PathBuf>, name| given.clone().or_else(|| Some(self.tls.as_ref()?.join(name)));
        match [
            file(&self.tls_ca, AUTHORITY_FILE),
            file(&self.tls_cert, CERTIFICATE_FILE),
            file(&self.tls_key, KEY_FILE),
        ] {
            [None, None, None] => Ok(None),
            [Some(authority), Some(certificate), Some(key)] => {
                load(TlsFiles { authority: &authority, certificate: &certificate, key: &key }).map(Some)
            }
            _ => wrong_usage(
                "each side needs a certificate: give --tls DIR, or all of --tls-ca, --tls-cert and --tls-key",
            ),
        }
    }
}

//! A centre's side of TLS. It follows its list of revoked certificates while it runs.

use std::os::unix::fs::MetadataExt;
use std::path::{Path, PathBuf};
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};

use counterplan_model::InputError;
use rustls::ServerConfig;
use rustls::server::WebPkiClientVerifier;
use rustls::sign::SingleCertAndKey;

use super::trust::{HTTP2, Trust, VERSIONS, provider};
use super::{Mandate, Revocations};

pub struct Gatekeeper {
    trust: Trust,
    identity: Arc<SingleCertAndKey>,
    list: Option<PathBuf>,
    current: Mutex<Current>,
}

/// Changes whenever the file does.
type Stamp = (u64, u64, i64, i64);

struct Current {
    stamp: Option<Stamp>,
    config: Arc<ServerConfig>,
    revoked: Revocations,
}

fn stamp_of(path: &Path) -> Option<Stamp> {
    path.metadata().ok().map(|file| (file.ino(), file.len(), file.ctime(), file.ctime_nsec()))
}

impl Gatekeeper {
    pub(super) fn new(trust: Trust, identity: Arc<SingleCertAndKey>, list: Option<&Path>) -> Result<Self, InputError> {
        let current = Current::of(&trust, &identity, list.filter(|list| list.exists()))?.into();
        Ok(Self { trust, identity, list: list.map(Path::to_owned), current })
    }

    /// For the next handshake.
    pub fn config(&self) -> Arc<ServerConfig> {
        self.current().config.clone()
    }

    /// Those of the `holders` that have been revoked since their handshakes.
    pub fn revoked<'a, T>(&self, holders: impl IntoIterator<Item = (T, &'a Mandate)>) -> Vec<T> {
        let current = self.current();
        holders.into_iter().filter(|(_, mandate)| current.revoked.has(mandate)).map(|(holder, _)| holder).collect()
    }

    /// A list that has gone or is damaged leaves the last one in force.
    fn current(&self) -> MutexGuard<'_, Current> {
        let mut current = self.current.lock().unwrap_or_else(PoisonError::into_inner);
        if let Some((list, stamp)) = self.list.as_ref().and_then(|list| Some((list, stamp_of(list)?)))
            && current.stamp.replace(stamp) != Some(stamp)
        {
            match Current::of(&self.trust, &self.identity, Some(list)) {
                Ok(new) => {
                    tracing::info!("read {} anew", list.display());
                    *current = new;
                }
                Err(error) => tracing::warn!("{error}; the earlier list stays in force"),
            }
        }
        current
    }
}

impl Current {
    fn of(trust: &Trust, identity: &Arc<SingleCertAndKey>, list: Option<&Path>) -> Result<Self, InputError> {
        let stamp = list.and_then(stamp_of);
        let revoked = list.map(|path| Revocations::read(path, &trust.certificates)).transpose()?.unwrap_or_default();
        let verifier = WebPkiClientVerifier::builder_with_provider(trust.roots.clone(), provider());
        let verifier = verifier.with_crls(revoked.lists.clone()).allow_unknown_revocation_status().build();
        let mut config = ServerConfig::builder_with_provider(provider())
            .with_safe_default_protocol_versions()
            .expect(VERSIONS)
            .with_client_cert_verifier(verifier.map_err(|error| InputError::new(list.unwrap_or(Path::new("")), error))?)
            .with_cert_resolver(identity.clone());
        config.alpn_protocols = vec![HTTP2.to_vec()];
        Ok(Self { stamp, config: config.into(), revoked })
    }
}

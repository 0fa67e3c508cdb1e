//! The live page and the metrics, and who may see them.

use std::path::{Path, PathBuf};

use counterplan_centre::Meter;
use counterplan_model::InputError;
use counterplan_model::formats::Source;
use counterplan_report::live::Serving;
use counterplan_shared::progress::SharedProgress;
use tokio::runtime::Handle;

use crate::Error;
use crate::address::{Address, bind_loopback};

/// The log target of a line that the user cannot do without, so that a front shows it even when it hides the log.
pub const NOTICE: &str = "notice";
/// If it is taken, any free one will do.
const PAGE_PORT: u16 = 7470;
const SHORTEST_TOKEN: usize = 16;

#[derive(Clone, Default)]
pub struct Metrics {
    /// `HOST:PORT`.
    pub address: String,
    /// Holds the bearer token that a request must have.
    pub token_file: Option<PathBuf>,
    /// Allows an address beyond loopback without a token.
    pub insecure: bool,
}

impl Metrics {
    pub(crate) fn serve(&self, meter: &Meter, runtime: &Handle) -> Result<(), Error> {
        let (address, token) =
            (Address::of("--metrics", &self.address, false)?, self.token_file.as_deref().map(token_in));
        if token.is_none() && !self.insecure && !address.is_loopback() {
            return Err(Error::usage(
                "beyond loopback, anyone on the network could read the metrics; add --metrics-token FILE, or --insecure \
                 if you trust the network",
            ));
        }
        let (token, (listener, address)) = (token.transpose()?, address.bind()?);
        tracing::info!("metrics are at http://{address}/metrics");
        meter.serve(runtime, listener, token).map_err(Error::cannot("serve the metrics"))
    }
}

fn token_in(file: &Path) -> Result<String, InputError> {
    let token = Source::open(file, 1 << 12)?.text().trim().to_owned();
    if token.len() < SHORTEST_TOKEN || !token.bytes().all(|byte| byte.is_ascii_graphic()) {
        let cause = format!("a token is one word of at least {SHORTEST_TOKEN} ASCII characters");
        return Err(InputError::new(file, cause).hint("`openssl rand -hex 16` prints one"));
    }
    Ok(token)
}

/// Where the live page is served.
#[derive(Clone)]
pub enum Page {
    Loopback,
    /// `HOST:PORT`.
    At(String),
}

impl Page {
    /// It answers only to an address that has the `token`.
    pub(crate) fn serve(&self, progress: &SharedProgress, token: &str) -> Result<Serving, Error> {
        let (listener, address) = match self {
            Self::Loopback => bind_loopback(PAGE_PORT).or_else(|_| bind_loopback(0))?,
            Self::At(address) => Address::of("--watch", address, false)?.bind()?,
        };
        tracing::info!(target: NOTICE, "watch the run at http://{address}/{token}/");
        counterplan_report::live::serve(listener, progress.clone(), token).map_err(Error::cannot("serve the live page"))
    }
}

//! The ways in which an agent fails to serve a run.

use counterplan_model::wording::printable;
use tonic::Code;

#[derive(Debug, thiserror::Error)]
pub enum AgentError {
    #[error(
        "`{0}` is not a centre's address\n  hint: write it like http://127.0.0.1:7465, or with TLS https://HOST:7465"
    )]
    Address(String),
    #[error("an https:// address needs a certificate (--tls DIR), and an http:// address takes none")]
    Scheme,
    #[error("no secure connection: {}", printable(.0))]
    Tls(String),
    #[error("the centre at this address {0}\n  hint: use --tls DIR, or --insecure if you trust whoever listens there")]
    Stranger(String),
    #[error("no centre answers at {url}: {cause}")]
    Unreachable { url: String, cause: String },
    #[error("the centre refuses this agent: {}", printable(.0))]
    Refused(String),
    #[error("the centre refuses this watcher: {}", printable(.0))]
    Unwatchable(String),
    #[error("the connection to the centre was lost: {}", printable(.0))]
    Lost(String),
    #[error("the run failed: {}", printable(.0))]
    RunFailed(String),
    #[error("{0}")]
    Sector(String),
    /// It has left, and the centre waits for it.
    #[error("{0}")]
    Withdrawn(String),
    #[error("stopped by a signal; the centre waits for this agent to be started again")]
    ToldToLeave,
}

impl From<tonic::Status> for AgentError {
    fn from(status: tonic::Status) -> Self {
        match status.code() {
            Code::FailedPrecondition | Code::PermissionDenied | Code::Unauthenticated => {
                Self::Refused(status.message().to_owned())
            }
            _ => Self::Lost(root_cause(&status)),
        }
    }
}

pub(super) fn root_cause(error: &dyn std::error::Error) -> String {
    error.source().map_or_else(|| error.to_string(), root_cause)
}

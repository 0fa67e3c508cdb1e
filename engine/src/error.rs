//! Why the engine could not do what it was asked. An infeasible model or a stopped run is a result, and no error.

use std::io;

use counterplan_centre::RunError;
use counterplan_model::InputError;
use counterplan_model::outcome::Method;
use counterplan_sector_agent::AgentError;

#[derive(Debug, thiserror::Error)]
pub enum Error {
    /// The options do not go together.
    #[error("{0}")]
    Usage(String),
    #[error(transparent)]
    Input(#[from] InputError),
    #[error(transparent)]
    Run(#[from] RunError),
    #[error(transparent)]
    Agent(#[from] AgentError),
    /// Before there was a run to end with a result.
    #[error(transparent)]
    Cancelled(#[from] counterplan_model::cancel::Cancelled),
    /// `None` stands for `auto`.
    #[error(
        "the run began with --method {}, so it cannot go on with {asked}",
        .earlier.map_or("auto".into(), |method| method.to_string())
    )]
    MethodChanged { earlier: Option<Method>, asked: Method },
    #[error("the run ended with an unknown status")]
    UnknownStatus,
    /// The operating system refused something.
    #[error("cannot {action}: {cause}")]
    System { action: String, cause: io::Error },
}

impl Error {
    pub(crate) fn usage(message: impl Into<String>) -> Self {
        Self::Usage(message.into())
    }

    /// What the other parties are told. It has none of this machine's paths.
    pub(crate) fn for_others(&self) -> String {
        match self {
            Self::Input(_) => "the centre cannot read or write its files".into(),
            other => other.to_string(),
        }
    }

    /// For `map_err`. `action` follows the word "cannot".
    pub fn cannot(action: impl Into<String>) -> impl FnOnce(io::Error) -> Self {
        |cause| Self::System { action: action.into(), cause }
    }
}

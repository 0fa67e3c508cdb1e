//! Why the centre turns an agent away. The agent is told in these words.

use counterplan_model::outcome::Method;
use counterplan_model::wording::{list, printable};
use counterplan_shared::protocol::{KEEP_ALIVE_INTERVAL, KEEP_ALIVE_TIMEOUT, POTENTIAL_VERSION, PROTOCOL};

#[derive(Debug, PartialEq, thiserror::Error)]
pub(super) enum Refusal {
    #[error("it speaks protocol {0}, and the centre speaks {PROTOCOL}; give both the same release")]
    Protocol(u32),
    #[error(
        "it belongs to the run {its}, and this is the run {this}; start the centre with --resume, or the agent anew"
    )]
    OtherRun { its: String, this: String },
    #[error("it serves {}, and this run needs {needed}; its owner allows that with --methods {needed}", list(.served))]
    Method { served: Vec<String>, needed: Method },
    #[error(
        "it speaks version {0} of potential, and the centre speaks {POTENTIAL_VERSION}; give both the same release"
    )]
    PotentialVersion(u32),
    #[error("an agent joins once, with at least one sector")]
    BadJoin,
    #[error("its certificate, made out to `{holder}`, does not name the sector `{sector}`")]
    Uncertified { holder: String, sector: String },
    #[error("its certificate, made out to `{0}`, may only watch")]
    OnlyWatches(String),
    #[error("its certificate has been revoked")]
    Revoked,
    #[error("another agent with the same token has taken over; each needs an --out folder of its own, and not a copy")]
    Displaced,
    #[error("its model has changed since this run ended; start a new run, with new --out folders")]
    Outdated,
    #[error("the centre has no sector `{}`; {}", printable(.name), hint(.close))]
    UnknownSector { name: String, close: Option<String> },
    #[error("it has the sector `{0}` twice")]
    Twice(String),
    #[error(
        "the sector `{0}` already has an agent; if that one's machine is down, the centre finds out within {silence} s",
        silence = (KEEP_ALIVE_INTERVAL + KEEP_ALIVE_TIMEOUT).as_secs()
    )]
    Taken(String),
    #[error("its sectors' profiles are malformed")]
    MalformedProfiles,
    #[error("the model of `{0}` has changed since the run began; put its earlier file back, or start a new run")]
    Changed(String),
    #[error("it sent a message out of turn")]
    OutOfTurn,
    #[error("its report is stale or repeated: it answers directive {answers}, and {} is awaited", or_none(.awaited))]
    Stale { answers: u64, awaited: Option<u64> },
    #[error("it sent a message that the centre does not know")]
    UnknownMessage,
    /// The agent's own account.
    #[error("{0}")]
    Failed(String),
}

fn hint(close: &Option<String>) -> String {
    close.as_ref().map_or("a sector's file bears its name".into(), |close| format!("did you mean `{close}`?"))
}

fn or_none(sequence: &Option<u64>) -> String {
    sequence.map_or("none".into(), |sequence| sequence.to_string())
}

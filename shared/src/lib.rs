//! What centre and agent both speak: the messages and their validation, TLS, and logs of records.

pub mod clock;
pub mod fingerprint;
pub mod local_user;
pub mod magnitudes;
pub mod pieces;
pub mod pool;
pub mod progress;
pub mod proof;
pub mod protocol;
pub mod record_log;
pub mod saved_points;
pub mod seal;
pub mod stop;
pub mod tls;
pub mod token;

//! A run at the top centre.
//!
//! [`Driver`] takes any run through its rounds to a stored result. [`Session`] adds what `solve` and `centre` have
//! around that: a journal to resume from, and a server of their own.

mod driver;
mod limits;
mod options;
mod requests_file;
mod session;
mod settings;

pub(crate) use self::driver::{Driver, new_id, own_folder, span, worker_maker};
pub use self::limits::Limits;
pub(crate) use self::options::patience;
pub use self::options::{RunOptions, Terms};
pub(crate) use self::session::{Background, OpenSession, Session};
pub(crate) use self::settings::{Launching, check_earlier, flatten_for_integers};

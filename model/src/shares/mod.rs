//! Who has a share in which central constraint, when the owners have written their files separately.
//!
//! A share is recognised by its row's name alone. A slip in the name would turn it into one of the sector's own rows,
//! and the run would find the optimum of another model. So whatever is in doubt is refused.

mod amounts;
mod matching;
mod parties;
mod spelling;

pub use self::amounts::{ShareSize, overview, share_sizes};
pub(crate) use self::matching::SPLIT_OBJECTIVE;
pub use self::matching::{CentralNames, CentralRow, ShareError};
pub use self::parties::{SharingError, check_sharing};
pub use crate::divided::Parties;

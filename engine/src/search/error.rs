//! Why a model cannot be divided as the user asks.

use counterplan_model::wording::count;
use counterplan_model::{CENTRE, limits};

#[derive(Debug, thiserror::Error)]
pub enum SearchError {
    #[error("its {} cannot be divided into {wanted} sectors", count(*.activities, "activity"))]
    Indivisible { activities: usize, wanted: usize },
    #[error("the pattern `{0}` matches no activity's name")]
    NoMatch(String),
    #[error("no activity has a sector, or a sector has an empty name")]
    NoLabel,
    #[error("this makes {0} sectors, and the limit is {limit}", limit = limits::SECTORS)]
    TooManySectors(usize),
    #[error("this makes a sector `{CENTRE}`, a name that the centre has")]
    CentresName,
}

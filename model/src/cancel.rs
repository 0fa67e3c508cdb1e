//! Cancellation. Long work takes a [`Cancel`] token, checks it now and then, and returns [`Cancelled`] once it is raised.

use std::sync::Arc;
use std::time::{Duration, Instant};

use crate::outcome::Stop;

/// Clones share one condition. The default is never raised.
#[derive(Clone, Default)]
pub struct Cancel(Option<Arc<dyn Fn() -> Option<Stop> + Send + Sync>>);

/// Whatever the work was changing may be left half changed.
#[derive(Debug, Clone, Copy, PartialEq, thiserror::Error)]
#[error("the work was cancelled ({0})")]
pub struct Cancelled(pub Stop);

impl Cancel {
    pub const NEVER: Self = Self(None);

    pub fn when(is_raised: impl Fn() -> Option<Stop> + Send + Sync + 'static) -> Self {
        Self(Some(Arc::new(is_raised)))
    }

    pub fn raised(&self) -> Option<Stop> {
        self.0.as_ref()?()
    }

    pub fn check(&self) -> Result<(), Cancelled> {
        self.raised().map_or(Ok(()), |stop| Err(Cancelled(stop)))
    }

    pub fn is_never(&self) -> bool {
        self.0.is_none()
    }

    /// A token that is raised by this one, or by another condition.
    pub fn or(&self, is_raised: impl Fn() -> Option<Stop> + Send + Sync + 'static) -> Self {
        let first = self.clone();
        Self::when(move || first.raised().or_else(&is_raised))
    }

    /// A token that is also raised when this much time has passed from now.
    pub fn or_after(&self, limit: Duration) -> Self {
        let start = Instant::now();
        self.or(move || (start.elapsed() > limit).then_some(Stop::TimeLimit))
    }

    /// A token that follows this one, but is not raised until this much time has passed from now.
    pub fn not_before(&self, grace: Duration) -> Self {
        let start = Instant::now();
        self.0.clone().map_or(Self::NEVER, |raised| Self::when(move || raised().filter(|_| start.elapsed() > grace)))
    }
}

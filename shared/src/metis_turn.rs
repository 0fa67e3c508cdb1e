//! METIS keeps its random numbers in a global, so only calls in turn give repeatable results.

use std::sync::{Mutex, MutexGuard, PoisonError};

pub(crate) fn take() -> MutexGuard<'static, ()> {
    static TURN: Mutex<()> = Mutex::new(());
    TURN.lock().unwrap_or_else(PoisonError::into_inner)
}

//! Taking a folder for a run: no other process may use it, and nothing of an earlier run goes unasked.

use std::fs::{self, File, TryLockError};
use std::path::{Path, PathBuf};
use std::time::{Duration, Instant};

use counterplan_model::InputError;

/// The folder, in `--out`, of what agents need to go on after a crash.
pub(crate) const STATE: &str = "state";
/// A process that has just been killed may take this long to let go.
const RELEASE: Duration = Duration::from_secs(2);
const RETRY_PAUSE: Duration = Duration::from_millis(20);

pub(crate) struct Lock {
    _folder: File,
}

/// Makes the folder. A file system without locks gives no protection, and no error.
pub(crate) fn lock(folder: &Path, refusal: &str) -> Result<Lock, InputError> {
    let opened = fs::create_dir_all(folder).and_then(|()| File::open(folder));
    let opened = opened.map_err(|error| InputError::new(folder, format!("the folder cannot be made: {error}")))?;
    let start = Instant::now();
    while let Err(TryLockError::WouldBlock) = opened.try_lock() {
        if start.elapsed() > RELEASE {
            return Err(InputError::new(folder, refusal));
        }
        std::thread::sleep(RETRY_PAUSE);
    }
    Ok(Lock { _folder: opened })
}

/// Removes those of the files and folders that exist, if that is allowed.
pub(crate) fn clear(paths: impl IntoIterator<Item = PathBuf>, overwrite: bool) -> Result<(), InputError> {
    for path in paths.into_iter().filter(|path| path.exists()) {
        if !overwrite {
            return Err(left_over(&path));
        }
        let is_state = path.ancestors().skip(1).take(2).any(|above| above.ends_with(STATE)) && path.is_dir();
        let removed = if is_state { fs::remove_dir_all(&path) } else { fs::remove_file(&path) };
        removed.map_err(|error| InputError::new(&path, format!("cannot be replaced: {error}")))?;
    }
    Ok(())
}

pub(crate) fn left_over(path: &Path) -> InputError {
    InputError::new(path, "this is left from an earlier run").hint("choose another --out, or add --overwrite")
}

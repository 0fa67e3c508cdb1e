//! Taking a folder for a run: no other process may use it, and nothing of an earlier run goes unasked.

use std::fs::{self, File, TryLockError};
use std::io;
use std::os::unix::fs::MetadataExt;
use std::path::{Path, PathBuf};
use std::time::{Duration, Instant};

use counterplan_model::InputError;

/// The folder, in `--out`, of what agents need to go on after a crash.
pub(crate) const STATE: &str = "state";
/// A process that has just been killed may take this long to let go.
const RELEASE: Duration = Duration::from_secs(2);
const RETRY_PAUSE: Duration = Duration::from_millis(20);

/// It is there while its process lives, and after a crash.
pub(crate) const LOCK_FILE: &str = ".lock";

pub(crate) struct Lock {
    /// Earlier releases lock only the folder.
    _folder: File,
    /// NFS shares a lock between nodes only if it is on a file that is open for writing.
    file: Option<(File, PathBuf)>,
}

/// Makes the folder. A file system without locks gives no protection, and no error.
pub(crate) fn lock(folder: &Path, refusal: &str) -> Result<Lock, InputError> {
    let (start, unmade) =
        (Instant::now(), |error| InputError::new(folder, format!("the folder cannot be made: {error}")));
    fs::create_dir_all(folder).map_err(unmade)?;
    loop {
        match try_lock(folder).map_err(unmade)? {
            Some(lock) => return Ok(lock),
            None if start.elapsed() > RELEASE => return Err(InputError::new(folder, refusal)),
            None => std::thread::sleep(RETRY_PAUSE),
        }
    }
}

fn try_lock(folder: &Path) -> io::Result<Option<Lock>> {
    let is_taken = |file: &File| matches!(file.try_lock(), Err(TryLockError::WouldBlock));
    let (opened, path) = (File::open(folder)?, folder.join(LOCK_FILE));
    if is_taken(&opened) {
        return Ok(None);
    }
    // If the folder cannot be written, the first real file says so.
    let file = File::options().write(true).create(true).truncate(false).open(&path).ok();
    // Its last holder may have removed it in between.
    let is_gone =
        |file: &File| file.metadata().ok().map(|own| own.ino()) != path.metadata().ok().map(|named| named.ino());
    let is_ours = file.iter().all(|file| !is_taken(file) && !is_gone(file));
    Ok(is_ours.then(|| Lock { _folder: opened, file: file.map(|file| (file, path)) }))
}

impl Drop for Lock {
    fn drop(&mut self) {
        self.file.iter().for_each(|(_, path)| drop(fs::remove_file(path)));
    }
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

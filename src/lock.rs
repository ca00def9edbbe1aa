//! Keeps two runs from saving to one file, where each would write over the other's work.
//!
//! Files are replaced by rename, so the lock is on a hidden file beside them. The system frees it when a run dies.

use std::fs::{File, TryLockError};
use std::path::{Path, PathBuf};

use crate::error::{Result, bad};
use crate::files;

pub struct Lock {
    path: PathBuf,
    file: File,
}

/// Whether `file` is still the one at `path`. Its last owner may have removed it while it was being opened.
fn is_at(file: &File, path: &Path) -> bool {
    #[cfg(unix)]
    let identity = |data: std::fs::Metadata| std::os::unix::fs::MetadataExt::ino(&data);
    #[cfg(not(unix))]
    let identity = |data: std::fs::Metadata| data.len();
    path.metadata().map(identity).ok() == file.metadata().map(identity).ok()
}

impl Lock {
    /// None if another run has it. It is an error if `target` cannot be written.
    pub fn try_take(target: &Path) -> Result<Option<Self>> {
        files::check_writable(target)?;
        let resolved = target.canonicalize().unwrap_or_else(|_| target.into());
        let name = resolved.file_name().unwrap_or_default().to_string_lossy();
        let path = resolved.with_file_name(format!(".{name}.lock"));
        loop {
            let opened = File::options().write(true).create(true).truncate(false).open(&path);
            let file = opened.map_err(|error| bad!("cannot lock {}: {error}", target.display()))?;
            match file.try_lock() {
                Err(TryLockError::WouldBlock) => return Ok(None),
                Ok(()) if !is_at(&file, &path) => {}
                // Some file systems have no locks, and runs on them go without.
                Ok(()) | Err(TryLockError::Error(_)) => return Ok(Some(Self { path, file })),
            }
        }
    }

    pub fn take(target: &Path) -> Result<Self> {
        let refusal =
            || bad!("another run is saving to {}; wait until it ends, or name another file", target.display());
        Self::try_take(target)?.ok_or_else(refusal)
    }
}

impl Drop for Lock {
    fn drop(&mut self) {
        // A file that stays behind does no harm.
        let _ = std::fs::remove_file(&self.path);
        let _ = self.file.unlock();
    }
}

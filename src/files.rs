//! Reading whole files, and writing them by rename.

use std::io::{BufWriter, ErrorKind, Read, Write};
use std::path::{Path, PathBuf};

use tempfile::NamedTempFile;

use crate::error::{Error, Result, bad, require};
use crate::{limits, memory};

/// Reading a file takes about this many times its size: for its bytes, its text and what is made of that.
const BYTES_PER_FILE_BYTE: f64 = 4.0;

pub fn read(path: &Path) -> Result<Vec<u8>> {
    let fault = |error: std::io::Error| bad!("cannot read {}: {error}", path.display());
    let (file, mut bytes) = (std::fs::File::open(path).map_err(fault)?, Vec::new());
    let size = file.metadata().map_err(fault)?.len();
    require!(size <= limits::FILE_BYTES, "{} has {size} bytes; the limit is {}", path.display(), limits::FILE_BYTES);
    memory::require_room(BYTES_PER_FILE_BYTE * size as f64, "reading it").map_err(|error| error.in_file(path))?;
    bytes.reserve(size as usize);
    // A pipe or a device claims no size, and may never end.
    let most = if size > 0 { limits::FILE_BYTES } else { 1 << 30 };
    file.take(most + 1).read_to_end(&mut bytes).map_err(fault)?;
    require!(bytes.len() as u64 <= most, "{} does not end", path.display());
    Ok(bytes)
}

/// Finds out now that a file is missing.
pub fn check_readable(path: &Path) -> Result<()> {
    path.metadata().map(drop).map_err(|error| bad!("cannot read {}: {error}", path.display()))
}

/// Up to so many of a file's first bytes. A pipe can be read only once, and gives none.
pub fn start_of(path: &Path, count: u64) -> Vec<u8> {
    let mut bytes = Vec::new();
    if path.is_file() {
        // A fault shows when the whole file is read.
        let _ = std::fs::File::open(path).and_then(|file| file.take(count).read_to_end(&mut bytes));
    }
    bytes
}

/// The extension, in lower case.
pub fn extension(path: &Path) -> String {
    path.extension().unwrap_or_default().to_string_lossy().to_lowercase()
}

pub fn is_html(path: &Path) -> bool {
    ["html", "htm"].contains(&&*extension(path))
}

/// The file that a write replaces, and a temporary one beside it. A link is followed, not replaced.
fn beside(path: &Path) -> std::io::Result<(PathBuf, NamedTempFile)> {
    let target = path.canonicalize().unwrap_or_else(|_| path.into());
    let existing = target.metadata().ok();
    match &existing {
        Some(found) if !found.is_file() => return Err(std::io::Error::other("it is a folder or a device")),
        Some(found) if found.permissions().readonly() => return Err(ErrorKind::PermissionDenied.into()),
        _ => {}
    }
    let mut builder = tempfile::Builder::new();
    #[cfg(unix)]
    builder
        .permissions(existing.map_or(std::os::unix::fs::PermissionsExt::from_mode(0o666), |found| found.permissions()));
    let folder = target.parent().filter(|folder| !folder.as_os_str().is_empty()).unwrap_or(Path::new("."));
    let file = builder.prefix(".wos-").tempfile_in(folder).map_err(|error| match error.kind() {
        ErrorKind::NotFound => std::io::Error::other("its folder does not exist"),
        kind => kind.into(),
    })?;
    Ok((target, file))
}

/// Finds out now, not after a long solve, that a path cannot be written.
pub fn check_writable(path: &Path) -> Result<()> {
    let refusal = path.symlink_metadata().err().filter(|error| error.kind() != ErrorKind::NotFound);
    refusal
        .map_or_else(|| beside(path).map(drop), Err)
        .map_err(|error| bad!("cannot write {}: {error}", path.display()))
}

/// Finds out now that a file could not be filled, as on a full disk.
pub fn check_space(path: &Path) -> Result<()> {
    const TRIAL_BYTES: usize = 4096;
    let trial = beside(path).and_then(|(_, mut file)| file.write_all(&[0; TRIAL_BYTES]).and_then(|()| file.flush()));
    trial.map_err(|error| Error::system(format!("cannot write {}: {}", path.display(), error.kind())))
}

pub fn write(path: &Path, bytes: &[u8]) -> Result<()> {
    write_with(path, |out| out.write_all(bytes))
}

/// Like [`write`], but it replaces nothing.
pub fn write_new(path: &Path, bytes: &[u8]) -> Result<()> {
    let fault = |error: std::io::Error| bad!("cannot write {}: {error}", path.display());
    let (target, mut file) = beside(path).map_err(fault)?;
    file.write_all(bytes).and_then(|()| file.as_file().sync_all()).map_err(fault)?;
    file.persist_noclobber(target).map(drop).map_err(|failure| fault(failure.error))
}

/// The file is either wholly new, or as it was.
pub fn write_with(path: &Path, fill: impl FnOnce(&mut dyn Write) -> std::io::Result<()>) -> Result<()> {
    let (target, file) = beside(path).map_err(|error| bad!("cannot write {}: {error}", path.display()))?;
    let finish = || {
        let mut out = BufWriter::new(file.as_file());
        fill(&mut out)?;
        out.into_inner()?.sync_all()?;
        file.persist(target).map(drop).map_err(|failure| failure.error)
    };
    finish().map_err(|error: std::io::Error| Error::system(format!("cannot write {}: {error}", path.display())))
}

/// What marks the name of a file that unfinished work wrote beside another.
const PARTIAL: &str = "partial";

/// Where unfinished work may be written: `path` if that is free, and else `NAME.partial.EXT`, numbered if need be.
pub fn for_unfinished(path: &Path) -> PathBuf {
    for_unfinished_among(path, Path::exists)
}

/// The same for a name that stands for several files. `is_taken` says whether any of those is there.
pub fn for_unfinished_among(path: &Path, is_taken: impl Fn(&Path) -> bool) -> PathBuf {
    let ending = path.extension().map_or(String::new(), |ending| format!(".{}", ending.to_string_lossy()));
    let numbered = |number: u32| match number {
        0 => path.into(),
        1 => path.with_extension(format!("{PARTIAL}{ending}")),
        _ => path.with_extension(format!("{PARTIAL}-{number}{ending}")),
    };
    (0..).map(numbered).find(|path| !is_taken(path)).unwrap_or_else(|| path.into())
}

/// Whether [`for_unfinished`] made this name.
pub fn is_partial(path: &Path) -> bool {
    extension(&path.with_extension("")).split('-').next() == Some(PARTIAL)
}

pub fn create_folder(path: &Path) -> Result<()> {
    std::fs::create_dir_all(path).map_err(|error| bad!("cannot make the folder {}: {error}", path.display()))
}

/// Where downloads and the facets of CAD files are kept.
pub fn cache_folder() -> PathBuf {
    let usual = || dirs::cache_dir().unwrap_or_else(std::env::temp_dir).join("wos");
    std::env::var_os("WOS_CACHE").map_or_else(usual, PathBuf::from)
}

//! Reading programs, and replacing files safely.

use std::fs::{self, File};
use std::io::{self, Read, Write};
use std::path::{Path, PathBuf};

use matchwood_frontend::{Source, limits};

pub(super) fn is_standard_input(path: &Path) -> bool {
    path.as_os_str() == "-"
}

pub(super) fn name_of(path: &Path) -> String {
    if is_standard_input(path) { "<stdin>".to_owned() } else { path.display().to_string() }
}

/// The cause, in words, if it cannot be read.
pub(super) fn read_source(path: &Path) -> Result<Source, String> {
    Source::decode(name_of(path), read(path)?).map_err(|error| error.to_string())
}

/// At most one byte more than a source file may have, so that an endless device is refused and not read.
pub(super) fn read(path: &Path) -> Result<Vec<u8>, String> {
    let (mut bytes, most) = (Vec::new(), limits::FILE_BYTES as u64 + 1);
    let result = if is_standard_input(path) {
        io::stdin().take(most).read_to_end(&mut bytes)
    } else {
        File::open(path).and_then(|file| file.take(most).read_to_end(&mut bytes))
    };
    result.map(|_| bytes).map_err(|error| cause(&error))
}

pub(super) fn cause(error: &io::Error) -> String {
    match error.kind() {
        io::ErrorKind::NotFound => "no such file or directory".to_owned(),
        io::ErrorKind::IsADirectory => "it is a directory (a folder), not a file".to_owned(),
        _ => error.to_string(),
    }
}

/// Writes a file in such a way that it is never seen, or left, half-written. A link is followed, and an
/// existing file keeps its permissions.
pub(super) fn replace(path: &Path, bytes: &[u8]) -> io::Result<()> {
    if is_open_stream(path) {
        return File::options().append(true).open(path)?.write_all(bytes);
    }
    let path = fs::canonicalize(path).unwrap_or_else(|_| path.to_owned());
    let existing = fs::metadata(&path).ok();
    if existing.as_ref().is_some_and(|file| !file.is_file()) {
        // A device or a pipe must be written to, not replaced.
        return fs::write(&path, bytes);
    }
    if existing.as_ref().is_some_and(|file| file.permissions().readonly()) {
        return Err(io::Error::new(io::ErrorKind::PermissionDenied, "it is read-only"));
    }
    let folder = path.parent().filter(|folder| !folder.as_os_str().is_empty()).unwrap_or(Path::new("."));
    let mut temporary = tempfile::Builder::new().make_in(folder, |path| File::create_new(path))?;
    if let Some(existing) = existing {
        use std::os::unix::fs::MetadataExt;
        // Only the superuser can keep another's ownership.
        let _ = std::os::unix::fs::fchown(temporary.as_file(), Some(existing.uid()), Some(existing.gid()));
        temporary.as_file().set_permissions(existing.permissions())?;
    }
    temporary.write_all(bytes)?;
    temporary.as_file().sync_all()?;
    temporary.persist(&path).map(drop).map_err(|error| error.error)
}

/// Whether it leads to a file descriptor, as `/dev/stdout` does. The file behind that is the shell's, and may be a log.
fn is_open_stream(path: &Path) -> bool {
    const MOST_LINKS: usize = 40;
    let folder = |path: &Path| fs::canonicalize(std::path::absolute(path).ok()?.parent()?).ok();
    let is_descriptors =
        |folder: PathBuf| folder.ends_with("fd") && (folder.starts_with("/proc") || folder.starts_with("/dev"));
    let links =
        std::iter::successors(Some(path.to_owned()), |link| Some(folder(link)?.join(fs::read_link(link).ok()?)));
    links.take(MOST_LINKS).any(|link| folder(&link).is_some_and(is_descriptors))
}

/// Whether the two paths are one existing file.
pub(super) fn is_same_file(a: &Path, b: &Path) -> bool {
    fs::canonicalize(a).is_ok_and(|a| fs::canonicalize(b).is_ok_and(|b| a == b))
}

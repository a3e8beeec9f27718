//! Input and output.

use std::io::{self, BufRead, IsTerminal, Read, Write};
use std::sync::{Mutex, OnceLock, PoisonError};

use super::{Context, Stop};

const BUFFER_BYTES: usize = 64 << 10;

impl Context {
    /// Moves the text buffer to the output. A terminal sees each line at once.
    pub(super) fn print(&mut self) -> Result<(), Stop> {
        static IS_TERMINAL: OnceLock<bool> = OnceLock::new();
        self.output.extend_from_slice(self.text.buffer.as_bytes());
        let is_watched = self.sandbox().output.is_none() && *IS_TERMINAL.get_or_init(|| io::stdout().is_terminal());
        let is_due = self.output.len() >= BUFFER_BYTES || (is_watched && self.text.buffer.contains('\n'));
        self.text.clear();
        if is_due { self.flush() } else { Ok(()) }
    }

    #[cold]
    pub(super) fn flush(&mut self) -> Result<(), Stop> {
        let result = write_to(self.sandbox().output.as_deref(), io::stdout(), &self.output);
        self.output.clear();
        self.output.shrink_to(2 * BUFFER_BYTES);
        result
    }

    pub(super) fn eprint(&mut self) -> Result<(), Stop> {
        self.flush()?;
        let result = write_to(self.sandbox().error_output.as_deref(), io::stderr(), self.text.buffer.as_bytes());
        self.text.clear();
        result
    }

    pub(super) fn read_input(&mut self, is_one_line: bool) -> Result<Vec<u8>, Stop> {
        let input = self.sandbox().input.as_ref().ok_or(Stop::Denied("reading standard input"))?;
        // A prompt must be seen before the program waits.
        self.flush()?;
        let mut input = input.lock().unwrap_or_else(PoisonError::into_inner);
        self.read(&mut *input, is_one_line)
    }

    pub(super) fn read_file(&mut self, path: &str) -> Result<Vec<u8>, Stop> {
        if !self.sandbox().may_read_files {
            return Err(Stop::Denied("reading files"));
        }
        match std::fs::File::open(path) {
            Ok(file) => self.read(&mut io::BufReader::new(file), false),
            Err(error) => {
                self.last_error = Some(error);
                Ok(Vec::new())
            }
        }
    }

    /// Reads in pieces, so that an endless source meets the limits.
    fn read(&mut self, source: &mut dyn BufRead, is_one_line: bool) -> Result<Vec<u8>, Stop> {
        const PIECE_BYTES: usize = 1 << 20;
        let mut bytes = Vec::new();
        loop {
            let mut piece = (&mut *source).take(PIECE_BYTES as u64);
            let result = shielded(|| {
                if is_one_line { piece.read_until(b'\n', &mut bytes) } else { piece.read_to_end(&mut bytes) }
            })?;
            let is_done = !matches!(result, Ok(PIECE_BYTES)) || (is_one_line && bytes.ends_with(b"\n"));
            self.last_error = result.err();
            if is_done {
                return Ok(bytes);
            }
            self.heap.admit(2 * bytes.len())?;
            self.check_clock()?;
            bytes.try_reserve(PIECE_BYTES).map_err(|_| Stop::OutOfMemory(bytes.len(), None))?;
        }
    }
}

fn write_to(given: Option<&Mutex<dyn Write + Send>>, mut standard: impl Write, bytes: &[u8]) -> Result<(), Stop> {
    let write = |sink: &mut dyn Write| sink.write_all(bytes).and_then(|()| sink.flush());
    let result = shielded(|| match given {
        _ if bytes.is_empty() => Ok(()),
        Some(sink) => write(&mut *sink.lock().unwrap_or_else(PoisonError::into_inner)),
        None => write(&mut standard),
    });
    result?.map_err(Stop::Output)
}

/// Runs the host's code. A panic in it must not unwind into compiled code, and the script may have left it
/// little stack.
pub(super) fn shielded<T>(work: impl FnOnce() -> T) -> Result<T, Stop> {
    const LEAST_STACK: usize = 256 << 10;
    stacker::maybe_grow(LEAST_STACK, 8 * LEAST_STACK, || {
        std::panic::catch_unwind(std::panic::AssertUnwindSafe(work)).map_err(|payload| {
            let message =
                payload.downcast_ref::<String>().map(String::as_str).or(payload.downcast_ref::<&str>().copied());
            Stop::HostPanic(message.unwrap_or("no message").to_owned())
        })
    })
}

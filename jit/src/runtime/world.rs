//! Input and output.

use std::io::{self, BufRead, IsTerminal, Read, Write};
use std::sync::{Mutex, OnceLock, PoisonError};

use super::{Context, Stop};

const BUFFER_BYTES: usize = 64 << 10;

#[derive(Clone, Copy)]
pub(super) enum Writing {
    Create,
    Append,
    Remove,
}

impl Context {
    /// A terminal sees each line at once.
    pub(super) fn print(&mut self, bytes: &[u8]) -> Result<(), Stop> {
        static IS_TERMINAL: OnceLock<bool> = OnceLock::new();
        self.charge(bytes.len())?;
        if bytes.len() >= BUFFER_BYTES {
            return self.flush().and_then(|()| self.print_directly(bytes));
        }
        self.output.extend_from_slice(bytes);
        let is_watched = self.sandbox().output.is_none() && *IS_TERMINAL.get_or_init(|| io::stdout().is_terminal());
        if self.output.len() >= BUFFER_BYTES || (is_watched && bytes.contains(&b'\n')) {
            self.flush().and_then(|()| self.watch.check())
        } else {
            Ok(())
        }
    }

    #[cold]
    pub(super) fn flush(&mut self) -> Result<(), Stop> {
        let result = self.print_directly(&self.output);
        self.output.clear();
        self.output.shrink_to(2 * BUFFER_BYTES);
        result
    }

    fn print_directly(&self, bytes: &[u8]) -> Result<(), Stop> {
        self.write_to(self.sandbox().output.as_deref(), io::stdout(), bytes)
    }

    pub(super) fn eprint(&self, bytes: &[u8]) -> Result<(), Stop> {
        self.write_to(self.sandbox().error_output.as_deref(), io::stderr(), bytes)
    }

    fn write_to(
        &self,
        given: Option<&Mutex<dyn Write + Send>>,
        mut standard: impl Write,
        bytes: &[u8],
    ) -> Result<(), Stop> {
        let write = |sink: &mut dyn Write| sink.write_all(bytes).and_then(|()| sink.flush());
        let result = self.shield().run(|| match given {
            _ if bytes.is_empty() => Ok(()),
            Some(sink) => write(&mut *sink.lock().unwrap_or_else(PoisonError::into_inner)),
            None => write(&mut standard),
        });
        result?.map_err(Stop::Output)
    }

    fn with_input<T>(&mut self, work: impl FnOnce(&mut Self, &mut dyn BufRead) -> Result<T, Stop>) -> Result<T, Stop> {
        let input = self.sandbox().input.as_ref().ok_or(Stop::Denied("reading standard input"))?;
        // A prompt must be seen before the program waits.
        self.flush()?;
        self.watch.check()?;
        work(self, &mut *input.lock().unwrap_or_else(PoisonError::into_inner))
    }

    pub(super) fn read_input(&mut self, delimiter: Option<u8>) -> Result<Vec<u8>, Stop> {
        self.with_input(|context, input| context.read(input, delimiter))
    }

    /// Some of what comes next, which stays there.
    pub(super) fn peek_input(&mut self, most: usize) -> Result<Vec<u8>, Stop> {
        self.with_input(|context, input| {
            let peeked =
                context.shield().run(|| input.fill_buf().map(|bytes| bytes[..most.min(bytes.len())].to_vec()))?;
            context.last_error = None;
            Ok(peeked.map_err(|error| context.last_error = Some(error)).unwrap_or_default())
        })
    }

    pub(super) fn consume_input(&mut self, count: usize) -> Result<(), Stop> {
        self.with_input(|context, input| {
            context.shield().run(|| {
                if count > 0 {
                    let most = input.fill_buf().map_or(0, <[u8]>::len);
                    input.consume(count.min(most));
                }
            })
        })
    }

    /// A file is open only for one write, since nothing would close it.
    pub(super) fn write_file(&mut self, path: &str, bytes: &[u8], how: Writing) -> Result<(), Stop> {
        let written = self.shield().run(|| match how {
            Writing::Create => std::fs::write(path, bytes),
            Writing::Append => std::fs::OpenOptions::new().append(true).create(true).open(path)?.write_all(bytes),
            Writing::Remove => std::fs::remove_file(path),
        })?;
        self.last_error = written.err();
        self.watch.check()
    }

    pub(super) fn read_file(&mut self, path: &str) -> Result<Vec<u8>, Stop> {
        if !self.sandbox().may_read_files {
            return Err(Stop::Denied("reading files"));
        }
        self.watch.check()?;
        match std::fs::File::open(path) {
            Ok(file) => self.read(&mut io::BufReader::new(file), None),
            Err(error) => {
                self.last_error = Some(error);
                Ok(Vec::new())
            }
        }
    }

    /// Reads in pieces, so that an endless source meets the limits.
    fn read(&mut self, source: &mut dyn BufRead, delimiter: Option<u8>) -> Result<Vec<u8>, Stop> {
        const PIECE_BYTES: usize = 1 << 20;
        let mut bytes = Vec::new();
        loop {
            let mut piece = (&mut *source).take(PIECE_BYTES as u64);
            let result = self.shield().run(|| {
                if let Some(delimiter) = delimiter {
                    piece.read_until(delimiter, &mut bytes)
                } else {
                    piece.read_to_end(&mut bytes)
                }
            })?;
            let is_done = !matches!(result, Ok(PIECE_BYTES)) || bytes.last().copied() == delimiter;
            self.last_error = result.err();
            if is_done {
                return Ok(bytes);
            }
            self.heap.admit(2 * bytes.len())?;
            self.watch.check()?;
            bytes.try_reserve(PIECE_BYTES).map_err(|_| Stop::OutOfMemory(bytes.len(), None))?;
        }
    }
}

//! Standard input, read once and replayed.

use std::io::{self, BufRead, BufReader, Read};
use std::sync::{Arc, OnceLock};

/// It is read only when a program asks, so one that does not never waits for it.
#[derive(Clone, Debug, Default)]
pub(super) struct Recording(Arc<OnceLock<Vec<u8>>>);

struct Replay(Recording, usize);

impl Recording {
    pub(super) fn replay(&self) -> impl BufRead + use<> {
        BufReader::new(Replay(self.clone(), 0))
    }

    pub(super) fn so_far(&self) -> &[u8] {
        self.0.get().map_or(&[], Vec::as_slice)
    }
}

impl From<Vec<u8>> for Recording {
    fn from(bytes: Vec<u8>) -> Self {
        Self(Arc::new(bytes.into()))
    }
}

impl Read for Replay {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        let Self(recording, position) = self;
        if recording.0.get().is_none() {
            let mut all = Vec::new();
            io::stdin().read_to_end(&mut all)?;
            recording.0.get_or_init(|| all);
        }
        let count = (&recording.so_far()[*position..]).read(buffer)?;
        *position += count;
        Ok(count)
    }
}

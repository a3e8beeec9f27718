//! Repeated timings.

use std::time::Instant;

/// Times in milliseconds.
#[derive(Clone, Debug, Default)]
pub struct Samples(Vec<f64>);

impl Samples {
    /// Runs `work`, and adds how long it took.
    pub fn time<T>(&mut self, work: impl FnOnce() -> T) -> T {
        let (start, result) = (Instant::now(), work());
        let milliseconds = 1e3 * start.elapsed().as_secs_f64();
        self.0.insert(self.0.partition_point(|&other| other < milliseconds), milliseconds);
        result
    }

    /// The sum of the times.
    pub fn total(&self) -> f64 {
        self.0.iter().sum()
    }

    /// The shortest time, which on a shared machine is far steadier than the median.
    pub fn best(&self) -> f64 {
        self.0.first().copied().unwrap_or(f64::NAN)
    }

    /// The middle time.
    pub fn median(&self) -> f64 {
        let middle = |index: usize| self.0.get(index).copied().unwrap_or(f64::NAN);
        f64::midpoint(middle(self.0.len() / 2), middle(self.0.len().saturating_sub(1) / 2))
    }

    /// Half the distance between the shortest time and the longest.
    pub fn spread(&self) -> f64 {
        self.0.first().zip(self.0.last()).map_or(f64::NAN, |(shortest, longest)| (longest - shortest) / 2.0)
    }
}

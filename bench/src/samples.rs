//! Repeated timings.

use std::time::{Duration, Instant};

/// Times in milliseconds, in the order in which they were taken.
#[derive(Clone, Debug, Default)]
pub struct Samples(Vec<f64>);

impl Samples {
    /// Runs `work`, and adds how long it took.
    pub fn time<T>(&mut self, work: impl FnOnce() -> T) -> T {
        let (start, result) = (Instant::now(), work());
        self.add(start.elapsed());
        result
    }

    pub(crate) fn add(&mut self, time: Duration) {
        self.0.push(1e3 * time.max(Duration::from_nanos(1)).as_secs_f64());
    }

    pub(crate) fn all(&self) -> &[f64] {
        &self.0
    }

    /// The sum of the times.
    pub fn total(&self) -> f64 {
        self.0.iter().sum()
    }

    /// The shortest time, which on a shared machine is far steadier than the median.
    pub fn best(&self) -> f64 {
        self.0.iter().copied().fold(f64::NAN, f64::min)
    }

    /// The middle time.
    pub fn median(&self) -> f64 {
        median(&mut self.0.clone())
    }

    /// Half the distance between the shortest time and the longest.
    pub fn spread(&self) -> f64 {
        (self.0.iter().copied().fold(f64::NAN, f64::max) - self.best()) / 2.0
    }
}

pub(crate) fn median(values: &mut [f64]) -> f64 {
    values.sort_unstable_by(f64::total_cmp);
    let middle = |index: usize| values.get(index).copied().unwrap_or(f64::NAN);
    f64::midpoint(middle(values.len() / 2), middle(values.len().saturating_sub(1) / 2))
}

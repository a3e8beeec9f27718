//! How much faster one row is than another, and how sure that is.
//!
//! Each round gives one ratio, of two runs that were close in time. A program's figure is the median of those, and that
//! of several programs is the geometric mean of theirs. The interval is the middle 95% of the same figure when the
//! rounds are drawn again at random, with replacement (Efron's percentile bootstrap).
//!
//! ```text
//! cascade, ms   100  104  180  101   99  102
//! tree, ms       80   80  150   84   79   82
//! ratio        1.25 1.30 1.20 1.20 1.25 1.24      1.25, from 1.20 to 1.28
//! ```

use std::fmt;

use fastrand::Rng;

use crate::samples::median;

/// With fewer rounds, even the least and the greatest do not hold the true median 95 times in 100.
const LEAST_ROUNDS: usize = 6;
const DRAWS: usize = 2_000;

/// A speed, as a multiple of the baseline's.
#[derive(Clone, Copy, Debug)]
pub(super) struct Ratio {
    pub(super) estimate: f64,
    /// `None` if there were too few rounds.
    pub(super) interval: Option<(f64, f64)>,
}

impl Ratio {
    /// Takes, for each program, the times of the baseline and of the row.
    pub(super) fn of(programs: &[[&[f64]; 2]]) -> Self {
        let logarithms =
            |[base, own]: &[&[f64]; 2]| base.iter().zip(*own).map(|(base, own)| (base / own).ln()).collect();
        let rounds: Vec<Vec<f64>> = programs.iter().map(logarithms).collect();
        let figure = |draw: &mut dyn FnMut(&[f64]) -> Vec<f64>| {
            (rounds.iter().map(|own| median(&mut draw(own))).sum::<f64>() / rounds.len() as f64).exp()
        };
        let interval = rounds.iter().all(|own| own.len() >= LEAST_ROUNDS).then(|| {
            let mut rng = Rng::with_seed(0);
            let mut draw = |own: &[f64]| own.iter().map(|_| own[rng.usize(..own.len())]).collect();
            let mut figures: Vec<f64> = (0..DRAWS).map(|_| figure(&mut draw)).collect();
            figures.sort_unstable_by(f64::total_cmp);
            (figures[DRAWS / 40], figures[DRAWS - 1 - DRAWS / 40])
        });
        Self { estimate: figure(&mut <[f64]>::to_vec), interval }
    }

    /// Whether the rounds fail to show any difference.
    pub(super) fn is_noise(self) -> bool {
        self.interval.is_none_or(|(low, high)| (low..=high).contains(&1.0))
    }

    /// Whether it is known to about two percent either way.
    pub(super) fn is_steady(self) -> bool {
        self.interval.is_some_and(|(low, high)| high / low < 1.04)
    }
}

impl fmt::Display for Ratio {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{:.2}", self.estimate)?;
        match self.interval {
            Some((low, high)) => write!(f, " [{low:.2}, {high:.2}]{}", if self.is_noise() { " noise" } else { "" }),
            None => f.write_str(" (too few runs)"),
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_slow_round_does_not_move_the_figure() {
        let ratio = Ratio::of(&[[&[100., 104., 180., 101., 99., 102.], &[80., 80., 150., 84., 79., 82.]]]);
        assert_eq!(ratio.to_string(), "1.25 [1.20, 1.28]");
    }

    #[test]
    fn programs_are_summed_up_by_the_geometric_mean() {
        assert_eq!(Ratio::of(&[[&[8.; 6], &[1.; 6]], [&[1.; 7], &[2.; 7]]]).to_string(), "2.00 [2.00, 2.00]");
        assert_eq!(Ratio::of(&[[&[8.; 3], &[1.; 3]]]).to_string(), "8.00 (too few runs)");
    }

    #[test]
    fn equal_speeds_are_called_noise_about_95_times_in_100() {
        let mut rng = Rng::with_seed(1);
        let mut times = || (0..15).map(|_| 100.0 + 30.0 * rng.f64().powi(3)).collect::<Vec<f64>>();
        let noise = (0..200).filter(|_| Ratio::of(&[[&times(), &times()]]).is_noise()).count();
        assert!((180..200).contains(&noise), "{noise}");
    }
}

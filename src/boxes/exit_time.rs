//! The time at which a Brownian motion leaves an interval. The chance that this is after `t` is a sum `Σ w·exp(-λt)`.

/// Terms of such a sum.
pub const MODES: usize = 24;
/// From the middle of an interval of half-width 1, a motion leaves before this time with a chance of about 1e-8. From
/// then on, the terms that are left out are below that too.
pub const EARLIEST: f64 = 0.03;
/// A term is left out once it has decayed by `e` to this power more than the first.
const DECAYED: f64 = 24.0;
/// Times are found to this share.
const PRECISION: f64 = 1e-7;
const MOST_ITERATIONS: usize = 64;
/// A table has this many intervals. Those at its two ends bend too much for a straight line.
const INTERVALS: usize = 8192;
const BENT_INTERVALS: usize = 64;

/// How much each term has decayed by a time, as far as that counts. The rates rise.
pub fn decays(rates: &[f64; MODES], time: f64) -> impl Iterator<Item = f64> {
    rates.iter().take_while(move |&rate| (rate - rates[0]) * time < DECAYED).map(move |rate| (-rate * time).exp())
}

/// The time at which the sum has fallen to this level.
pub fn time_at(weights: &[f64; MODES], rates: &[f64; MODES], earliest: f64, level: f64) -> f64 {
    let mut bracket = [earliest, f64::INFINITY];
    let mut time = ((weights[0] / level).ln() / rates[0]).max(4.0 * earliest);
    for _ in 0..MOST_ITERATIONS {
        let terms = decays(rates, time).zip(weights).map(|(decay, weight)| decay * weight).zip(rates);
        let (sum, slope) = terms.fold((0.0, 0.0), |(sum, slope), (term, rate)| (sum + term, slope + rate * term));
        bracket[usize::from(sum < level)] = time;
        let next = time + (sum - level) / slope;
        // Newton's method doubles the digits.
        if (next - time).abs() < PRECISION.sqrt() * time || bracket[1] - bracket[0] < PRECISION * time {
            return next.clamp(bracket[0], bracket[1]);
        }
        let is_within = bracket[0] < next && next < bracket[1];
        time = if is_within { next } else { bracket[0].midpoint(bracket[1]).min(2.0 * time) };
    }
    time
}

/// A law of that kind that is drawn from often, with a table of its quantiles.
pub struct ExitTimes {
    weights: [f64; MODES],
    rates: [f64; MODES],
    earliest: f64,
    quantiles: Vec<f64>,
}

impl ExitTimes {
    /// `term` gives the weight and the rate for each number from 0.
    pub fn new(earliest: f64, term: impl Fn(f64) -> (f64, f64)) -> Self {
        let sign = |mode: usize| if mode.is_multiple_of(2) { 1.0 } else { -1.0 };
        let weights = std::array::from_fn(|mode| sign(mode) * term(mode as f64).0);
        let rates = std::array::from_fn(|mode| term(mode as f64).1);
        let level = |at: usize| at.clamp(1, INTERVALS - 1) as f64 / INTERVALS as f64;
        let quantiles = (0..=INTERVALS).map(|at| time_at(&weights, &rates, earliest, level(at))).collect();
        Self { weights, rates, earliest, quantiles }
    }

    #[inline(always)]
    pub fn draw(&self, uniform: f64) -> f64 {
        let place = uniform * INTERVALS as f64;
        let at = place as usize;
        if !(BENT_INTERVALS..INTERVALS - BENT_INTERVALS).contains(&at) {
            return time_at(&self.weights, &self.rates, self.earliest, uniform);
        }
        self.quantiles[at] + (place - at as f64) * (self.quantiles[at + 1] - self.quantiles[at])
    }
}

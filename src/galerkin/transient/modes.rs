//! Small equations `m·y' + k·y = b·g(t)`, solved exactly. They fall apart into *modes*, each of which fades at its own
//! rate, and a signal is a polynomial on each of its pieces.

use faer::linalg::triangular_solve::{solve_lower_triangular_in_place, solve_upper_triangular_in_place};
use faer::{ColRef, Mat, MatRef, Par, Side};
use num_complex::Complex64;
use rayon::prelude::*;

use crate::pde::time::signal::{Piece, Signal, TERMS};

/// No mode has less mass than this share of the most that one can have.
const LEAST_MASS: f64 = 1e-15;
/// Below this product of a rate and a time, a series of so many terms is summed.
const SERIES_BOUND: f64 = 2.0;
const SERIES_TERMS: usize = 24;

/// How a load changes with time.
#[derive(Clone, Copy)]
pub enum Drive<'a> {
    Signal(&'a Signal),
    /// It all comes at the start, as the heat of an initial value does.
    Impulse,
}

pub struct Modes {
    /// By column.
    shapes: Mat<f64>,
    rates: Vec<f64>,
    masses: Vec<f64>,
}

/// `y` and `y'`, with a column for each time.
pub struct Motion {
    pub values: Mat<f64>,
    pub rates: Mat<f64>,
}

/// For each power `n`: `∫ exp(-x·(1 - s))·sⁿ ds` from 0 to 1.
fn fading_moments(x: f64) -> [f64; TERMS] {
    let mut moments = [0.0; TERMS];
    if x >= SERIES_BOUND {
        moments[0] = -(-x).exp_m1() / x;
        (1..TERMS).for_each(|power| moments[power] = (1.0 - power as f64 * moments[power - 1]) / x);
    } else {
        let highest = (TERMS..TERMS + SERIES_TERMS).rfold(0.0, |above, power| (1.0 - x * above) / (power + 1) as f64);
        (0..TERMS).rfold(highest, |above, power| {
            moments[power] = (1.0 - x * above) / (power + 1) as f64;
            moments[power]
        });
    }
    moments
}

/// Where `y' = g - rate·y` leads within a piece, from a value at its start. Also gives `g` there.
fn advance(piece: &Piece, rate: f64, first: f64, time: f64) -> [f64; 2] {
    let elapsed = time - piece.start;
    let share = elapsed / piece.length();
    let terms = (0..).zip(piece.coefficients).map(|(power, coefficient)| coefficient * share.powi(power));
    let driven: f64 = terms.clone().zip(fading_moments(rate * elapsed)).map(|(term, moment)| term * moment).sum();
    [first * (-rate * elapsed).exp() + elapsed * driven, terms.sum()]
}

/// `y` and `y'` of a mode with a gain of 1, at rising times.
fn response(drive: Drive, rate: f64, times: &[f64]) -> Vec<[f64; 2]> {
    let Drive::Signal(signal) = drive else {
        return times.iter().map(|time| (-rate * time).exp()).map(|left| [left, -rate * left]).collect();
    };
    let mut pieces = &signal.pieces[..];
    let mut first = 0.0;
    let at_time = |&time: &f64| {
        while let [piece, _, ..] = pieces
            && piece.end < time
        {
            first = advance(piece, rate, first, piece.end)[0];
            pieces = &pieces[1..];
        }
        let [value, load] = advance(&pieces[0], rate, first, time);
        [value, load - rate * value]
    };
    times.iter().map(at_time).collect()
}

/// The mean of a load from the start to a time, in which what is earlier has faded at this rate.
pub fn fading_mean(drive: Drive, rate: f64, time: f64) -> f64 {
    response(drive, rate, &[time])[0][0] / (time * fading_moments(rate * time)[0])
}

impl Modes {
    /// `matrix` is `k + rate·m`. None unless that and the rate are positive.
    pub fn new(matrix: MatRef<f64>, mass: MatRef<f64>, rate: f64) -> Option<Self> {
        let factor = matrix.llt(Side::Lower).ok().filter(|_| rate > 0.0 && matrix.nrows() > 0)?;
        let mut shares = rate * mass;
        solve_lower_triangular_in_place(factor.L(), shares.as_mut(), Par::Seq);
        solve_lower_triangular_in_place(factor.L(), shares.as_mut().transpose_mut(), Par::Seq);
        let eigen = shares.self_adjoint_eigen(Side::Lower).ok()?;
        let mut shapes = eigen.U().to_owned();
        solve_upper_triangular_in_place(factor.L().transpose(), shapes.as_mut(), Par::Seq);
        let masses: Vec<f64> = eigen.S().column_vector().iter().map(|own| own.clamp(LEAST_MASS, 1.0) / rate).collect();
        Some(Self { shapes, rates: masses.iter().map(|mass| (mass.recip() - rate).max(0.0)).collect(), masses })
    }

    /// How fast a load drives each mode.
    fn gains(&self, load: ColRef<f64>) -> Vec<f64> {
        (self.shapes.transpose() * load).iter().zip(&self.masses).map(|(load, mass)| load / mass).collect()
    }

    /// From rest. The times must rise.
    pub fn motion(&self, load: ColRef<f64>, drive: Drive, times: &[f64]) -> Motion {
        let gains = self.gains(load);
        let responses: Vec<Vec<[f64; 2]>> = self.rates.par_iter().map(|&rate| response(drive, rate, times)).collect();
        let [values, rates] = [0, 1].map(|part| {
            &self.shapes
                * Mat::from_fn(gains.len(), times.len(), |mode, time| gains[mode] * responses[mode][time][part])
        });
        Motion { values, rates }
    }

    /// Nothing fades more slowly.
    pub fn least_rate(&self) -> f64 {
        self.rates.iter().copied().fold(f64::INFINITY, f64::min)
    }

    /// The [`fading_mean`] of `y` at the least rate, for each of those times.
    pub fn means(&self, load: ColRef<f64>, drive: Drive, times: &[f64]) -> Mat<f64> {
        /// Each mode is taken to fade faster than that by at least this share of it, or of one over the time.
        const LEAST_LEAD: f64 = 1e-4;
        let gains = self.gains(load);
        let least = self.least_rate();
        let of_load: Vec<f64> = times.iter().map(|&time| fading_mean(drive, least, time)).collect();
        let mean = |mode: usize, number: usize| {
            let time = times[number];
            let lead = (self.rates[mode] - least).max(LEAST_LEAD * least.max(time.recip()));
            let own = response(drive, least + lead, &[time])[0][0] / (time * fading_moments(least * time)[0]);
            gains[mode] * (of_load[number] - own) / lead
        };
        &self.shapes * Mat::from_fn(gains.len(), times.len(), mean)
    }

    /// Where a load has long gone as a sine of this angular frequency, at the time of this phase.
    pub fn oscillation(&self, load: ColRef<f64>, frequency: f64, phase: f64) -> Motion {
        let gains = self.gains(load);
        let amplitude =
            |mode: usize| Complex64::from_polar(gains[mode], phase) / Complex64::new(self.rates[mode], frequency);
        let values = &self.shapes * Mat::from_fn(gains.len(), 1, |mode, _| amplitude(mode).im);
        let rates = &self.shapes * Mat::from_fn(gains.len(), 1, |mode, _| frequency * amplitude(mode).re);
        Motion { values, rates }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::pde::formula::Formula;

    #[test]
    fn a_mode_follows_a_sine_and_a_pulse_at_any_rate() {
        let signal = |text: &str| Signal::new(&Formula::of_load(text).unwrap(), 10.0, true).unwrap();
        let [sine, pulse] = ["sin(3*t)", "t < 4"].map(signal);
        for rate in [1e-9, 0.3, 1.9, 2.1, 40.0, 1e9f64] {
            let times = [0.01, 3.0, 4.5, 10.0];
            let [of_sine, of_pulse] = [&sine, &pulse].map(|own| response(Drive::Signal(own), rate, &times));
            for (number, time) in times.into_iter().enumerate() {
                let wave = rate * (3.0 * time).sin() - 3.0 * (3.0 * time).cos() + 3.0 * (-rate * time).exp();
                let step = -(-rate * time.min(4.0)).exp_m1() / rate * (-rate * (time - 4.0).max(0.0)).exp();
                let scale = 1e-8 / rate.max(0.1);
                assert!((of_sine[number][0] - wave / (rate * rate + 9.0)).abs() < scale, "{rate} {time}");
                assert!((of_pulse[number][0] - step).abs() < scale, "{rate} {time}");
            }
        }
    }
}

//! A function of the time, as polynomials on pieces. Interval arithmetic finds its jumps and its narrow pulses, so no
//! time step can pass over one.

use faer::Mat;
use faer::linalg::solvers::DenseSolveCore;
use glam::DVec3;

use crate::error::{Result, bad, require};
use crate::limits;
use crate::math::short;
use crate::math::stats::hull_of;
use crate::pde::formula::Formula;

/// The coefficients of a piece's polynomial.
pub const TERMS: usize = 5;
/// Those polynomials miss by at most these shares of the function's span. The rough ones only show how fast it changes.
const ROUGH_TOLERANCE: f64 = 1e-3;
const FINE_TOLERANCE: f64 = 1e-9;
/// Values may differ by this share of their size through rounding alone.
const ROUNDING: f64 = 1e-12;
/// Times that differ by less than this share are the same.
const SAME_TIME: f64 = 1e-14;
/// No piece is cut that is shorter than this share of its end, or than the square of that share of the whole.
const SHORTEST_SHARE: f64 = 1e-12;
/// The span is first taken from so many values.
const FIRST_SAMPLES: usize = 64;
/// Where a piece is tested, as shares of its length.
const TESTS: [f64; 4] = [0.002, 0.1, 0.65, 0.998];
/// The search for a pulse halves its range up to this many times, and that for jumps looks at so many ranges for each.
const PULSE_HALVINGS: usize = 40;
const RANGES_OF_A_JUMP: usize = 80;

#[derive(Clone, Copy)]
pub struct Piece {
    pub start: f64,
    pub end: f64,
    /// Of the powers of the share of its length.
    pub coefficients: [f64; TERMS],
}

impl Piece {
    fn at(&self, time: f64) -> f64 {
        let share = (time - self.start) / self.length();
        self.coefficients.iter().rfold(0.0, |sum, coefficient| sum * share + coefficient)
    }

    pub fn length(&self) -> f64 {
        self.end - self.start
    }

    /// The same polynomial, between two times.
    fn part(&self, start: f64, end: f64) -> Self {
        let offset = (start - self.start) / self.length();
        let mut coefficients = self.coefficients;
        for lowest in 0..TERMS {
            (lowest..TERMS - 1).rev().for_each(|power| coefficients[power] += offset * coefficients[power + 1]);
        }
        let share = (end - start) / self.length();
        (0..).zip(&mut coefficients).for_each(|(power, own)| *own *= share.powi(power));
        Self { start, end, coefficients }
    }

    /// About how far it moves.
    fn variation(&self) -> f64 {
        let [low, high] = hull_of(TESTS.map(|share| self.at(self.start + share * self.length())));
        high - low
    }
}

/// From 0 to an end.
#[derive(Clone)]
pub struct Signal {
    pub pieces: Vec<Piece>,
    pub rough_pieces: Vec<Piece>,
    /// The times of its jumps and kinks, in rising order.
    pub breaks: Vec<f64>,
    /// Its lowest and its highest value.
    pub range: [f64; 2],
}

fn too_often() -> crate::error::Error {
    bad!("this changes too often before the last time; the limit is about {} changes", limits::SIGNAL_PIECES)
}

fn breaks_of(formula: &Formula, end: f64) -> Result<Vec<f64>> {
    let mut breaks: Vec<f64> = Vec::new();
    let mut ranges = vec![[0.0, end]];
    for _ in 0..RANGES_OF_A_JUMP * limits::SIGNAL_PIECES {
        let Some([low, high]) = ranges.pop() else { return Ok(breaks) };
        // A kink may lie right between two ranges.
        if !formula.may_switch([low, high.next_up()]) {
            continue;
        }
        let middle = low.midpoint(high);
        if high - low > SAME_TIME * high.max(SAME_TIME * end) {
            ranges.extend([[middle, high], [low, middle]]);
        } else if low > breaks.last().map_or(0.0, |last| last * (1.0 + SHORTEST_SHARE)) && high < end {
            breaks.push(middle);
        }
    }
    Err(too_often())
}

struct Fitter<'a> {
    formula: &'a Formula,
    /// Whether a value that is no number is an error. Else it counts as 0.
    is_strict: bool,
    end: f64,
    /// Of all values so far.
    range: [f64; 2],
    /// Takes the values at the nodes to coefficients.
    interpolation: Mat<f64>,
}

/// Chebyshev's, as shares of a piece's length. None lies on a jump at its ends.
fn node(number: usize) -> f64 {
    0.5 - 0.5 * (std::f64::consts::PI * (number as f64 + 0.5) / TERMS as f64).cos()
}

impl Fitter<'_> {
    fn value(&mut self, time: f64) -> Result<f64> {
        let value = self.formula.at_time(time);
        let is_sound = value.abs() < 1e100;
        require!(
            is_sound || !self.is_strict,
            "this is {value:e} at t = {}; it must be a finite number",
            short(time, 6)
        );
        let value = if is_sound { value } else { 0.0 };
        self.range = [self.range[0].min(value), self.range[1].max(value)];
        Ok(value)
    }

    fn allowed(&self, tolerance: f64) -> f64 {
        let [low, high] = self.range;
        tolerance * (high - low) + ROUNDING * low.abs().max(high.abs())
    }

    fn piece(&mut self, [start, end]: [f64; 2]) -> Result<Piece> {
        let values: Vec<f64> =
            (0..TERMS).map(|at| self.value(start + node(at) * (end - start))).collect::<Result<_>>()?;
        let of_rises =
            |power: usize| (0..TERMS).map(|at| self.interpolation[(power, at)] * (values[at] - values[0])).sum();
        let mut coefficients: [f64; TERMS] = std::array::from_fn(of_rises);
        coefficients[0] += values[0];
        Ok(Piece { start, end, coefficients })
    }

    fn misses(&mut self, piece: &Piece, time: f64, tolerance: f64) -> Result<bool> {
        Ok((self.value(time)? - piece.at(time)).abs() > self.allowed(tolerance))
    }

    /// Follows the half in which the formula's bounds stand out most from the piece.
    fn hides_pulse(&mut self, piece: &Piece) -> Result<bool> {
        let formula = self.formula;
        let excess = |range: [f64; 2]| {
            let [low, high] = formula.range_for([DVec3::ZERO; 2], range);
            let [least, most] = hull_of([range[0], range[0].midpoint(range[1]), range[1]].map(|time| piece.at(time)));
            (least - low).max(high - most)
        };
        let margin = SHORTEST_SHARE * piece.end;
        let mut range = [piece.start + margin, piece.end - margin];
        for _ in 0..PULSE_HALVINGS {
            let middle = range[0].midpoint(range[1]);
            if excess(range) <= self.allowed(ROUGH_TOLERANCE) {
                break;
            }
            if self.misses(piece, middle, 2.0 * ROUGH_TOLERANCE)? {
                return Ok(true);
            }
            let halves = [[range[0], middle], [middle, range[1]]];
            range = halves[usize::from(excess(halves[1]) > excess(halves[0]))];
        }
        Ok(false)
    }

    /// Halves these spans until each is followed well enough.
    fn fit(&mut self, spans: impl DoubleEndedIterator<Item = [f64; 2]>, tolerance: f64) -> Result<Vec<Piece>> {
        let mut spans: Vec<[f64; 2]> = spans.rev().collect();
        let mut pieces = Vec::new();
        while let Some(span @ [start, end]) = spans.pop() {
            let piece = self.piece(span)?;
            let mut is_poor = false;
            if piece.length() > SHORTEST_SHARE * end.max(SHORTEST_SHARE * self.end) {
                for share in TESTS {
                    is_poor |= self.misses(&piece, start + share * piece.length(), tolerance)?;
                }
                is_poor = is_poor || (tolerance == ROUGH_TOLERANCE && self.hides_pulse(&piece)?);
            }
            if is_poor {
                spans.extend([[start.midpoint(end), end], [start, start.midpoint(end)]]);
            } else if pieces.len() < limits::SIGNAL_PIECES {
                pieces.push(piece);
            } else {
                return Err(too_often());
            }
        }
        Ok(pieces)
    }
}

impl Signal {
    /// The formula must be uniform. If it is not `strict`, it may be no number at times.
    pub fn new(formula: &Formula, end: f64, is_strict: bool) -> Result<Self> {
        let breaks = breaks_of(formula, end)?;
        let ends: Vec<f64> = [0.0].into_iter().chain(breaks.iter().copied()).chain([end]).collect();
        let smooth_spans = || ends.windows(2).map(|pair| [pair[0], pair[1]]);
        let powers = Mat::from_fn(TERMS, TERMS, |at, power| node(at).powi(power as i32));
        let interpolation = powers.partial_piv_lu().inverse();
        let mut fitter = Fitter { formula, is_strict, end, range: hull_of([]), interpolation };
        for sample in 0..FIRST_SAMPLES {
            fitter.value(end * (sample as f64 + node(0)) / FIRST_SAMPLES as f64)?;
        }
        // The first fit finds the span, which the others need for their tolerance.
        fitter.fit(smooth_spans(), ROUGH_TOLERANCE)?;
        let rough_pieces = fitter.fit(smooth_spans(), ROUGH_TOLERANCE)?;
        let pieces = fitter.fit(rough_pieces.iter().map(|piece| [piece.start, piece.end]), FINE_TOLERANCE)?;
        Ok(Self { pieces, rough_pieces, breaks, range: fitter.range })
    }

    pub fn constant(value: f64, end: f64) -> Self {
        let coefficients = std::array::from_fn(|power| if power == 0 { value } else { 0.0 });
        let pieces = vec![Piece { start: 0.0, end, coefficients }];
        Self { rough_pieces: pieces.clone(), pieces, breaks: Vec::new(), range: [value; 2] }
    }

    /// Makes it meet its formula exactly at some rising times. The flow through a Dirichlet wall would magnify any miss.
    pub fn meeting(self, formula: &Formula, times: &[f64]) -> Self {
        let mut times = times.iter().copied().peekable();
        let mut pieces = Vec::new();
        for piece in &self.pieces {
            let mut start = piece.start;
            while let Some(time) = times.next_if(|&time| time <= piece.end) {
                let mut part = piece.part(start, time);
                part.coefficients[0] += formula.at_time(time) - piece.at(time);
                pieces.extend((time > start).then_some(part));
                start = time;
            }
            pieces.extend((piece.end > start).then(|| piece.part(start, piece.end)));
        }
        Self { pieces, ..self }
    }

    /// The same, less a number.
    pub fn less(mut self, level: f64) -> Self {
        self.pieces.iter_mut().chain(&mut self.rough_pieces).for_each(|piece| piece.coefficients[0] -= level);
        Self { range: self.range.map(|end| end - level), ..self }
    }

    /// The shortest time scale that its smooth changes leave in the solution at a time. A fast change counts until it
    /// is as long ago as it took.
    pub fn time_scale_at(&self, time: f64) -> f64 {
        let span = self.range[1] - self.range[0];
        let earlier = &self.rough_pieces[..self.rough_pieces.partition_point(|piece| piece.start < time)];
        let mut least = f64::INFINITY;
        for piece in earlier.iter().rev() {
            if time - piece.end >= least {
                break;
            }
            if piece.variation() > 0.0 {
                least = least.min((0.5 * piece.length() * (span / piece.variation()).max(1.0)).max(time - piece.end));
            }
        }
        least
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn signal(text: &str, end: f64) -> Result<Signal> {
        Signal::new(&Formula::of_load(text).unwrap(), end, true)
    }

    fn integral(signal: &Signal) -> f64 {
        let mean =
            |piece: &Piece| (1..).zip(piece.coefficients).map(|(power, own)| own / f64::from(power)).sum::<f64>();
        signal.pieces.iter().map(|piece| piece.length() * mean(piece)).sum()
    }

    #[test]
    fn jumps_and_pulses_are_found_however_narrow() {
        let root_pi = std::f64::consts::PI.sqrt();
        let cases = [
            ("if(t < 60, 2, 0)", 120.0, 1),
            ("t > 41.3 && t <= 41.3001", 1e-4, 2),
            ("t > 41 && t < 41.000001", 1e-6, 2),
            ("t - 10*floor(t/10) < 3", 30.0, 19),
            ("max(0, min(t - 20, 5))", 387.5, 2),
            ("exp(-((t - 37.7)/0.001)^2)", 0.001 * root_pi, 0),
            ("t + 300*exp(-((t - 37.7)/0.01)^2)", 5000.0 + 3.0 * root_pi, 0),
            ("sqrt(t)", 2000.0 / 3.0, 0),
            ("sin(t)^2 + cos(t)^2", 100.0, 0),
        ];
        for (text, area, breaks) in cases {
            let signal = signal(text, 100.0).unwrap();
            assert!((integral(&signal) / area - 1.0).abs() < 1e-6, "{text}: {}", integral(&signal));
            assert_eq!(signal.breaks.len(), breaks, "{text}");
        }
    }

    #[test]
    fn it_can_meet_its_formula_at_some_times_and_stay_the_same_between() {
        let formula = Formula::of_load("exp(t)").unwrap();
        let times = [0.3, 0.301, 1.0];
        let meeting = signal("exp(t)", 2.0).unwrap().meeting(&formula, &times);
        assert!((integral(&meeting) - 2f64.exp_m1()).abs() < 1e-8);
        for time in times {
            let piece = meeting.pieces.iter().find(|piece| piece.end == time).unwrap();
            assert!((piece.at(time) - time.exp()).abs() < 1e-14);
        }
    }

    #[test]
    fn the_time_scale_is_that_of_the_last_fast_change() {
        assert!((0.5..3.0).contains(&(50.0 * signal("sin(50*t)", 10.0).unwrap().time_scale_at(9.0))));
        assert!((2.5..3.1).contains(&signal("exp(-(100*(t - 5))^2)", 10.0).unwrap().time_scale_at(8.0)));
        for text in ["if(t < 5, 1, 0)", "if(t < 50, 1, 0)", "0*t"] {
            assert!(signal(text, 10.0).unwrap().time_scale_at(8.0).is_infinite(), "{text}");
        }
    }

    #[test]
    fn what_cannot_be_followed_is_refused() {
        let fault = |text: &str| signal(text, 100.0).err().unwrap().to_string();
        assert!(fault("sqrt(50 - t)").contains("NaN at t = "));
        assert!(fault("sin(1e9*t)").contains("too often"));
    }
}

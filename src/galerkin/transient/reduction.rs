//! Finds a few vectors whose sums hold the solution at all times: a rational Krylov space (Ruhe 1984; Druskin and
//! Simoncini 2011).
//!
//! The equations are projected onto the vectors so far, and solved exactly for loads that oscillate. What that leaves
//! over is the load of one implicit step, whose solutions are the next vectors. So each solve also mends those before
//! it, and all can be rough. Each round begins with the vectors of the last, so that a few solves will do. The change
//! that the last solves made counts as the error.

use std::f64::consts::{FRAC_PI_2, TAU};
use std::ops::AddAssign;

use faer::{Mat, MatRef};

use super::modes::{Drive, Modes, Motion};
use super::reading::Clock;
use super::subspace::{Subspace, as_columns};
use super::time_error::Effects;
use crate::error::Result;
use crate::galerkin::equations::{spoilt, system_of};
use crate::galerkin::model::GalerkinModel;
use crate::galerkin::solution::TimeError;
use crate::galerkin::solver::LOADS;
use crate::galerkin::solver::conjugate_gradients::{LinearSystem, LoadBatch};
use crate::math::random::Stream;
use crate::pde::time::timeline::Timeline;

/// The poles lie between these numbers over the last time and over the shortest time scale. Neighbours differ by at
/// most the first factor, and a range of less than the second takes only one.
const POLE_FACTORS: [f64; 2] = [2.0, 3.0];
const MOST_POLE_RATIO: f64 = 400.0;
const LEAST_POLE_RATIO: f64 = 8.0;
/// The frequencies that matter reach beyond the poles by this factor.
const FREQUENCY_MARGIN: f64 = 5.0;
/// The share of the high degrees' energy that a solve leaves.
const SOLVE_TOLERANCE: f64 = 1e-2;
/// The change over a solve with each pole counts as the error, or over this many.
const LEAST_COMPARED: usize = 2;
const MOST_SOLVES_OF_A_POLE: usize = 16;
/// A round passes on the directions that have more than this share of the tolerance, and at most so many for each pole
/// and load.
const KEPT_SHARE: f64 = 1e-2;
const MOST_KEPT: usize = 24;
/// Those are found from the responses to frequencies that differ by this factor.
const FREQUENCY_STEP: f64 = 1.5;

/// The equations of an implicit step, whose length is one over the rate.
pub struct Pole<'a> {
    pub system: Box<dyn LinearSystem + 'a>,
    pub rate: f64,
    /// The lowest and the highest that it serves.
    frequencies: [f64; 2],
}

/// By rising rate. None if the clock stopped it.
pub fn poles_of<'a>(model: &'a GalerkinModel, timeline: &Timeline, clock: Clock) -> Result<Option<Vec<Pole<'a>>>> {
    let [low, high] = [POLE_FACTORS[0] / timeline.end(), POLE_FACTORS[1] / timeline.least_age()];
    let gaps = if high < LEAST_POLE_RATIO * low { 0.0 } else { (high / low).log(MOST_POLE_RATIO).ceil() };
    let ratio = (high / low).powf(gaps.max(1.0).recip());
    let first = if gaps == 0.0 { (low * high).sqrt() } else { low };
    let pole = |number: i32| {
        let rate = first * ratio.powi(number);
        let reach = FREQUENCY_MARGIN * ratio.sqrt();
        let frequencies = [(rate / reach).max(low / FREQUENCY_MARGIN), (rate * reach).min(high * FREQUENCY_MARGIN)];
        (clock.goes_on)().then(|| Ok(Pole { system: system_of(model, rate)?, rate, frequencies })).transpose()
    };
    (0..=gaps as i32).map(pole).collect()
}

/// The loads of a linear problem.
pub struct Excitations<'a> {
    /// By column.
    pub rights: Mat<f64>,
    pub drives: Vec<Drive<'a>>,
    /// Those that the solution is wanted at, and those that its mean since the start is wanted at. Both rise.
    pub times: &'a [f64],
    pub mean_times: &'a [f64],
}

/// The solution at each time, as a sum of vectors.
pub struct Reduction {
    pub vectors: Mat<f64>,
    /// A column for each time.
    pub factors: Mat<f64>,
    /// The same for the means, and the rate at which earlier times fade in those.
    pub mean_factors: Mat<f64>,
    pub least_rate: f64,
    /// By time.
    pub storage_rates: Vec<f64>,
    pub errors: Vec<TimeError>,
    /// The vectors for the next round.
    pub kept: Mat<f64>,
}

/// The solution within one subspace.
struct Projection {
    modes: Modes,
    /// By vector and load.
    loads: Mat<f64>,
    motion: Motion,
    /// By load: the greatest length of its own part of the factors.
    sizes: Vec<f64>,
}

impl Projection {
    fn new(space: &Subspace, excitations: &Excitations) -> Result<Self> {
        let modes = space.modes()?;
        let loads = space.vectors().transpose() * &excitations.rights;
        let [values, rates] = [0; 2].map(|_| Mat::zeros(loads.nrows(), excitations.times.len()));
        let mut motion = Motion { values, rates };
        let mut sizes = Vec::new();
        for (load, &drive) in loads.col_iter().zip(&excitations.drives) {
            let own = modes.motion(load, drive, excitations.times);
            sizes.push(own.values.col_iter().map(|column| column.norm_l2()).fold(0.0, f64::max));
            motion.values += own.values;
            motion.rates += own.rates;
        }
        Ok(Self { modes, loads, motion, sizes })
    }

    fn means(&self, excitations: &Excitations) -> Mat<f64> {
        let of_loads = self.loads.col_iter().zip(&excitations.drives);
        let means = of_loads.map(|(load, &drive)| self.modes.means(load, drive, excitations.mean_times));
        means.fold(Mat::zeros(self.loads.nrows(), excitations.mean_times.len()), |sum, own| sum + own)
    }

    /// The oscillation of one load, scaled to the size of that load's part in the solution. Also gives the scale.
    fn oscillation(&self, load: usize, frequency: f64, phase: f64) -> (Motion, f64) {
        let own = self.modes.oscillation(self.loads.col(load), frequency, phase);
        let amplitude = own.values.norm_l2().hypot(own.rates.norm_l2() / frequency);
        let scale = if amplitude > 0.0 { self.sizes[load] / amplitude } else { 0.0 };
        (Motion { values: scale * own.values, rates: scale * own.rates }, scale)
    }

    /// Each lane has all loads at random phases, and at random frequencies within its own part of a pole's range.
    fn residuals(&self, space: &Subspace, excitations: &Excitations, pole: &Pole, random: &mut Stream) -> LoadBatch {
        let [mut values, mut rates] = [0; 2].map(|_| Mat::zeros(self.loads.nrows(), LOADS));
        let mut strengths = Mat::zeros(self.sizes.len(), LOADS);
        let [low, high] = pole.frequencies;
        for (lane, load) in (0..LOADS).flat_map(|lane| (0..self.sizes.len()).map(move |load| (lane, load))) {
            let share = (lane as f64 + f64::from(random.uniform())) / LOADS as f64;
            let phase = TAU * f64::from(random.uniform());
            let (own, scale) = self.oscillation(load, low * (high / low).powf(share), phase);
            values.col_mut(lane).add_assign(own.values.col(0));
            rates.col_mut(lane).add_assign(own.rates.col(0));
            strengths[(load, lane)] = scale * phase.sin();
        }
        let right = space.residuals(&excitations.rights * strengths, &values, &rates);
        LoadBatch { right, guess: None, tolerances: [SOLVE_TOLERANCE; LOADS], is_conserving: false }
    }

    /// By column: the factors of the directions that the responses to all frequencies need most.
    fn main_directions(&self, poles: &[Pole], tolerance: f64) -> Option<Mat<f64>> {
        let highest = poles[poles.len() - 1].frequencies[1];
        let frequencies = std::iter::successors(Some(poles[0].frequencies[0]), |own| Some(own * FREQUENCY_STEP));
        let mut responses = Vec::new();
        for frequency in frequencies.take_while(|&own| own < highest * FREQUENCY_STEP) {
            let of_loads = (0..self.sizes.len()).flat_map(|load| [(load, 0.0), (load, FRAC_PI_2)]);
            responses.extend(of_loads.map(|(load, phase)| self.oscillation(load, frequency, phase).0.values));
        }
        let all = Mat::from_fn(self.loads.nrows(), responses.len(), |row, column| responses[column][(row, 0)]);
        let decomposition = all.thin_svd().ok()?;
        let strengths = decomposition.S().column_vector();
        let count = strengths.iter().take_while(|&&own| own > KEPT_SHARE * tolerance * strengths[0]).count();
        Some(decomposition.U().subcols(0, count.min(MOST_KEPT * poles.len() * self.sizes.len())).to_owned())
    }
}

/// The newer factors less the older, which are those of fewer vectors.
fn change_between(older: &Mat<f64>, newer: &Mat<f64>) -> Mat<f64> {
    let mut change = newer.clone();
    let mut shared = change.get_mut(..older.nrows(), ..);
    shared -= older;
    change
}

fn greatest_value(effects: &[TimeError]) -> f64 {
    effects.iter().map(|own| own.value).fold(0.0, f64::max)
}

/// The error may be `tolerance` times the greatest value, or times `least_span`. None if the clock stopped it.
pub fn reduce(
    model: &GalerkinModel,
    poles: &[Pole],
    excitations: &Excitations,
    inherited: MatRef<f64>,
    [tolerance, least_span]: [f64; 2],
    clock: Clock,
) -> Result<Option<Reduction>> {
    let room = inherited.ncols() + 2 * LOADS * (poles.len() + 1);
    let mut space = Subspace::new(model, &*poles[0].system, poles[0].rate, room)?;
    space.extend(inherited.to_owned())?;
    let mut random = Stream::new(model.setting.key.child(model.forms.len() as u64));
    let mut effects = Effects::new(model);
    // By solve: the factors that it led to.
    let mut history: Vec<Mat<f64>> = Vec::new();
    // Each pole serves a solve in turn. The first only fits the inherited vectors to the new cells.
    let compared = poles.len().max(LEAST_COMPARED);
    let least_solves = 1 + compared + if inherited.ncols() > 0 { 0 } else { poles.len() + 1 };
    loop {
        let projection = Projection::new(&space, excitations)?;
        let solves = history.len();
        if solves >= least_solves {
            effects.catch_up(model, space.vectors());
            let factors = &projection.motion.values;
            let errors = effects.greatest(change_between(&history[solves - compared], factors).as_ref());
            let span = greatest_value(&effects.greatest(factors.as_ref())).max(least_span);
            if greatest_value(&errors) <= tolerance * span || solves >= MOST_SOLVES_OF_A_POLE * poles.len() {
                let directions = projection.main_directions(poles, tolerance).ok_or_else(|| spoilt(model))?;
                let storage_rates = effects.whole_heats(&projection.motion.rates);
                let vectors = space.into_vectors();
                let kept = &vectors * directions;
                let mean_factors = projection.means(excitations);
                let least_rate = projection.modes.least_rate();
                let factors = projection.motion.values;
                return Ok(Some(Reduction { vectors, factors, mean_factors, least_rate, storage_rates, errors, kept }));
            }
        }
        let pole = &poles[solves % poles.len()];
        let batch = projection.residuals(&space, excitations, pole, &mut random);
        let Some(solved) = pole.system.solve(&batch, clock.goes_on).filter(|_| (clock.goes_on)()) else {
            return Ok(None);
        };
        space.extend(as_columns(&solved).to_owned())?;
        history.push(projection.motion.values);
    }
}

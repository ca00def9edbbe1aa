//! A problem made ready for walking.

use glam::Vec3;

use super::coefficients::Coefficients;
use super::search::{Grids, SearchStructures};
use crate::error::{Result, require};
use crate::geometry::search::grid::Detail;
use crate::geometry::search::neighbourhoods::NeighbourhoodCache;
use crate::math::short;
use crate::math::simd::vectorized;
use crate::pde::problem::Problem;
use crate::pde::thickness::THIN;
use crate::walk::sampling::ball::{Ball, MOST_DECAY};

/// The default shell width as a share of the diagonal, where nothing is thin.
pub const EPSILON: f64 = 1e-4;
/// Walks run in `f32`, which resolves no thinner shell.
pub const LEAST_EPSILON: f64 = 2e-6;
const STEP_LIMIT: u32 = 1 << 17;
/// A walk whose weight falls below this plays Russian roulette.
pub const ROULETTE: f32 = 0.02;
/// Where screening is taken to first order, `σr²/k` is at most this many shell widths.
const MOST_SCREENING: f64 = 30.0;

/// The default shell width as a share of the diagonal. It is to a thin plate or gap as [`EPSILON`] is to [`THIN`].
pub fn usual_epsilon(problem: &Problem) -> f64 {
    (EPSILON * (problem.thickness / THIN)).clamp(LEAST_EPSILON, EPSILON)
}

/// The shell that suits what a fit leaves, in the user's units, if that is not the usual one. The misfit varies on
/// scales too small for its bias to be forecast, and a few more steps cost little beside an evaluation of the fit.
pub fn shell_for_fit(problem: &Problem) -> Option<f64> {
    (problem.potential.is_some() && !problem.has_walls()).then(|| LEAST_EPSILON * problem.diagonal())
}

#[derive(Clone, Copy)]
pub struct Engine<'a> {
    pub problem: &'a Problem,
    pub search: &'a SearchStructures,
    pub grids: &'a Grids,
    pub neighbourhoods: Option<&'a NeighbourhoodCache>,
    pub coefficients: &'a Coefficients,
    pub dimension: usize,
    pub epsilon: f32,
    /// √(σ/k), for the least conductivity.
    pub decay: f64,
    pub longest_step: f32,
    /// √ε, but for what thin places have taken off ε. It limits the steps whose error is of second order.
    pub root_epsilon: f64,
    /// Whether `u` is taken to be linear across the shell, and not constant.
    pub has_linear_shell: bool,
    pub step_limit: u32,
    /// The flux that a fit leaves varies too fast for a mirror step.
    pub may_mirror: bool,
}

impl<'a> Engine<'a> {
    /// `epsilon` is in the user's units.
    pub fn new(
        problem: &'a Problem,
        search: &'a SearchStructures,
        coefficients: &'a Coefficients,
        detail: Detail,
        epsilon: Option<f64>,
    ) -> Result<Self> {
        let epsilon = epsilon.map_or(usual_epsilon(problem), |epsilon| epsilon / problem.diagonal());
        let [least, most] = [LEAST_EPSILON, 0.1].map(|share| short(share * problem.diagonal(), 3));
        require!(
            (0.99 * LEAST_EPSILON..=0.101).contains(&epsilon),
            "on this mesh epsilon must be from {least} to {most}"
        );
        let decay = problem.equation().decay;
        let longest_step = (MOST_DECAY / decay).min(if problem.is_bounded() { 1.0 } else { 1e6 }) as f32;
        Ok(Self {
            problem,
            search,
            grids: search.grids(problem, detail),
            neighbourhoods: search.neighbourhoods(problem, coefficients.has_quick_stars),
            coefficients,
            dimension: problem.dimension(),
            epsilon: epsilon as f32,
            decay,
            longest_step,
            root_epsilon: (epsilon * EPSILON / usual_epsilon(problem)).sqrt(),
            has_linear_shell: problem.thickness < THIN || problem.media.is_some(),
            step_limit: STEP_LIMIT,
            may_mirror: problem.potential.is_none(),
        })
    }

    /// The distance to the nearest element of any kind.
    pub fn distance(&self, point: Vec3) -> f32 {
        let sets = [Some(&self.search.absorbing), self.search.walls.as_ref().map(|walls| &walls.packed)];
        sets.into_iter().flatten().map(|set| vectorized!(simd => set.nearest(simd, point)).0).fold(f32::MAX, f32::min)
    }

    /// The radius of the largest empty ball. Within the shell it is 0, and there is no gradient.
    pub fn clearance(&self, point: Vec3) -> f32 {
        let distance = self.distance(point);
        if distance < self.epsilon { 0.0 } else { (0.999 * distance - 1e-6).min(self.longest_step) }
    }

    /// The largest radius over which this decay may be taken to first order.
    pub fn first_order_radius(&self, decay: f64) -> f32 {
        ((MOST_SCREENING * f64::from(self.epsilon)).sqrt() / decay) as f32
    }

    /// How many uniform coordinates a step draws for its direction and, in 2D, its source's angle.
    pub fn coordinates(&self) -> usize {
        if self.dimension == 3 || self.problem.has_source() { 2 } else { 1 }
    }

    pub fn medium_at(&self, point: Vec3) -> u32 {
        let (Some(media), Some(contacts)) = (&self.problem.media, &self.coefficients.contacts) else { return 0 };
        let seen = contacts.barriers.seen_from(&media.faces, point);
        seen.map_or_else(|| self.problem.medium_at(point.into()), |face| media.medium_of[face])
    }

    #[inline(always)]
    pub fn decay_in(&self, medium: u32) -> f64 {
        if self.decay == 0.0 { 0.0 } else { self.decay / self.problem.conductivity_of(medium).sqrt() }
    }

    #[inline(always)]
    pub fn ball(&self, radius: f32, medium: u32) -> Ball {
        Ball { dimension: self.dimension, radius: radius.into(), decay: self.decay_in(medium) }
    }
}

//! The memory that a solve needs, which is checked before any long work.

use crate::error::{Result, bad};
use crate::math::short;
use crate::math::stats::Sums;
use crate::memory;
use crate::run::method::Method;
use crate::run::request::Request;
use crate::run::schedule::Schedule;
use crate::scene::handle::Scene;

/// An inside point's number, place, error scales, chunks and goal, with the copies of them that a run holds.
const BOOKKEEPING_BYTES: usize = 48;
/// With shared walks: its share of the balls and their guesses, and for each output the fields of one replicate.
const SHARING_BYTES: usize = 90;
const SHARING_BYTES_PER_OUTPUT: usize = 2 * size_of::<f64>();
/// At each time: the last rounds of the Galerkin model and its errors, with the copies of them that a run holds.
const MODEL_BYTES_PER_OUTPUT: usize = 18 * size_of::<f64>();
/// About what grids and batches take, whatever the points.
const FIXED_BYTES: f64 = 50e6;

/// Bytes for each point.
pub struct Needs {
    /// For an inside point: all along, and beyond that while the run lasts.
    state: usize,
    run: usize,
    sharing: usize,
    /// For any point, once the run is over.
    field: usize,
}

impl Needs {
    /// The steady state has no times.
    pub fn of(request: &Request, scene: &Scene, is_saved: bool, times: usize) -> Self {
        let outputs = scene.channels() * if request.gradient { 1 + scene.dimension() } else { 1 };
        let sums = outputs * size_of::<Sums>();
        let usual = Schedule::USUAL;
        let has_tails = |walks: u64| request.method == Method::Poly || usual.start(usual.chunks_within(walks)) != walks;
        let state = BOOKKEEPING_BYTES + sums * (1 + usize::from(request.budget.walks.is_some_and(has_tails)));
        let state = state + times * outputs * MODEL_BYTES_PER_OUTPUT;
        let survey = if request.budget.target_error.is_some() { sums } else { 0 };
        // A state is saved from a copy, and resumed from one.
        let copy = if is_saved { state } else { 0 };
        // A value and an error for each output, and the walks.
        let field = times.max(1) * (2 * outputs + 1) * size_of::<f64>();
        let fitted = outputs * size_of::<f64>();
        Self {
            state,
            run: survey.max(copy) + fitted,
            sharing: SHARING_BYTES + outputs * SHARING_BYTES_PER_OUTPUT,
            field,
        }
    }

    pub fn has_memory_to_share(&self, inside: usize) -> bool {
        memory::shortage(((self.state + self.run + self.sharing) * inside) as f64 + FIXED_BYTES).is_none()
    }

    pub fn require_memory(&self, points: usize, inside: usize) -> Result<()> {
        let field = self.field * points;
        // The state is dropped before the field is written, and a writer may copy the field.
        let most = (self.state * inside + field.max(self.run * inside)).max(2 * field);
        let needed = most as f64 + FIXED_BYTES;
        let Some(available) = memory::shortage(needed) else { return Ok(()) };
        let [needed, available] = [needed, available].map(|bytes| short(bytes / 1e9, 2));
        Err(bad!(
            "{points} points need about {needed} GB of memory, and there is room for {available} GB. Lower `--res`, ask for fewer times if any, or solve a part at a time with `--bounds`"
        ))
    }
}

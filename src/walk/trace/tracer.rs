//! The one way to launch walks. A tracer runs batches on all cores, and looks at the clock and at Ctrl-C while they
//! run.

use std::sync::{Arc, Mutex};

use rayon::prelude::*;

use super::batch::{Batch, Logging};
use crate::deadline::Deadline;
use crate::error::Result;
use crate::walk::control_variate::ControlVariate;
use crate::walk::setup::engine::Engine;

/// A batch is filled to about this many walks, which stay in the cache. Little work is cut into smaller ones.
pub const BATCH_WALKS: usize = 1024;
pub const LEAST_BATCH_WALKS: usize = 64;
/// A walk of more steps than this is long. It is cut short when the time is over, as at the step limit.
pub const LONG_STEPS: u32 = 2048;
/// Walks look at the clock, and at whether they have left a closed mesh, so many steps apart.
const CHECK_STEPS: u32 = 64;

/// Clones share the storage of their batches.
#[derive(Clone)]
pub struct Tracer<'a> {
    pub engine: Engine<'a>,
    pub deadline: &'a Deadline<'a>,
    record: Logging<'a>,
    /// By channel: the multiple of the control variate that is taken off each walk's value. Empty for none.
    coefficients: &'a [f64],
    /// One for each thread.
    batches: Arc<[Mutex<Batch>]>,
}

impl<'a> Tracer<'a> {
    /// For plain walks.
    pub fn new(engine: Engine<'a>, deadline: &'a Deadline<'a>) -> Self {
        let batches = (0..rayon::current_num_threads()).map(|_| Mutex::default()).collect();
        Self { engine, deadline, record: Logging::Nothing, coefficients: &[], batches }
    }

    pub fn with_engine(&self, engine: Engine<'a>) -> Self {
        Self { engine, ..self.clone() }
    }

    pub fn recording(&self, record: Logging<'a>) -> Self {
        Self { record, coefficients: &[], ..self.clone() }
    }

    /// Sums a control variate over each walk, if there is one, and takes these multiples of that off the walk's value.
    pub fn with_control(&self, variate: Option<&'a dyn ControlVariate>, coefficients: &'a [f64]) -> Self {
        variate
            .map_or_else(|| self.clone(), |variate| Self { coefficients, ..self.recording(Logging::Control(variate)) })
    }

    /// The control variate and its coefficients.
    pub fn control(&self) -> Option<(&'a dyn ControlVariate, &'a [f64])> {
        let Logging::Control(variate) = self.record else { return None };
        Some((variate, self.coefficients))
    }

    /// Runs a batch for each task. `launch` adds its walks, and `sink` reads their results, with what `launch`
    /// returned.
    pub fn trace<Task: Sync, Launched, Out: Send>(
        &self,
        tasks: &[Task],
        launch: impl Fn(&Task, &mut Batch) -> Launched + Sync,
        sink: impl Fn(&Task, Launched, &mut Batch) -> Result<Out> + Sync,
    ) -> Result<Vec<Out>> {
        tasks.par_iter().with_max_len(1).map(|task| self.trace_one(task, &launch, &sink)).collect()
    }

    /// Like [`trace`](Self::trace), for work that is of use only as a whole. None if it was stopped.
    pub fn trace_unless_stopped<Task: Sync, Launched, Out: Send>(
        &self,
        tasks: &[Task],
        launch: impl Fn(&Task, &mut Batch) -> Launched + Sync,
        sink: impl Fn(&Task, Launched, &mut Batch) -> Result<Out> + Sync,
    ) -> Result<Option<Vec<Out>>> {
        let run = |task: &Task| (!self.deadline.is_stopped()).then(|| self.trace_one(task, &launch, &sink)).transpose();
        tasks.par_iter().with_max_len(1).map(run).collect()
    }

    fn trace_one<Task, Launched, Out>(
        &self,
        task: &Task,
        launch: &impl Fn(&Task, &mut Batch) -> Launched,
        sink: &impl Fn(&Task, Launched, &mut Batch) -> Result<Out>,
    ) -> Result<Out> {
        let mut own = self.batches[rayon::current_thread_index().unwrap_or(0) % self.batches.len()].try_lock();
        let mut spare = None;
        // A thread may come here again while it waits inside a user's function, and then takes a new batch.
        let batch = own.as_deref_mut().unwrap_or_else(|_| spare.insert(Batch::default()));
        batch.clear();
        let launched = launch(task, batch);
        self.run(batch)?;
        sink(task, launched, batch)
    }

    fn run(&self, batch: &mut Batch) -> Result<()> {
        let engine = &self.engine;
        let is_weighted = engine.coefficients.has_fluxes || engine.decay > 0.0 || !engine.problem.is_bounded();
        // Walks cannot leave a closed boundary, but by a fault of the mesh.
        let can_stray = is_weighted || engine.problem.surface.has_holes;
        batch.begin(engine);
        for step in 0.. {
            let is_check = step % CHECK_STEPS == CHECK_STEPS - 1;
            if can_stray || is_check {
                let is_late = step > LONG_STEPS && is_check && self.deadline.is_over();
                batch.thin_out(engine, step, step >= engine.step_limit || is_late);
            }
            batch.end_at_boundary(engine, step);
            if batch.lanes.len == 0 {
                break;
            }
            batch.step(engine, self.record, step)?;
        }
        batch.finish(engine, self.record)?;
        for ((values, controls), coefficient) in batch.values.iter_mut().zip(&batch.controls).zip(self.coefficients) {
            values.iter_mut().zip(controls).for_each(|(value, &control)| *value -= coefficient * f64::from(control));
        }
        Ok(())
    }
}

//! The stage of a batch that finds the walks whose step is no plain ball: those at a contact or near walls.

use super::contacts::Crossings;
use super::engine::Engine;
use super::lanes::Lanes;
use super::near_walls::NearWalls;
use super::special::Taken;

/// What holds for the current step.
#[derive(Default)]
pub struct Detours {
    pub taken: Taken,
    pub crossings: Crossings,
    near_walls: NearWalls,
}

impl Detours {
    /// Works out the special steps, and shrinks the other balls to fit. A special step's stride becomes its radius.
    pub fn find(&mut self, engine: &Engine, lanes: &mut Lanes, step: u32) {
        let may_take = engine.search.walls.is_some() || engine.coefficients.contacts.is_some();
        self.taken.clear(if may_take { lanes.len } else { 0 });
        if engine.coefficients.contacts.is_some() {
            self.crossings.step(engine, lanes, step, &mut self.taken);
        }
        self.near_walls.step(engine, lanes, step, &mut self.taken);
        for (lane, step) in &self.taken.steps {
            lanes.radii.radius[*lane as usize] = step.stride;
        }
    }
}

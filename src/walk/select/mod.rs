//! Selects each walk's next step. A walk steps to a sphere unless a contact or a reflecting wall is in its way.

mod at_wall;
pub mod near_contacts;
mod near_walls;
mod quick_star;

use super::lanes::Lanes;
use super::setup::engine::Engine;
use super::step::kind::Taken;
use near_contacts::Crossings;
use near_walls::NearWalls;

/// What holds for the current step.
#[derive(Default)]
pub struct Selection {
    pub taken: Taken,
    pub crossings: Crossings,
    near_walls: NearWalls,
}

impl Selection {
    /// Takes the steps that go to no sphere, and shrinks the other walks' spheres to fit.
    pub fn select(&mut self, engine: &Engine, lanes: &mut Lanes, step: u32) {
        let has_obstacles = engine.search.walls.is_some() || engine.coefficients.contacts.is_some();
        self.taken.clear(if has_obstacles { lanes.len } else { 0 });
        self.crossings.step(engine, lanes, step, &mut self.taken);
        self.near_walls.step(engine, lanes, step, &mut self.taken);
        for (lane, _) in &self.taken.steps {
            lanes.radius[*lane as usize] = 0.0;
        }
    }
}

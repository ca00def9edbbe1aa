//! Relays: empty balls at which a walk can end early, without bias.
//!
//! From a point at `ρ` in a ball, the Poisson kernel is at least `β = (1 - |ρ|²)/(1 + |ρ|)^d` all over the sphere. So with
//! the chance `β` a walk leaves at a uniform point, and has forgotten where it came from (Nummelin 1978). It then ends with
//! the relay's *value*, the mean of `u` over that sphere.

use glam::{DVec3, Mat3, UVec3, Vec3};

use super::special::{Region, SpecialStep, chord};
use crate::geometry::search::dense::DenseGrid;

/// Walks within this share of the radius take the relay's step.
pub const CORE: f32 = 0.8;
const CELLS: usize = 1 << 16;

#[derive(Clone, Copy)]
pub struct Relay {
    pub centre: Vec3,
    pub radius: f32,
}

/// How `u` varies around a relay, in one channel: a harmonic polynomial that serves as a control variate.
#[derive(Clone, Copy)]
pub struct Shape {
    pub slope: Vec3,
    /// Symmetric, with no trace.
    pub curvature: Mat3,
}

impl Shape {
    pub const FLAT: Self = Self { slope: Vec3::ZERO, curvature: Mat3::ZERO };

    #[inline(always)]
    pub fn slope_at(&self, offset: Vec3) -> Vec3 {
        self.slope + self.curvature * offset
    }
}

/// The relays, and the one that serves each place. Any choice of that is unbiased.
pub struct Relays {
    pub list: Vec<Relay>,
    grid: DenseGrid,
    zones: Vec<u16>,
}

/// What walks need to end at relays.
#[derive(Clone, Copy)]
pub struct Links<'a> {
    pub relays: &'a Relays,
    /// By relay, with a channel in each part.
    pub values: &'a [DVec3],
    /// By relay and channel.
    pub shapes: &'a [Shape],
}

impl Relay {
    /// Lower is better: a relay in whose core a point lies deep, or else one whose core is near.
    fn rank(&self, distance: f32) -> f32 {
        let outside = distance - CORE * self.radius;
        if outside < 0.0 { distance / self.radius } else { CORE + outside }
    }

    /// The step from a point of the core, and whether the walk ends with it. The coins are uniform.
    #[inline(always)]
    pub fn step(
        &self,
        dimension: usize,
        screening: f64,
        point: Vec3,
        direction: Vec3,
        coins: [f32; 2],
    ) -> (SpecialStep, bool) {
        let middle = self.centre - point;
        let depth = middle.length();
        // A harmonic function is the mean, over all chords through a point, of the line between its ends (Malmheden 1934).
        let [ahead, back] = chord(middle, self.radius, direction);
        let length = if coins[0] * (ahead + back) < back { ahead } else { -back };
        let nearness = length.abs() / (self.radius + depth);
        let arrives = coins[1] < nearness * nearness * if dimension == 3 { nearness } else { 1.0 };
        let mass = f64::from(self.radius * self.radius - depth * depth) / (2 * dimension) as f64;
        let step = SpecialStep {
            centre: point,
            region: Region::Relay(middle),
            radius: self.radius,
            screening: 0.0,
            kept: if screening > 0.0 { 1.0 / (1.0 + screening * mass) } else { 1.0 },
            next: point + length * direction,
            stride: 0.0,
            swing: if arrives { middle } else { length * direction },
            surge: 0.0,
        };
        (step, arrives)
    }
}

impl Relays {
    /// There must be at least one, and no more than a `u16` counts.
    pub fn new(list: Vec<Relay>, view: [Vec3; 2]) -> Self {
        let grid = DenseGrid::new(view, CELLS);
        let all: Vec<u16> = (0..list.len() as u16).collect();
        let mut relays = Self { list, grid, zones: vec![0; grid.cells()] };
        relays.fill([UVec3::ZERO, grid.counts - 1], &all);
        relays
    }

    /// Gives each cell from `first` to `last` the best of some relays.
    fn fill(&mut self, [first, last]: [UVec3; 2], rivals: &[u16]) {
        let [low, high] = [first, last].map(|cell| self.grid.centre_of(cell));
        let slack = 0.5 * low.distance(high);
        let rank = |number: u16, change: f32| {
            let relay = &self.list[number as usize];
            relay.rank((relay.centre.distance(low.midpoint(high)) + change).max(0.0))
        };
        let worst = rivals.iter().map(|&number| rank(number, slack)).fold(f32::INFINITY, f32::min);
        let rivals: Vec<u16> = rivals.iter().copied().filter(|&number| rank(number, -slack) <= worst).collect();
        if first == last {
            self.zones[self.grid.number_of(first)] = rivals[0];
            return;
        }
        let axis = (last - first).max_position();
        let mut below = last;
        let mut above = first;
        below[axis] = first[axis].midpoint(last[axis]);
        above[axis] = below[axis] + 1;
        self.fill([first, below], &rivals);
        self.fill([above, last], &rivals);
    }

    #[inline(always)]
    pub fn serving(&self, point: Vec3) -> usize {
        self.zones[self.grid.number_of(self.grid.cell_of(point))].into()
    }
}

//! Relays: empty balls at which a walk can end early, without bias.
//!
//! From a point at `ρ` in a ball, the Poisson kernel is at least `β = (1 - |ρ|²)/(1 + |ρ|)^d` all over the sphere. So with
//! the chance `β` a walk leaves at a uniform point, and has forgotten where it came from (Nummelin 1978). It then ends with
//! the relay's *value*, the mean of `u` over that sphere.

use std::f32::consts::FRAC_PI_2;

use glam::{DVec3, Mat3, UVec3, Vec3};

use super::special::{Region, SpecialStep, chord};
use crate::geometry::search::dense::DenseGrid;

/// Walks within this share of the radius take the relay's step.
pub const CORE: f32 = 0.8;
/// For one medium, and for all.
const CELLS: usize = 1 << 16;
const ALL_CELLS: usize = 1 << 20;

#[derive(Clone, Copy)]
pub struct Relay {
    pub centre: Vec3,
    pub radius: f32,
    pub medium: u32,
    /// In a thin layer a relay is a disc that fills it from face to face, and its value is the mean over that. This goes from
    /// the centre to one face.
    pub half_width: Option<Vec3>,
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

    #[inline(always)]
    pub fn rise_to(&self, offset: Vec3) -> f32 {
        self.slope_at(0.5 * offset).dot(offset)
    }
}

/// The relays, and the one that serves each place. Any choice of that is unbiased.
pub struct Relays {
    pub list: Vec<Relay>,
    grid: DenseGrid,
    /// By medium and cell.
    zones: Vec<Vec<u16>>,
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

impl Links<'_> {
    /// A guess of `u`, by channel.
    pub fn guess(&self, point: Vec3, medium: u32, channels: usize) -> impl Iterator<Item = f64> {
        let relay = self.relays.serving(point, medium);
        let offset = point - self.relays.list[relay].centre;
        let shapes = self.shapes[relay * channels..][..channels].iter().zip(self.values[relay].to_array());
        shapes.map(move |(shape, value)| value + f64::from(shape.rise_to(offset)))
    }
}

impl Relay {
    /// Lower is better: a relay in whose core a point lies deep, or else one whose core is near.
    fn rank(&self, distance: f32) -> f32 {
        let outside = distance - CORE * self.radius;
        if outside < 0.0 { distance / self.radius } else { CORE + outside }
    }

    /// Where a leg starts, from a uniform direction and a uniform number.
    pub fn start(&self, dimension: usize, direction: Vec3, coin: f32) -> Vec3 {
        let Some(half_width) = self.half_width else { return self.centre + self.radius * direction };
        let rise = direction.dot(half_width.normalize());
        let along = direction.reject_from(half_width).normalize_or_zero();
        // In 3D the rise of a direction is uniform, and in 2D its angle.
        let (share, rise) =
            if dimension == 3 { (coin.sqrt(), rise) } else { (coin, rise.clamp(-1.0, 1.0).asin() / FRAC_PI_2) };
        self.centre + share * self.radius * along + rise * half_width
    }

    /// How far a step from a point may go, so that it does not jump over the relay.
    pub fn limit_from(&self, point: Vec3) -> f32 {
        /// A ball this many times as far as the far side of a disc gives the best chance to end there.
        const OVER_DISC: f32 = 1.3;
        let distance = self.centre.distance(point);
        self.half_width.map_or(distance, |half| OVER_DISC * (distance + self.radius).hypot(2.0 * half.length()))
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
    /// There must be at least one, and no more than a `u16` counts. A medium that has none is served by any.
    pub fn new(list: Vec<Relay>, view: [Vec3; 2], media: usize) -> Self {
        let grid = DenseGrid::new(view, (ALL_CELLS / media).min(CELLS));
        let mut relays = Self { list, grid, zones: Vec::new() };
        for medium in 0..media as u32 {
            let is_served = relays.list.iter().any(|relay| relay.medium == medium);
            let serves = |&number: &u16| !is_served || relays.list[number as usize].medium == medium;
            let rivals: Vec<u16> = (0..relays.list.len() as u16).filter(serves).collect();
            let mut zones = vec![0; grid.cells()];
            relays.fill([UVec3::ZERO, grid.counts - 1], &rivals, &mut zones);
            relays.zones.push(zones);
        }
        relays
    }

    /// Gives each cell from `first` to `last` the best of some relays.
    fn fill(&self, [first, last]: [UVec3; 2], rivals: &[u16], zones: &mut [u16]) {
        let [low, high] = [first, last].map(|cell| self.grid.centre_of(cell));
        let slack = 0.5 * low.distance(high);
        let rank = |number: u16, change: f32| {
            let relay = &self.list[number as usize];
            relay.rank((relay.centre.distance(low.midpoint(high)) + change).max(0.0))
        };
        let worst = rivals.iter().map(|&number| rank(number, slack)).fold(f32::INFINITY, f32::min);
        let rivals: Vec<u16> = rivals.iter().copied().filter(|&number| rank(number, -slack) <= worst).collect();
        if first == last {
            zones[self.grid.number_of(first)] = rivals[0];
            return;
        }
        let axis = (last - first).max_position();
        let mut below = last;
        let mut above = first;
        below[axis] = first[axis].midpoint(last[axis]);
        above[axis] = below[axis] + 1;
        self.fill([first, below], &rivals, zones);
        self.fill([above, last], &rivals, zones);
    }

    #[inline(always)]
    pub fn serving(&self, point: Vec3, medium: u32) -> usize {
        self.zones[medium as usize][self.grid.number_of(self.grid.cell_of(point))].into()
    }
}

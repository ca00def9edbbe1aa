//! A step through a chamber: it goes to a sphere that may be far larger than the chamber is thick, and is mirrored back
//! in. `fold` has the mathematics of each axis. Here they are joined, and the step is kept short enough for that to hold.

use glam::{DVec3, Vec3};

use super::ball::{Ball, MOST_DECAY};
use super::engine::Engine;
use super::fold::Fold;
use super::geometry::Law;
use super::special::{COUNTED_WIDTHS, Folds, Region, SpecialStep};
use crate::geometry::search::chamber::{Chamber, Pair};
use crate::geometry::search::packet::SKIN;
use crate::geometry::search::walls::Walls;

/// A flux that varies is taken at one point, so a step that meets it is at most this many times `√ε`.
const VARYING_STEP: f64 = 3.0;
/// At one Robin wall, `μR²` is at most this many times `√ε`, unless the step is shorter than this many times `√ε`.
const ROBIN_AREA: f64 = 0.5;
const ROBIN_STEP: f64 = 2.0;
/// Two walls make a slab, which needs no such limit, if `μ` times its width is below this many times `√ε`.
const SLAB_LOSS: f64 = 20.0;
/// Where unlike losses and fluxes meet, `√μ·R` and the decay times `R` are at most this many times `√ε`.
const MIXED_ROBIN: f64 = 3.0;
const MIXED_DECAY: f64 = 15.0;
/// The nodes of Gauss's rule on (0, 1).
const GAUSS: [f64; 2] = [0.211_324_865_405_187_1, 0.788_675_134_594_812_9];

/// What a wall adds to a walk: its `h` near a point, times a factor.
#[derive(Clone, Copy)]
pub struct Flux {
    pub wall: u32,
    pub point: Vec3,
    pub factor: f64,
}

/// The radii that a step may have.
#[derive(Clone, Copy)]
pub struct Room {
    pub least: f32,
    pub most: f32,
    /// Whether the chamber's walls are those right under the walk. Only then can a flux that varies be looked up.
    pub is_own: bool,
}

#[derive(Clone, Copy)]
struct Side {
    wall: u32,
    condition: u32,
    normal: DVec3,
    height: f64,
}

/// What a fold's walls are.
#[derive(Clone, Copy, Default)]
struct Faces {
    walls: [u32; 2],
    has_flux: [bool; 2],
}

/// A step that is being fitted into a chamber.
struct Fitting<'a> {
    engine: &'a Engine<'a>,
    walls: &'a Walls,
    centre: Vec3,
    radius: f64,
    folds: Folds,
    faces: [Faces; 3],
    /// The condition of the last wall with flux, and whether there were others, or it varies.
    condition: Option<u32>,
    is_mixed: bool,
}

impl Engine<'_> {
    /// None if the walk is not in the chamber, or no step of the least radius fits.
    #[inline(always)]
    pub fn mirror_step(
        &self,
        walls: &Walls,
        chamber: &Chamber,
        [centre, direction]: [Vec3; 2],
        room: Room,
        fluxes: &mut impl FnMut(Flux),
    ) -> Option<SpecialStep> {
        let mut fitting = Fitting {
            engine: self,
            walls,
            centre,
            radius: (room.most - 2.0 * SKIN).into(),
            folds: Folds::default(),
            faces: Default::default(),
            condition: None,
            is_mixed: false,
        };
        for &pair in chamber.pairs() {
            fitting.add(pair, room.is_own)?;
        }
        if fitting.condition.is_some() {
            fitting.fit_losses();
        }
        if !(self.problem.point_sources.is_empty() && self.problem.hot_spots.is_empty()) {
            fitting.fit_sources();
        }
        if fitting.radius < room.least.into() {
            return None;
        }
        Some(fitting.step(direction.as_dvec3(), fluxes))
    }
}

impl Fitting<'_> {
    #[inline(always)]
    fn law(&self, side: Side) -> &Law {
        &self.engine.geometry.laws[side.condition as usize]
    }

    #[inline(always)]
    fn side(&self, wall: u32) -> Option<Side> {
        let (normal, height) = self.walls.exact_plane(wall, self.centre.as_dvec3());
        let condition = self.walls.walls[wall as usize].condition;
        (height > -0.5 * f64::from(SKIN)).then_some(Side { wall, condition, normal, height })
    }

    /// The step may not be longer than `longest` if it reaches as far as `distance`.
    #[inline(always)]
    fn limit(&mut self, distance: f64, longest: f64) {
        self.radius = self.radius.min(distance.max(longest));
    }

    #[inline(always)]
    fn add(&mut self, pair: Pair, is_own: bool) -> Option<()> {
        let root_epsilon = self.engine.root_epsilon;
        let mut near = self.side(pair.near)?;
        let mut far = None;
        if let Some(wall) = pair.far {
            let mut other = self.side(wall)?;
            if other.height < near.height {
                std::mem::swap(&mut near, &mut other);
            }
            let loss = self.law(near).mu.max(self.law(other).mu) * (near.height + other.height);
            if loss <= SLAB_LOSS * root_epsilon && (is_own || self.law(other).constant.is_some()) {
                far = Some(other);
            } else {
                self.limit(other.height, 0.0);
            }
        }
        if near.height >= self.radius {
            return Some(());
        }
        let mut faces = Faces::default();
        let mut mu = [0.0; 2];
        for (at, side) in [Some(near), far].into_iter().enumerate() {
            let Some(side) = side else { continue };
            let law = *self.law(side);
            faces.walls[at] = side.wall;
            faces.has_flux[at] = law.has_flux;
            mu[at] = law.mu;
            if law.constant.is_none() {
                self.limit(side.height, if is_own { VARYING_STEP * root_epsilon } else { 0.0 });
            }
            if law.has_flux {
                self.is_mixed |= law.constant.is_none() || self.condition.is_some_and(|last| last != side.condition);
                self.condition = Some(side.condition);
            }
        }
        if far.is_none() && mu[0] > 0.0 {
            let longest = (ROBIN_AREA * root_epsilon / mu[0]).sqrt().max(ROBIN_STEP * root_epsilon);
            self.limit(near.height, longest.min(mu[0].recip()));
        }
        // Walls are at right angles only to rounding.
        let square = |normal: DVec3, fold: &Fold| normal - normal.dot(fold.normal) * fold.normal;
        let normal = self.folds.all().iter().fold(near.normal, square);
        let width = far.map_or(f64::INFINITY, |far| near.height + far.height);
        self.faces[self.folds.count] = faces;
        self.folds.list[self.folds.count] = Fold::new(normal, near.height, width, mu);
        self.folds.count += 1;
        Some(())
    }

    /// The axes are joined exactly if one alone has flux, if all have the same, or if nothing is lost.
    #[inline(always)]
    fn fit_losses(&mut self) {
        let own_screening = self.engine.decay * self.engine.decay;
        let screening = own_screening + self.folds.all().iter().map(Fold::screening).sum::<f64>();
        if screening * self.radius * self.radius > MOST_DECAY * MOST_DECAY {
            self.radius = MOST_DECAY / screening.sqrt();
        }
        if !self.is_mixed && own_screening == 0.0 {
            return;
        }
        let mut distances = [f64::INFINITY; 3];
        let mut mu = 0.0f64;
        for ((fold, faces), distance) in self.folds.all().iter().zip(&self.faces).zip(&mut distances) {
            if faces.has_flux != [false; 2] {
                *distance = fold.distance();
                mu = mu.max(fold.mu[0]).max(fold.mu[1]);
            }
        }
        distances.sort_unstable_by(f64::total_cmp);
        let longest = (MIXED_ROBIN / mu.sqrt()).min(MIXED_DECAY / screening.sqrt()) * self.engine.root_epsilon;
        self.limit(distances[usize::from(own_screening == 0.0)], longest);
    }

    /// A point source is added by its mirror images, which must be few, and whose losses are only roughly known.
    fn fit_sources(&mut self) {
        let problem = self.engine.problem;
        let counted = self.folds.all().iter().map(|fold| COUNTED_WIDTHS * fold.width).fold(f64::INFINITY, f64::min);
        let loses = self.folds.all().iter().any(Fold::loses);
        let longest = if loses { ROBIN_STEP * self.engine.root_epsilon } else { f64::INFINITY };
        for (at, _) in &problem.point_sources {
            self.limit(at.distance(self.centre.as_dvec3()) - f64::from(SKIN), longest.min(0.5 * counted));
        }
        // A long step samples a hot spot only by chance, so it closes in on it instead.
        for [min, max] in &problem.hot_spots {
            let distance = self.centre.clamp(*min, *max).distance(self.centre);
            self.limit(distance.into(), counted.max(min.distance(*max).into()));
        }
    }

    #[inline(always)]
    fn step(mut self, direction: DVec3, fluxes: &mut impl FnMut(Flux)) -> SpecialStep {
        let radius = f64::from(self.radius as f32);
        self.radius = radius;
        let mut moved = radius * direction;
        let mut swing = moved;
        for fold in self.folds.all() {
            let rise = fold.normal.dot(moved);
            moved += (fold.folded(fold.height + rise).0 - fold.height - rise) * fold.normal;
            swing -= (1.0 - fold.distance() / radius).max(0.0) * rise * fold.normal;
        }
        let mut next = self.centre.as_dvec3() + moved;
        for (fold, faces) in self.folds.all().iter().zip(&self.faces) {
            for &wall in &faces.walls[..1 + usize::from(fold.is_slab())] {
                let (normal, height) = self.walls.exact_plane(wall, next);
                if height < 0.75 * f64::from(SKIN) {
                    next += (f64::from(SKIN) - height) * normal;
                }
            }
        }
        let next = next.as_vec3();
        let (kept, screening) = self.weigh(next, direction, fluxes);
        SpecialStep {
            centre: self.centre,
            region: Region::Chamber(self.folds),
            radius: radius as f32,
            screening,
            kept,
            next,
            stride: radius as f32,
            swing: swing.as_vec3(),
        }
    }

    /// Reports the fluxes of a step to `next`, and gives the weight that it keeps and its screening.
    #[inline(always)]
    fn weigh(&self, next: Vec3, direction: DVec3, fluxes: &mut impl FnMut(Flux)) -> (f64, f64) {
        let dimension = self.engine.dimension;
        let area = self.radius * self.radius;
        let mut screening = self.engine.decay * self.engine.decay;
        let unscreened = if screening > 0.0 { Ball::rim_survival(dimension, screening * area) } else { 1.0 };
        if self.condition.is_none() {
            return (unscreened, screening);
        }
        let moved = next.as_dvec3() - self.centre.as_dvec3();
        let mut survival = unscreened;
        let mut heights = [0.0; 3];
        // What each axis keeps, and last what screening does.
        let mut kept = [1.0, 1.0, 1.0, unscreened];
        for (axis, fold) in self.folds.all().iter().enumerate() {
            heights[axis] = fold.height + fold.normal.dot(moved);
            if !fold.loses() || fold.distance() >= self.radius {
                continue;
            }
            let cosine = fold.normal.dot(direction);
            kept[axis] = fold.ratio(heights[axis]) * fold.drift_weight(dimension, self.radius, cosine);
            if fold.is_slab() {
                screening += fold.screening();
                let before = std::mem::replace(&mut survival, Ball::rim_survival(dimension, screening * area));
                kept[axis] *= survival / before;
            }
        }
        for (axis, (fold, faces)) in self.folds.all().iter().zip(&self.faces).enumerate() {
            if faces.has_flux == [false; 2] || fold.distance() >= self.radius {
                continue;
            }
            // The others' losses grow along the step. Their mean over it makes all the parts add up to the whole loss.
            let of_others = |time: f64| [1, 2, 3].map(|turn| 1.0 - time * (1.0 - kept[(axis + turn) % 4]));
            let [early, late] = GAUSS.map(of_others).map(|[a, b, c]| a * b * c);
            let factors = fold.fluxes(heights[axis], kept[axis], area / (2 * dimension) as f64);
            for side in (0..2).filter(|&side| faces.has_flux[side]) {
                fluxes(Flux {
                    wall: faces.walls[side],
                    point: self.centre,
                    factor: 0.5 * (early + late) * factors[side],
                });
            }
        }
        (kept[0] * kept[1] * kept[2] * kept[3], screening)
    }
}

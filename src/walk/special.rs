//! A step that is no plain jump to a sphere around the walk, and where its sources lie.

use glam::{DVec3, Vec3};

use super::axis::Axis;
use super::ball::Ball;
use crate::geometry::search::packet::SKIN;
use crate::geometry::search::queries::Queries;
use crate::math::simd::Simd;

/// A step of more than this many widths of a slab has too many mirror images to count.
pub const COUNTED_WIDTHS: f64 = 4.0;
const NO_STEP: u32 = u32::MAX;

/// What a wall adds to a walk: its `h` near a point, times a factor.
#[derive(Clone, Copy)]
pub struct Flux {
    pub wall: u32,
    pub point: Vec3,
    pub factor: f64,
}

/// What a step through contacts adds: the source over the conductivity at a point, times a factor.
#[derive(Clone, Copy)]
pub struct Deposit {
    pub point: Vec3,
    pub medium: u32,
    pub factor: f64,
}

/// The special steps that a batch takes at one time.
#[derive(Default)]
pub struct Taken {
    /// Each with its lane.
    pub steps: Vec<(u32, SpecialStep)>,
    pub fluxes: Vec<(u32, Flux)>,
    pub deposits: Vec<(u32, Deposit)>,
    /// What point sources add to steps through contacts, by channel.
    pub charges: Vec<(u32, DVec3)>,
    /// Those of the steps through chambers, if there are sources.
    pub axes: Vec<Axis>,
    /// By lane: its place in `steps`.
    places: Vec<u32>,
}

impl Taken {
    /// Only so many lanes may then be given a step.
    pub fn clear(&mut self, lanes: usize) {
        self.steps.clear();
        self.fluxes.clear();
        self.deposits.clear();
        self.charges.clear();
        self.axes.clear();
        self.places.clear();
        self.places.resize(lanes, NO_STEP);
    }

    #[inline(always)]
    pub fn add(&mut self, lane: u32, step: SpecialStep) {
        self.places[lane as usize] = self.steps.len() as u32;
        self.steps.push((lane, step));
    }

    #[inline(always)]
    pub fn has(&self, lane: u32) -> bool {
        self.places[lane as usize] != NO_STEP
    }

    #[inline(always)]
    pub fn step_of(&self, lane: usize) -> Option<&SpecialStep> {
        self.steps.get(*self.places.get(lane)? as usize).map(|(_, step)| step)
    }

    #[inline(always)]
    pub fn axes_of(&self, step: &SpecialStep) -> &[Axis] {
        let Region::Chamber([first, end]) = step.region else { return &[] };
        &self.axes[first as usize..end as usize]
    }
}

/// The part of the domain over which a step integrates the source.
#[derive(Clone, Copy)]
pub enum Region {
    /// The step is too short to have one, or samples the source by itself.
    None,
    /// What lies behind the walls is mirrored in them. Its axes are these of [`Taken`].
    Chamber([u32; 2]),
    /// What can be seen from the centre. From a point on a wall, directions are turned towards its normal, which is
    /// 0 elsewhere.
    Star(Vec3),
}

#[derive(Clone, Copy)]
pub struct SpecialStep {
    pub centre: Vec3,
    pub region: Region,
    pub radius: f32,
    /// The square of the decay of its Green's function.
    pub screening: f64,
    /// The share of its weight that the walk keeps.
    pub kept: f64,
    pub next: Vec3,
    /// About how far the step goes, for a control variate that reads its direction.
    pub stride: f32,
}

#[inline(always)]
pub fn turned(direction: Vec3, normal: Vec3) -> Vec3 {
    direction - 2.0 * normal.dot(direction).min(0.0) * normal
}

/// Visits the distance of each mirror image, given the squared distance across `axes`.
fn each_image(axes: &[Axis], heights: &[f64], squared: f64, radius: f64, visit: &mut dyn FnMut(f32)) {
    let Some(axis) = axes.first() else { return visit(squared.sqrt() as f32) };
    for squared in axis.images(heights[0], radius).map(|rise| squared + rise * rise) {
        if squared < radius * radius {
            each_image(&axes[1..], &heights[1..], squared, radius, visit);
        }
    }
}

impl SpecialStep {
    #[inline(always)]
    pub fn ball(&self, dimension: usize) -> Ball {
        Ball { dimension, radius: self.radius.into(), decay: self.screening.sqrt() }
    }

    /// The point of the domain that stands for a sample of the ball's `G` at `offset`, and its weight.
    #[inline(always)]
    pub fn place<S: Simd>(
        &self,
        axes: &[Axis],
        queries: Option<Queries<S>>,
        dimension: usize,
        offset: Vec3,
    ) -> (Vec3, f64) {
        match &self.region {
            Region::None => (self.centre, 0.0),
            Region::Chamber(_) => {
                let mut moved = offset.as_dvec3();
                let mut weight = 1.0;
                for axis in axes {
                    let rise = axis.normal.dot(moved);
                    let (height, factor) = axis.sample(dimension, self.radius.into(), rise);
                    moved += (height - axis.height - rise) * axis.normal;
                    weight *= factor;
                }
                (self.centre + moved.as_vec3(), weight)
            }
            Region::Star(normal) => {
                let offset = turned(offset, *normal);
                let direction = offset.normalize_or(Vec3::X);
                match queries {
                    Some(queries) if queries.cast(self.centre, direction, offset.length()).is_some() => {
                        (self.centre, 0.0)
                    }
                    _ => (self.centre + offset, 1.0),
                }
            }
        }
    }

    /// Whether [`images`](Self::images) can be asked.
    #[inline(always)]
    pub fn has_images(&self, axes: &[Axis]) -> bool {
        match &self.region {
            Region::None => false,
            Region::Chamber(_) => axes.iter().all(|axis| self.radius <= (COUNTED_WIDTHS * axis.width) as f32),
            Region::Star(_) => true,
        }
    }

    /// Visits the distance from the centre of each point of the ball that stands for `point`, and gives their weight.
    #[inline(always)]
    pub fn images<S: Simd>(&self, axes: &[Axis], queries: Queries<S>, point: Vec3, visit: &mut dyn FnMut(f32)) -> f64 {
        let offset = point - self.centre;
        let direct = offset.length();
        match &self.region {
            Region::Chamber(_) => {
                let offset = offset.as_dvec3();
                let mut heights = [0.0; 3];
                let mut squared = offset.length_squared();
                let mut weight = 1.0;
                for (axis, height) in axes.iter().zip(&mut heights) {
                    let rise = axis.normal.dot(offset);
                    *height = axis.height + rise;
                    if !(-f64::from(SKIN)..axis.width + f64::from(SKIN)).contains(height) {
                        return 0.0;
                    }
                    squared -= rise * rise;
                    weight *= axis.ratio(*height);
                }
                each_image(axes, &heights, squared.max(0.0), self.radius.into(), visit);
                weight
            }
            Region::Star(normal) => {
                if queries.cast(self.centre, offset.normalize_or(Vec3::X), direct - 4.0 * SKIN).is_some() {
                    return 0.0;
                }
                // From a wall, half of the ball stands for the other half too.
                (0..=u32::from(*normal != Vec3::ZERO)).for_each(|_| visit(direct));
                1.0
            }
            Region::None => 0.0,
        }
    }
}

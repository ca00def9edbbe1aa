//! Spreads points evenly over the part of a domain, of its faces or of a sphere on which an integrand lives.

use std::f64::consts::PI;

use glam::DVec3;
use rayon::prelude::*;

use crate::geometry::area_sampler::{AreaSampler, GOLDEN_SHARE, PLASTIC_SHARES};
use crate::geometry::brick::Brick;
use crate::geometry::element::Element;
use crate::geometry::polygon;
use crate::geometry::search::packet::SKIN;
use crate::geometry::surface::Surface;
use crate::geometry::tree::Tree;
use crate::pde::problem::Problem;
use crate::share::lattice::at_height;

/// A point of an integral's sum.
#[derive(Clone, Copy)]
pub struct Place {
    pub point: DVec3,
    /// The volume or area that it would stand for, if it were the only one.
    pub measure: f64,
    pub medium: u32,
    /// The face that it lies on, and the unit normal into the domain.
    pub face: Option<(usize, DVec3)>,
}

/// Boxes that may overlap, each with a density of points.
pub struct Zones {
    list: Vec<(Brick, f64)>,
    tree: Tree,
}

pub enum Spread {
    /// For each cell: its box, its medium if no face lies in it, and the sum of volume times density up to it.
    Solid { zones: Zones, cells: Vec<(Brick, Option<u32>)>, passed: Vec<f64> },
    /// The origin of each patch is its face. Without zones the density is even.
    Faces { zones: Option<Zones>, patches: Box<Surface>, area_sampler: AreaSampler },
    /// About the origin, in 3D.
    Sphere { radius: f64 },
}

impl Place {
    /// Where a walk starts. On a face with two sides, that must show which is meant.
    pub fn start(&self, problem: &Problem) -> DVec3 {
        let Some((face, inward)) = self.face else { return self.point };
        let faces = problem.faces();
        let lift =
            if faces.is_two_sided || faces.twins.contains_key(&(face as u32)) { 2.0 * f64::from(SKIN) } else { 0.0 };
        // Right at an edge, a step off one wall could lead through the other.
        self.point.move_towards(faces.element(face).centre(), f64::from(SKIN) + lift) + lift * inward
    }
}

impl Zones {
    pub fn new(list: Vec<(Brick, f64)>) -> Self {
        Self { tree: Tree::new(list.len(), |zone| list[zone].0.bounds()), list }
    }

    fn density_at(&self, point: DVec3) -> f64 {
        let mut sum = 0.0;
        self.tree.each_near([point; 2], &mut |zone| {
            let (brick, density) = &self.list[zone];
            sum += if brick.holds(point) { *density } else { 0.0 };
        });
        sum
    }
}

/// The parts of the wanted faces that lie in a box, each with its face.
fn patches_in(problem: &Problem, brick: &Brick, is_wanted: &(dyn Fn(usize) -> bool + Sync)) -> Vec<(usize, Element)> {
    let faces = problem.faces();
    let mut patches = Vec::new();
    faces.tree.each_near(brick.bounds(), &mut |face| {
        if is_wanted(face) {
            patches.extend(polygon::elements(&brick.clip(&faces.element(face))).map(|patch| (face, patch)));
        }
    });
    patches
}

impl Spread {
    /// Over the domain within the zones.
    pub fn solid(problem: &Problem, zones: Zones) -> Self {
        let faces = problem.faces();
        let cell_of = |&(brick, density): &(Brick, f64)| {
            let gap = |face: usize, least: f64| brick.gap_to(&faces.element(face), least);
            let is_clear = faces.tree.least_distance(brick.bounds(), 1e-9, &gap) > 0.0;
            let medium = is_clear.then(|| problem.medium_at(brick.centre));
            (!is_clear || problem.encloses(brick.centre)).then_some(((brick, medium), density * brick.volume()))
        };
        let (cells, mut passed): (Vec<_>, Vec<f64>) = zones.list.par_iter().filter_map(cell_of).unzip();
        (1..passed.len()).for_each(|cell| passed[cell] += passed[cell - 1]);
        Self::Solid { zones, cells, passed }
    }

    /// Over the wanted faces within the zones.
    pub fn faces_in(problem: &Problem, zones: Zones, is_wanted: &(dyn Fn(usize) -> bool + Sync)) -> Self {
        let of_zone = |(brick, density): &(Brick, f64)| {
            let density = *density;
            patches_in(problem, brick, is_wanted).into_iter().map(move |(face, patch)| (face, patch, density))
        };
        let patches = zones.list.par_iter().flat_map_iter(of_zone).collect();
        Self::of_patches(problem, Some(zones), patches)
    }

    pub fn faces(problem: &Problem, faces: &[usize]) -> Self {
        Self::of_patches(problem, None, faces.iter().map(|&face| (face, problem.faces().element(face), 1.0)).collect())
    }

    fn of_patches(problem: &Problem, zones: Option<Zones>, all: Vec<(usize, Element, f64)>) -> Self {
        let points = all.iter().flat_map(|(_, patch, _)| patch.corners).collect();
        let elements = (0..all.len() as u32).map(|at| [3 * at, 3 * at + 1, 3 * at + 2]).collect();
        let mut patches = Box::new(Surface::new(problem.dimension(), problem.surface.frame, points, elements));
        patches.origin = all.iter().map(|&(face, ..)| face as u32).collect();
        let area_sampler = AreaSampler::new(&patches, all.iter().map(|&(.., density)| density).enumerate());
        Self::Faces { zones, patches, area_sampler }
    }

    pub fn is_empty(&self) -> bool {
        match self {
            Self::Solid { cells, .. } => cells.is_empty(),
            Self::Faces { area_sampler, .. } => area_sampler.total() == 0.0,
            Self::Sphere { .. } => false,
        }
    }

    /// Visits place `index` of `count`, unless it is outside the domain. On a sheet, it visits both sides.
    pub fn visit(&self, problem: &Problem, [index, count]: [usize; 2], shift: [f64; 3], visit: &mut dyn FnMut(Place)) {
        let rise = (index as f64 + shift[0]) / count as f64;
        let turned = |axis: usize, step: f64| (shift[axis] + step * index as f64).fract();
        match self {
            Self::Solid { zones, cells, passed } => {
                let total = passed[passed.len() - 1];
                let at = passed.partition_point(|&passed| passed < rise * total).min(passed.len() - 1);
                let before = at.checked_sub(1).map_or(0.0, |last| passed[last]);
                let steps = if problem.dimension() == 3 { PLASTIC_SHARES } else { [GOLDEN_SHARE, 0.0] };
                let along = (rise * total - before) / (passed[at] - before);
                let (brick, medium) = cells[at];
                let point = brick.at(DVec3::new(along, turned(1, steps[0]), turned(2, steps[1])));
                let medium = medium.or_else(|| problem.encloses(point).then(|| problem.medium_at(point)));
                let density = zones.density_at(point);
                if let Some(medium) = medium.filter(|_| density > 0.0) {
                    visit(Place { point, measure: total / density, medium, face: None });
                }
            }
            Self::Faces { zones, patches, area_sampler } => {
                let spot = area_sampler.spot(patches, index, count, shift);
                let face = patches.origin[spot.element] as usize;
                let density = zones.as_ref().map_or(1.0, |zones| zones.density_at(spot.point));
                for inward in problem.inward_normals(face).filter(|_| density > 0.0) {
                    let measure = area_sampler.total() / density;
                    visit(Place {
                        point: spot.point,
                        measure,
                        medium: problem.medium_of(face),
                        face: Some((face, inward)),
                    });
                }
            }
            Self::Sphere { radius } => {
                let around = glam::DVec2::from_angle(2.0 * PI * turned(1, GOLDEN_SHARE));
                let medium = problem.media.as_ref().map_or(0, |media| media.outer);
                let point = radius * at_height(around, rise);
                visit(Place { point, measure: 4.0 * PI * radius * radius, medium, face: None });
            }
        }
    }
}

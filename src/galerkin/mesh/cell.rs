//! A connected piece of one material, on which the solution is one polynomial.

use std::sync::Arc;

use glam::{DMat3, DVec3};

use super::creases::Crease;
use crate::galerkin::shape::axes::tight_box;
use crate::galerkin::shape::polyhedron::{Plane, Polyhedron};
use crate::galerkin::shape::split::{Split, rounding_of};
use crate::geometry::brick::Brick;
use crate::math::random::Key;
use crate::pde::conductivity::conductivity_along;

/// A cut may leave holes of this share of a part's area, beyond those that moving corners onto its plane explains.
const OPEN_SHARE: f64 = 1e-6;
const OPEN_TOLERANCES: f64 = 30.0;

/// The polynomial that coefficients which depend on `u` are read at. It may be that of a larger cell.
pub struct Guess {
    pub frame: Brick,
    pub coefficients: Vec<f64>,
}

pub struct Cell {
    /// It follows from the cuts that made the cell, and from nothing else.
    pub name: u64,
    pub material: u32,
    pub shape: Polyhedron,
    pub frame: Brick,
    pub(super) creases: Vec<Crease>,
    /// The numbers of the marked points that lie in it.
    pub points: Vec<u32>,
    /// Whether no plane could cut it soundly.
    pub is_stuck: bool,
    pub guess: Option<Arc<Guess>>,
    /// The number of the cell that it was, or was a part of, in the last round that left polynomials to the next.
    pub ancestor: usize,
}

impl Cell {
    pub(super) fn new(name: u64, material: u32, shape: Polyhedron, inherited: Option<DMat3>) -> Self {
        let frame = tight_box(&shape, inherited);
        Self {
            name,
            material,
            shape,
            frame,
            creases: Vec::new(),
            points: Vec::new(),
            is_stuck: false,
            guess: None,
            ancestor: 0,
        }
    }

    /// About how far its box reaches along a direction, from wall to wall.
    pub fn width_along(&self, direction: DVec3) -> f64 {
        let facing = self.frame.axes.mul_transpose_vec3(direction).abs();
        2.0 / (0..self.frame.dimension).map(|axis| facing[axis] / self.frame.half[axis]).sum::<f64>()
    }

    /// Its box, in lengths that would make a conductivity with these values along these directions 1 every way.
    pub fn stretched(&self, directions: DMat3, values: DVec3) -> Brick {
        let along = [0, 1, 2].map(|axis| conductivity_along(self.frame.axes.col(axis), directions, values).sqrt());
        Brick { half: self.frame.half / DVec3::from(along), ..self.frame }
    }

    pub fn diameter(&self) -> f64 {
        2.0 * self.frame.half.length()
    }

    /// Whether its box holds a point, which may lie on one of its faces.
    pub fn surrounds(&self, point: DVec3) -> bool {
        const MARGIN: f64 = 1e-6;
        self.frame.widened(MARGIN * self.diameter()).holds(point)
    }

    /// Where the surface passes through itself, or the plane all but touches a corner, a cut leaves no closed solids.
    fn is_sound(&self, parts: &[Polyhedron], plane: &Plane) -> bool {
        let reach = self.diameter().powi(self.shape.dimension as i32 - 2);
        let inherited = 2.0 * self.shape.open_area() + OPEN_TOLERANCES * plane.tolerance * reach;
        let rounding = rounding_of(&self.shape);
        parts.iter().all(|part| {
            part.open_area() <= inherited + OPEN_SHARE * part.area() && part.volume() > rounding * part.area()
        })
    }

    /// The cells that a plane makes of it. `places` has the marked points, which may lie `slack` outside the domain.
    pub(super) fn divide(&self, plane: Plane, places: &[DVec3], slack: f64) -> Option<Vec<Self>> {
        let split = Split::new(&self.shape, plane, self.name)?;
        let mut points = vec![Vec::new(); split.count()];
        let mut creases = vec![Vec::new(); split.count()];
        let locate = split.locator(slack);
        self.points.iter().for_each(|&point| points[locate(places[point as usize], None)].push(point));
        for crease in &self.creases {
            let is_in_plane = crease.ends.iter().all(|&end| plane.height(end) == 0.0);
            for (is_above, side) in [(false, plane), (true, plane.reversed())] {
                if let Some(ends) = side.keep_below(crease.ends).or(is_in_plane.then_some(crease.ends)) {
                    let part = Crease { ends, ..*crease };
                    creases[locate(part.middle(), Some(is_above))].push(part);
                }
            }
        }
        drop(locate);
        let parts = Some(split.into_parts()).filter(|parts| self.is_sound(parts, &plane))?;
        let mut cells = Vec::new();
        for ((shape, points), mut creases) in parts.into_iter().zip(points).zip(creases) {
            let name = Key(self.name).child(cells.len() as u64).0;
            let cell = Self::new(name, self.material, shape, Some(self.frame.axes));
            let around = cell.frame.widened(slack + plane.tolerance);
            creases.retain(|crease| around.holds(crease.middle()));
            cells.push(Self { points, creases, guess: self.guess.clone(), ancestor: self.ancestor, ..cell });
        }
        Some(cells)
    }
}

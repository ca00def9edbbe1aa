//! Boundary entries that have no walls. That is an error where the user's load or conductor would be lost.

use glam::DVec3;

use super::boundary::{Boundary, centre_of};
use super::matching::Matcher;
use super::spec::Spec;
use crate::error::{Result, bad};
use crate::geometry::surface::Surface;
use crate::math::show_point;

/// A condition was meant for inner faces if it matches this many times as much of them as of the walls.
const INNER_FACTOR: f64 = 10.0;

/// What the pieces of an assembly have become.
pub struct Faces<'a> {
    pub pieces: &'a Surface,
    /// The mesh elements that a piece stands for.
    pub origins: &'a dyn Fn(usize) -> Vec<u32>,
    /// The pieces that are walls, and those with the domain on both sides that are not.
    pub walls: Vec<usize>,
    pub inner: Vec<usize>,
}

fn name_of(entry: &Boundary) -> String {
    entry.name.as_ref().or(entry.group.as_ref()).map_or("this entry".into(), |name| format!("the entry `{name}`"))
}

/// By entry: the area of its walls.
pub fn areas(spec: &Spec, surface: &Surface, entries: &[u32]) -> Vec<f64> {
    let mut areas = vec![0.0; spec.boundaries.len()];
    entries.iter().enumerate().for_each(|(wall, &entry)| areas[entry as usize] += surface.element(wall).measure());
    areas
}

/// One for each entry without walls.
pub fn warnings(spec: &Spec, areas: &[f64]) -> Vec<String> {
    let unused = spec.boundaries.iter().zip(areas).filter(|&(_, &area)| area == 0.0);
    unused.map(|(entry, _)| format!("{}: {} matches no element", entry.place, name_of(entry))).collect()
}

impl Faces<'_> {
    /// Whether an entry, taken by itself, holds at the centre of a piece. Either side will do.
    fn matches(&self, spec: &Spec, entry: &Boundary, piece: usize) -> bool {
        let origins = (self.origins)(piece);
        let alone = Matcher::new(std::slice::from_ref(entry), &spec.mesh);
        let centre = centre_of(&spec.mesh, self.pieces, piece);
        let holds = |normal: DVec3| alone.at(origins.iter().copied(), centre, normal);
        [1.0, -1.0].into_iter().any(|sign| matches!(holds(sign * self.pieces.normal(piece)), Ok(Some(_))))
    }

    /// Refuses an entry whose faces all lie inside the domain, or outside it.
    pub fn require_walls(&self, spec: &Spec, areas: &[f64]) -> Result<()> {
        for (entry, &area) in spec.boundaries.iter().zip(areas).filter(|(entry, _)| !entry.is_insulated()) {
            let name = name_of(entry);
            let is_in = |group: &String, piece: usize| {
                (self.origins)(piece).into_iter().any(|origin| spec.mesh.is_in_group(origin as usize, group))
            };
            if let Some(group) = &entry.group
                && area == 0.0
                && !self.walls.iter().any(|&wall| is_in(group, wall))
            {
                let error = bad!(
                    "{name} has no walls, since no face of `{group}` bounds the domain. To heat a solid, give its \
                     [[material]] a `power`; to make it a conductor, name it in no material"
                );
                return Err(error.at(&entry.place));
            }
            if entry.test.is_none()
                || self.inner.is_empty()
                || self.walls.iter().any(|&wall| self.matches(spec, entry, wall))
            {
                continue;
            }
            let inner: Vec<usize> =
                self.inner.iter().copied().filter(|&piece| self.matches(spec, entry, piece)).collect();
            if inner.iter().map(|&piece| self.pieces.element(piece).measure()).sum::<f64>() > INNER_FACTOR * area {
                let place = show_point(centre_of(&spec.mesh, self.pieces, inner[0]), spec.mesh.dimension);
                let error = bad!(
                    "{name} matches an inner face at {place}, which is no wall. To heat the domain there, give a thin \
                     [[material]] a `power`; to make it a wall, name it by a `group`"
                );
                return Err(error.at(&entry.place));
            }
        }
        Ok(())
    }
}

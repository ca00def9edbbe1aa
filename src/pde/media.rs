//! The materials of a problem that has several, as walks need them. Conductivities are multiples of the least.

use glam::DVec3;
use sha2::{Digest, Sha256};

use super::value::Value;
use crate::geometry::surface::Surface;

#[derive(Clone)]
pub struct Medium {
    pub conductivity: f64,
    /// On top of the problem's own. Both must still be divided by the conductivity.
    pub source: Value,
    pub place: String,
}

#[derive(Clone)]
pub struct Media {
    pub list: Vec<Medium>,
    /// The elements of the boundary, and after them each contact twice, back to back. Each faces one medium.
    pub faces: Surface,
    /// By face.
    pub medium_of: Vec<u32>,
    /// By face: the jump in `u` over the flux, in the unit frame.
    pub resistances: Vec<f64>,
    pub has_sources: bool,
    /// The first face that is a contact.
    pub first_contact: usize,
    /// The one that reaches to infinity, or any.
    pub outer: u32,
    /// By channel: the integral of the media's constant sources, in the user's units times those of the unit frame.
    pub steady_sources: Vec<f64>,
}

impl Media {
    /// The other face of a contact.
    #[inline(always)]
    pub fn behind(&self, face: usize) -> Option<usize> {
        face.checked_sub(self.first_contact).map(|offset| self.first_contact + (offset ^ 1))
    }

    #[inline(always)]
    pub fn conductivity_at(&self, face: usize) -> f64 {
        self.list[self.medium_of[face] as usize].conductivity
    }

    /// That of a point of the domain, or of its boundary.
    pub fn at(&self, point: DVec3, on_boundary: f64) -> u32 {
        self.faces.seen_from(point, on_boundary).map_or(self.outer, |face| self.medium_of[face])
    }

    pub fn hash(&self, hasher: &mut Sha256) {
        for medium in &self.list {
            hasher.update(medium.conductivity.to_le_bytes());
            medium.source.hash(hasher);
        }
        hasher.update(bytemuck::cast_slice::<_, u8>(&self.medium_of));
        hasher.update(bytemuck::cast_slice::<_, u8>(&self.resistances));
    }
}

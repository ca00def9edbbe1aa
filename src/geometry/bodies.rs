//! The connected bodies of a domain.

use glam::DVec3;

use super::surface::Surface;

#[derive(Clone)]
pub struct Bodies {
    /// By face. Empty if there is one body.
    pub of_face: Vec<u32>,
    /// By body, in the unit frame.
    pub volumes: Vec<f64>,
    /// The one that reaches to infinity.
    pub outer: Option<usize>,
}

impl Bodies {
    pub fn one(volume: f64, is_bounded: bool) -> Self {
        Self { of_face: Vec::new(), volumes: vec![volume], outer: (!is_bounded).then_some(0) }
    }

    pub fn count(&self) -> usize {
        self.volumes.len()
    }

    pub fn of_element(&self, face: usize) -> usize {
        self.of_face.get(face).map_or(0, |&body| body as usize)
    }

    /// The body that holds a point of the domain, or has it on its boundary.
    pub fn of_point(&self, surface: &Surface, point: DVec3, on_boundary: f64) -> usize {
        if self.count() == 1 {
            return 0;
        }
        surface.seen_from(point, on_boundary).map(|element| self.of_element(element)).or(self.outer).unwrap_or(0)
    }
}

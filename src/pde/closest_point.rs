//! Where on the boundary a walk's value is taken.

use glam::DVec3;

use super::spec::{Domain, Spec};
use crate::geometry::element::Element;
use crate::geometry::surface::Surface;

/// On a sheet a fit is read this far in from the element's rim, and this far off it, so that it is seen from one side.
const INWARD_STEP: f64 = 1e-9;
const SIDE_STEP: f64 = 1e-13;

/// The closest point of one element, as it is in the user's mesh and frame.
pub struct ClosestPoint {
    /// The element's number in the surface.
    index: usize,
    element: Element,
    point: DVec3,
    pub weights: [f64; 3],
    pub foot: DVec3,
}

impl ClosestPoint {
    /// `point` is in the unit frame.
    #[inline(always)]
    pub fn new(spec: &Spec, surface: &Surface, index: u32, point: impl Into<DVec3>) -> Self {
        let index = index as usize;
        let point = surface.frame.to_user(point);
        let element = spec.mesh.element(surface.origin[index] as usize);
        let weights = element.closest(point);
        let [min, max] = element.bounds();
        Self { index, element, point, weights, foot: element.at(weights).max(min).min(max) }
    }

    /// Whether the domain is at the element's front, and the unit normal out of the domain.
    #[inline(always)]
    pub fn side(&self, surface: &Surface) -> (bool, DVec3) {
        let normal = self.element.area_normal().normalize_or_zero();
        let is_sheet = surface.is_two_sided || surface.twins.contains_key(&(self.index as u32));
        let is_front = if is_sheet { (self.point - self.foot).dot(normal) >= 0.0 } else { surface.flipped[self.index] };
        (is_front, if is_front { -normal } else { normal })
    }

    /// Where a fit is read to be taken off the value here, in the unit frame.
    pub fn place_of_fit(&self, spec: &Spec, surface: &Surface) -> DVec3 {
        let point = surface.frame.to_unit(self.point);
        match spec.domain {
            Domain::Everywhere => {
                let element = surface.element(self.index);
                let foot = element.at(element.closest(point));
                foot.move_towards(element.centre(), INWARD_STEP) - SIDE_STEP * self.side(surface).1
            }
            // A walk that escapes through a hole ends far from its foot. Only where it really ends has the fit its
            // mean.
            Domain::Interior if surface.has_holes => point,
            _ => surface.frame.to_unit(self.foot),
        }
    }
}

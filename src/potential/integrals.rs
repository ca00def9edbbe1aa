//! The integrals of `ũ` and of its flux over flat elements, in closed form. Those of a charge over an element are the
//! element's own two layers, seen from the charge. It must have no screening and no cosines.

use std::f64::consts::PI;

use glam::DVec3;
use rayon::prelude::*;

use super::Potential;
use super::panels::{Outline, Panel};
use super::places::PlaceLanes;
use super::terms::{Sum, Terms};
use crate::geometry::element::Element;
use crate::math::doubles::WIDTH;

/// Elements are summed in blocks of this many.
const BLOCK: usize = 64;

/// By channel.
#[derive(Clone)]
pub struct SurfaceIntegrals {
    pub value: Vec<f64>,
    /// Towards the elements' fronts.
    pub flux: Vec<f64>,
}

impl Sum {
    /// The sum of the weights of the charges, and of the single layers of panels on the wanted elements.
    fn charge(&self, channel: usize, is_wanted: impl Fn(usize) -> bool) -> f64 {
        let counts = |&term: &usize| match &self.terms {
            Terms::Charges(_) => true,
            Terms::Panels(all) | Terms::TwoSidedPanels(all) => {
                is_wanted(all[term / self.terms.layers()].outline.element as usize)
            }
        };
        (0..self.terms.len()).step_by(self.terms.layers()).filter(counts).map(|term| self.weights[channel][term]).sum()
    }
}

impl Potential {
    /// Of its constant and its charges, but not of any panels.
    pub fn over(&self, elements: &[Element]) -> SurfaceIntegrals {
        let blocks: Vec<SurfaceIntegrals> = elements.par_chunks(BLOCK).map(|block| self.over_block(block)).collect();
        let total = |part: fn(&SurfaceIntegrals) -> &[f64]| {
            (0..self.level.len()).map(|channel| blocks.iter().map(|own| part(own)[channel]).sum()).collect()
        };
        SurfaceIntegrals { value: total(|own| &own.value), flux: total(|own| &own.flux) }
    }

    fn over_block(&self, elements: &[Element]) -> SurfaceIntegrals {
        let panel = |element: &Element| Panel::from(Outline { element: 0, corners: element.corners.map(DVec3::into) });
        let layers = Terms::TwoSidedPanels(elements.iter().map(panel).collect());
        let measures: Vec<f64> = elements.iter().map(Element::measure).collect();
        // In 2D a charge is `ln r²`, and a layer is of `ln r`.
        let scale = if self.equation.dimension == 3 { 1.0 } else { 2.0 };
        let measure: f64 = measures.iter().sum();
        let value = self.level.iter().map(|level| level * measure).collect();
        let mut integrals = SurfaceIntegrals { value, flux: vec![0.0; self.level.len()] };
        let mut seen = vec![[0.0; WIDTH]; layers.len()];
        for sum in [&self.boundary, &self.point_sources] {
            let Terms::Charges(charges) = &sum.terms else { continue };
            let charges: Vec<DVec3> = charges.iter().map(|&charge| charge.into()).collect();
            for (places, first) in PlaceLanes::each(&charges, None).zip((0..).step_by(WIDTH)) {
                layers.evaluate(self.equation, 0, &places, &mut seen);
                for lane in 0..WIDTH.min(charges.len() - first) {
                    let by_element = || seen.chunks(2).zip(&measures);
                    let value: f64 = by_element().map(|(own, measure)| own[0][lane] * measure).sum();
                    let flux: f64 = by_element().map(|(own, _)| own[1][lane]).sum();
                    for (channel, weights) in sum.weights.iter().enumerate() {
                        integrals.value[channel] += scale * weights[first + lane] * value;
                        integrals.flux[channel] += scale * weights[first + lane] * flux;
                    }
                }
            }
        }
        integrals
    }

    /// The flux that its panels on the wanted elements send into the space on both their sides.
    pub fn flux_of_panels(&self, channel: usize, is_wanted: impl Fn(usize) -> bool) -> f64 {
        let per_charge = if self.equation.dimension == 3 { 4.0 * PI } else { -2.0 * PI };
        match self.boundary.terms {
            Terms::Charges(_) => 0.0,
            _ => self.boundary.charge(channel, is_wanted) * per_charge,
        }
    }

    /// The flux that comes in from infinity, in 3D.
    pub fn flux_from_afar(&self, channel: usize) -> f64 {
        -4.0 * PI * (self.boundary.charge(channel, |_| true) + self.point_sources.charge(channel, |_| true))
    }
}

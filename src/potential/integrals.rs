//! The integrals of `ũ` and of its flux over flat elements, in closed form. Those of a charge over an element are the
//! element's own two layers, seen from the charge. It must have no screening and no cosines.

use std::f64::consts::PI;

use glam::DVec3;
use rayon::prelude::*;

use super::Potential;
use super::panels::{Outline, Panel};
use super::places::Places;
use super::terms::{Sum, Terms};
use crate::geometry::element::Element;
use crate::math::doubles::WIDTH;

/// Elements are summed in blocks of this many.
const BLOCK: usize = 64;

/// A channel in each part.
#[derive(Clone, Copy, Default)]
pub struct Integrals {
    pub value: DVec3,
    /// Towards the elements' fronts.
    pub flux: DVec3,
}

impl Sum {
    fn weight_of(&self, term: usize) -> DVec3 {
        [0, 1, 2].map(|channel| self.weights.get(channel).map_or(0.0, |weights| weights[term])).into()
    }

    /// The sum of the weights of the charges, and of the single layers of panels on the wanted elements.
    fn charge(&self, is_wanted: impl Fn(usize) -> bool) -> DVec3 {
        let counts = |&term: &usize| match &self.terms {
            Terms::Charges(_) => true,
            Terms::Panels(all) | Terms::TwoSidedPanels(all) => {
                is_wanted(all[term / self.terms.layers()].outline.element as usize)
            }
        };
        (0..self.terms.len()).step_by(self.terms.layers()).filter(counts).map(|term| self.weight_of(term)).sum()
    }
}

impl Potential {
    /// Of its constant and its charges, but not of any panels.
    pub fn over(&self, elements: &[Element]) -> Integrals {
        let blocks: Vec<Integrals> = elements.par_chunks(BLOCK).map(|block| self.over_block(block)).collect();
        Integrals { value: blocks.iter().map(|own| own.value).sum(), flux: blocks.iter().map(|own| own.flux).sum() }
    }

    fn over_block(&self, elements: &[Element]) -> Integrals {
        let panel = |element: &Element| Panel::from(Outline { element: 0, corners: element.corners.map(DVec3::into) });
        let layers = Terms::TwoSidedPanels(elements.iter().map(panel).collect());
        let measures: Vec<f64> = elements.iter().map(Element::measure).collect();
        // In 2D a charge is `ln r²`, and a layer is of `ln r`.
        let scale = if self.equation.dimension == 3 { 1.0 } else { 2.0 };
        let level = DVec3::from([0, 1, 2].map(|channel| self.level.get(channel).copied().unwrap_or(0.0)));
        let mut integrals = Integrals { value: level * measures.iter().sum::<f64>(), flux: DVec3::ZERO };
        let mut seen = vec![[0.0; WIDTH]; layers.len()];
        for sum in [&self.boundary, &self.point_sources] {
            let Terms::Charges(charges) = &sum.terms else { continue };
            let charges: Vec<DVec3> = charges.iter().map(|&charge| charge.into()).collect();
            for (places, first) in Places::each(&charges, None).zip((0..).step_by(WIDTH)) {
                layers.evaluate(self.equation, 0, &places, &mut seen);
                for lane in 0..WIDTH.min(charges.len() - first) {
                    let weight = scale * sum.weight_of(first + lane);
                    let by_element = || seen.chunks(2).zip(&measures);
                    integrals.value += weight * by_element().map(|(own, measure)| own[0][lane] * measure).sum::<f64>();
                    integrals.flux += weight * by_element().map(|(own, _)| own[1][lane]).sum::<f64>();
                }
            }
        }
        integrals
    }

    /// The flux that its panels on the wanted elements send into the space on both their sides.
    pub fn flux_of_panels(&self, is_wanted: impl Fn(usize) -> bool) -> DVec3 {
        match self.boundary.terms {
            Terms::Charges(_) => DVec3::ZERO,
            _ => self.boundary.charge(is_wanted) * if self.equation.dimension == 3 { 4.0 * PI } else { -2.0 * PI },
        }
    }

    /// The flux that comes in from infinity, in 3D.
    pub fn flux_from_afar(&self) -> DVec3 {
        -4.0 * PI * (self.boundary.charge(|_| true) + self.point_sources.charge(|_| true))
    }
}

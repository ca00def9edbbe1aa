//! Points spread evenly over some elements of a surface. With a random shift, the mean over them is unbiased.

use glam::DVec3;

use super::surface::Surface;

/// The multiples of this pair fill a square most evenly (Roberts 2018).
pub const PLASTIC_SHARES: [f64; 2] = [0.754_877_666_246_692_7, 0.569_840_290_998_053_2];
/// And those of this number a line.
pub const GOLDEN_SHARE: f64 = 0.618_033_988_749_895;

/// For uses that need no randomness.
pub const UNSHIFTED: [f64; 3] = [0.5; 3];

#[derive(Default)]
pub struct AreaSampler {
    elements: Vec<u32>,
    /// The sum of the weights, up to and with each element.
    passed: Vec<f64>,
}

#[derive(Clone, Copy)]
pub struct Spot {
    pub element: usize,
    pub point: DVec3,
}

impl AreaSampler {
    /// Each element gets points in proportion to its size times its density.
    pub fn new(surface: &Surface, densities: impl Iterator<Item = (usize, f64)>) -> Self {
        let mut area_sampler = Self::default();
        for (element, density) in densities.filter(|&(_, density)| density > 0.0) {
            area_sampler.passed.push(area_sampler.total() + density * surface.element(element).measure());
            area_sampler.elements.push(element as u32);
        }
        area_sampler
    }

    /// In proportion to size alone.
    pub fn over_all(surface: &Surface) -> Self {
        Self::new(surface, (0..surface.elements.len()).map(|element| (element, 1.0)))
    }

    /// The integral of the density.
    pub fn total(&self) -> f64 {
        self.passed.last().copied().unwrap_or(0.0)
    }

    /// Spot number `index` of `count`. There must be some element.
    pub fn spot(&self, surface: &Surface, index: usize, count: usize, shift: [f64; 3]) -> Spot {
        let due = (index as f64 + shift[0]) / count as f64 * self.total();
        let at = self.passed.partition_point(|&passed| passed < due).min(self.passed.len() - 1);
        let before = at.checked_sub(1).map_or(0.0, |last| self.passed[last]);
        let share = ((due - before) / (self.passed[at] - before)).clamp(0.0, 1.0);
        let across = (shift[1] + PLASTIC_SHARES[0] * index as f64).fract();
        let weights = match surface.dimension {
            2 => [1.0 - share, share, 0.0],
            _ => [1.0 - share.sqrt(), share.sqrt() * (1.0 - across), share.sqrt() * across],
        };
        let element = self.elements[at] as usize;
        Spot { element, point: surface.element(element).at(weights) }
    }
}

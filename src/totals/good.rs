//! The parts of a domain that conduct far better than the rest.

use rustc_hash::FxHashSet;

use crate::geometry::sets::Sets;
use crate::pde::problem::Problem;

/// A medium is good from this many times the least conductivity on, and from the root of the contrast.
const LEAST_CONTRAST: f64 = 8.0;

pub struct GoodConductors {
    /// The faces of those that some elements lie on, and of the rest.
    pub own: Vec<usize>,
    pub others: FxHashSet<usize>,
    /// The greatest.
    pub conductivity: f64,
}

impl GoodConductors {
    /// None if there are none.
    pub fn around(problem: &Problem, elements: &[usize]) -> Option<Self> {
        let media = problem.media.as_ref()?;
        let faces = &media.faces;
        let conductivity = media.list.iter().map(|medium| medium.conductivity).fold(1.0, f64::max);
        let is_good = |&face: &usize| media.conductivity_at(face) >= conductivity.sqrt().max(LEAST_CONTRAST);
        let good: Vec<usize> = (0..faces.elements.len()).filter(is_good).collect();
        let mut bodies = Sets::new(faces.points.len());
        for [first, second, third] in good.iter().map(|&face| faces.elements[face]) {
            bodies.join(first, second);
            bodies.join(first, third);
        }
        let mut body_of = |face: usize| bodies.root(faces.elements[face][0]);
        let touched: FxHashSet<u32> = elements.iter().copied().filter(is_good).map(&mut body_of).collect();
        let (own, others): (Vec<usize>, Vec<usize>) = good.iter().partition(|&&face| touched.contains(&body_of(face)));
        (!good.is_empty()).then(|| Self { own, others: others.into_iter().collect(), conductivity })
    }
}

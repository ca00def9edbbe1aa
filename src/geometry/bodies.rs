//! The connected bodies of a domain. Each closed shell bounds one, and a cavity's shell bounds the body around it.

use glam::DVec3;

use super::surface::Surface;

/// A shell is left by this much, to see whether the domain lies beyond it.
const STEP_OUT: f64 = 1e-9;

#[derive(Clone)]
pub struct Bodies {
    /// Empty if there is one body.
    of_element: Vec<u32>,
    pub count: usize,
    /// The one that reaches to infinity.
    pub outer: Option<usize>,
}

/// Sets of numbers that can be joined.
struct Sets(Vec<u32>);

impl Sets {
    fn root(&mut self, mut member: u32) -> u32 {
        while self.0[member as usize] != member {
            self.0[member as usize] = self.0[self.0[member as usize] as usize];
            member = self.0[member as usize];
        }
        member
    }

    fn join(&mut self, a: u32, b: u32) {
        let roots = [self.root(a), self.root(b)];
        self.0[roots[0].max(roots[1]) as usize] = roots[0].min(roots[1]);
    }
}

impl Bodies {
    pub fn one(is_bounded: bool) -> Self {
        Self { of_element: Vec::new(), count: 1, outer: (!is_bounded).then_some(0) }
    }

    /// Of the inside or the outside of a surface. One with holes or with trimmed overlaps counts as one body.
    pub fn of(surface: &Surface, is_bounded: bool) -> Self {
        if surface.repairs.open_edges > 0 || surface.repairs.buried > 0 || surface.repairs.components < 2 {
            return Self::one(is_bounded);
        }
        let infinity = surface.points.len() as u32;
        let mut sets = Sets((0..=infinity).collect());
        for &[a, b, c] in &surface.elements {
            sets.join(a, b);
            sets.join(a, c);
        }
        let direction = surface.skew();
        let mut foremost: Vec<Option<DVec3>> = vec![None; surface.points.len()];
        for &vertex in surface.elements.iter().flatten() {
            let point = surface.points[vertex as usize];
            let slot = &mut foremost[sets.root(vertex) as usize];
            *slot = slot.filter(|best| best.dot(direction) >= point.dot(direction)).or(Some(point));
        }
        // If the domain goes on beyond a shell's foremost point, then the next shell ahead bounds the same body.
        for (shell, point) in (0..).zip(foremost).filter_map(|(shell, point)| Some((shell, point?))) {
            let beyond = point + STEP_OUT * direction;
            if surface.contains(beyond) == is_bounded {
                let ahead = surface.first_hit(beyond, direction, f64::INFINITY);
                sets.join(shell, ahead.map_or(infinity, |(_, element)| surface.elements[element][0]));
            }
        }
        let mut numbers = vec![u32::MAX; surface.points.len() + 1];
        let mut count = 0;
        let mut number_of = |vertex: u32| {
            let number = &mut numbers[sets.root(vertex) as usize];
            if *number == u32::MAX {
                *number = count;
                count += 1;
            }
            *number
        };
        let of_element = surface.elements.iter().map(|element| number_of(element[0])).collect();
        let outer = (!is_bounded).then(|| number_of(infinity) as usize);
        Self { of_element, count: count as usize, outer }
    }

    pub fn of_element(&self, element: usize) -> usize {
        self.of_element.get(element).map_or(0, |&body| body as usize)
    }

    /// The body that holds a point of the domain, or has it on its boundary.
    pub fn of_point(&self, surface: &Surface, point: DVec3, on_boundary: f64) -> usize {
        if self.count == 1 {
            return 0;
        }
        let mut seen = None;
        surface.each_touching(point, on_boundary, &mut |element| seen = Some(element));
        let ahead = || surface.first_hit(point, surface.skew(), f64::INFINITY).map(|(_, element)| element);
        seen.or_else(ahead).map(|element| self.of_element(element)).or(self.outer).unwrap_or(0)
    }
}

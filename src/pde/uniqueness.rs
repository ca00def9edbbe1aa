//! Each body of the domain needs something that fixes its level.

use glam::Vec3;

use super::problem::{ON_BOUNDARY, Problem};
use crate::error::{Error, Result, bad};
use crate::geometry::sets::Sets;
use crate::math::show_point;

impl Problem {
    /// By body: the number of its group, and then how many there are. A floating conductor joins those that it touches.
    fn joined_bodies(&self) -> (Vec<u32>, usize) {
        let mut groups = Sets::new(self.bodies.count());
        let mut first_body = vec![None; self.spec.stated().len()];
        for element in 0..self.conditions.len() {
            let body = self.bodies.of_element(element) as u32;
            if let Some(entry) = self.floating_entry_of(element) {
                groups.join(*first_body[entry].get_or_insert(body), body);
            }
        }
        groups.numbered()
    }

    fn unheld_bodies(&self) -> Vec<usize> {
        let (group_of, groups) = self.joined_bodies();
        let mut is_fixed = vec![self.spec.screening > 0.0; groups];
        for (element, &entry) in self.conditions.iter().enumerate() {
            let entry = &self.spec.boundaries[entry as usize];
            let fixes = (entry.coefficient != Some(0.0) && !entry.is_floating()) || entry.emitting().is_some();
            is_fixed[group_of[self.bodies.of_element(element)] as usize] |= fixes;
        }
        if let Some(outer) = self.bodies.outer {
            is_fixed[group_of[outer] as usize] |= self.dimension() == 3;
        }
        (0..self.bodies.count()).filter(|&body| !is_fixed[group_of[body] as usize]).collect()
    }

    /// Those whose level no `mean` fixes either. An unbounded body has no mean.
    fn free_bodies(&self) -> Vec<usize> {
        let mut bodies = self.unheld_bodies();
        bodies.retain(|&body| self.spec.mean.is_none() || self.bodies.outer == Some(body));
        bodies
    }

    fn has_floating_wall(&self, body: usize) -> bool {
        let mut walls = (0..self.conditions.len()).filter(|&element| self.bodies.of_element(element) == body);
        walls.any(|element| self.floating_entry_of(element).is_some())
    }

    fn not_unique(&self, body: usize) -> Error {
        let elements = (0..self.conditions.len()).filter(|&element| self.bodies.of_element(element) == body);
        let centres = elements.map(|element| self.surface.element(element).centre().as_vec3());
        let walls = match centres.map(|centre| self.surface.frame.to_user(centre)).next() {
            Some(centre) if self.bodies.count() > 1 => {
                format!("of the body at {} ", show_point(centre, self.dimension()))
            }
            _ => String::new(),
        };
        let kind = if self.has_floating_wall(body) { "Neumann or floating" } else { "Neumann" };
        let by_mean =
            if self.bodies.outer == Some(body) { "" } else { ", or if the fluxes balance give `mean` under [pde]" };
        let error = bad!(
            "the solution is not unique: every wall {walls}is {kind}, and there is no screening. \
             Make some part `dirichlet` or `robin`{by_mean}"
        );
        error.at(&self.spec.place)
    }

    /// A sealed pocket in an obstacle is no fault until a point lies in it.
    pub fn check_unique(&self) -> Result<()> {
        if let Some(mean) = self.spec.mean.as_ref().filter(|_| self.unheld_bodies().is_empty()) {
            return Err(bad!("`mean` is for a body that has only fluxes, and this scene has none").at(&mean.place));
        }
        let matters =
            |&body: &usize| self.bodies.outer.is_none_or(|outer| outer == body) || self.has_floating_wall(body);
        self.free_bodies().into_iter().find(matters).map_or(Ok(()), |body| Err(self.not_unique(body)))
    }

    pub fn check_unique_at(&self, points: &[Vec3]) -> Result<()> {
        let free = self.free_bodies();
        if free.is_empty() {
            return Ok(());
        }
        let mut bodies = points.iter().map(|&point| self.bodies.of_point(&self.surface, point.into(), ON_BOUNDARY));
        bodies.find(|body| free.contains(body)).map_or(Ok(()), |body| Err(self.not_unique(body)))
    }

    /// For figures that take in the whole domain.
    pub fn check_unique_everywhere(&self) -> Result<()> {
        self.free_bodies().first().map_or(Ok(()), |&body| Err(self.not_unique(body)))
    }
}

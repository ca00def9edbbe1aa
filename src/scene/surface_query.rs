//! Lays points over the boundary itself, and over the face where it is cut open.

use std::sync::Arc;

use super::handle::Scene;
use super::query::{Places, Query, Slice};
use super::section;
use super::skin::Legend;
use super::view::{Axis, View};
use super::weld::{Facet, has_one_value, weld};
use crate::error::{Result, require};
use crate::geometry::element::Element;
use crate::geometry::net::{Knife, Net};
use crate::limits;
use crate::pde::problem::Problem;

const USUAL_RESOLUTION: usize = 64;
/// About how many points a surface gets for each square of its longest edge, at most.
const POINTS_PER_SQUARE: f64 = 4.0;

/// Describes a solve on the boundary, which can be saved as `.vtp` or as a shaded `.png`.
#[derive(Clone, Debug, Default)]
pub struct SurfaceQuery {
    pub(crate) resolution: Option<usize>,
    pub(crate) cut: Option<Slice>,
    pub(crate) view: Option<[f64; 2]>,
    pub(crate) up: Option<Axis>,
    pub(crate) has_both_sides: bool,
}

impl SurfaceQuery {
    /// Elements are split until no edge is longer than the bounding box's longest side over this. By default 64.
    pub fn resolution(self, count: usize) -> Self {
        Self { resolution: Some(count), ..self }
    }

    /// Cuts away the side of a plane that faces the view, and solves the cut face too. Around an unbounded domain's
    /// solids, the plane is only added.
    pub fn cut(self, plane: Slice) -> Self {
        Self { cut: Some(plane), ..self }
    }

    /// From where a picture sees it, in degrees. The azimuth turns from x to y, or if y is up, from z to x.
    pub fn view(self, azimuth: f64, elevation: f64) -> Self {
        Self { view: Some([azimuth, elevation]), ..self }
    }

    /// The axis that points up in a picture. By default that is y for OBJ, PLY and glTF, and else z.
    pub fn up(self, axis: Axis) -> Self {
        Self { up: Some(axis), ..self }
    }

    /// Gives each side of a sheet its own points, even where the two have one value. A sheet has a flux only then.
    pub fn both_sides(self, has_both_sides: bool) -> Self {
        Self { has_both_sides, ..self }
    }

    pub(super) fn legend(&self, problem: &Problem) -> Result<Legend> {
        let is_flat = problem.dimension() == 2;
        require!(!is_flat || self.cut.is_none(), "a 2D scene needs no slice; leave `--slice` out");
        let cut = self.cut.map(|plane| plane.place_in(problem)).transpose()?;
        let up = self.up.unwrap_or(if problem.spec.mesh.is_y_up { Axis::Y } else { Axis::Z });
        let view = match self.view {
            Some([azimuth, elevation]) => {
                require!(
                    azimuth.is_finite() && elevation.abs() <= 90.0,
                    "a view's elevation must be from -90 to 90 degrees"
                );
                View { azimuth, elevation, up }
            }
            None => View::usual(up, cut.map(|(axis, _)| axis)),
        };
        Ok(Legend { names: problem.spec.entry_names(), view: if is_flat { View::FLAT } else { view }, cut })
    }

    /// In the unit frame.
    pub(super) fn longest_edge(&self, problem: &Problem) -> Result<f64> {
        let resolution = self.resolution.unwrap_or(USUAL_RESOLUTION);
        require!(resolution > 0, "res takes 1 whole number above 0 on a surface");
        let longest = (problem.bounds[1] - problem.bounds[0]).max_element() / problem.diagonal() / resolution as f64;
        let surface = &problem.surface;
        let points_on = |element: Element| {
            let along =
                element.corners[0].distance(element.corners[1]).max(element.corners[0].distance(element.corners[2]));
            let over = if surface.dimension == 3 { POINTS_PER_SQUARE * element.measure() / longest } else { 0.0 };
            (along + over) / longest
        };
        let on_cut = if self.cut.is_some() { POINTS_PER_SQUARE / (longest * longest) } else { 0.0 };
        let points = on_cut + (0..surface.elements.len()).map(|index| points_on(surface.element(index))).sum::<f64>();
        let limit = limits::SURFACE_POINTS;
        require!(points <= limit as f64, "that makes about {points:.0} points; the limit is {limit}. Lower `--res`");
        Ok(longest)
    }

    /// Lays it over a scene.
    pub fn over(&self, scene: &Scene) -> Result<Query> {
        let problem = &scene.problem;
        let frame = problem.surface.frame;
        let legend = self.legend(problem)?;
        // Rounding must not split an edge that is just as long as it may be.
        let mut net = Net::new(problem.faces().points.clone(), (1.0 + 1e-12) * self.longest_edge(problem)?);
        let mut facets = boundary_facets(problem, self.has_both_sides);
        if let Some((axis, at)) = legend.cut {
            let sign = if legend.view.axes()[2][axis] < 0.0 { -1.0 } else { 1.0 };
            let knife = Knife { axis, level: (at - frame.centre[axis]) / frame.diagonal, sign };
            facets = cut_open(problem, &mut net, knife, &facets)?;
            require!(
                !facets.is_empty(),
                "the slice cuts all of the mesh away; move it in, or view it from the other side"
            );
        }
        let mut split = Vec::new();
        for facet in facets {
            let mut parts = Vec::new();
            net.split(facet.corners, &mut parts);
            split.extend(parts.into_iter().map(|corners| Facet { corners, ..facet }));
        }
        Ok(Query(Places::Surface(Arc::new(weld(problem, &net, &split, legend, self.has_both_sides)))))
    }
}

/// They face out of a bounded domain and into an unbounded one. Dirichlet walls come first.
fn boundary_facets(problem: &Problem, has_both_sides: bool) -> Vec<Facet> {
    let surface = &problem.surface;
    let mut facets = Vec::new();
    for (element, &[a, b, c]) in surface.elements.iter().enumerate() {
        let sides = if has_one_value(problem, element) && !has_both_sides { 1 } else { 2 };
        for inward in problem.inward_normals(element).take(sides) {
            let is_front = inward.dot(surface.element(element).area_normal()) > 0.0;
            let turned = if surface.dimension == 3 { [a, c, b] } else { [b, a, a] };
            let corners = if is_front == problem.is_bounded() { turned } else { [a, b, c] };
            facets.push(Facet { corners, element: Some(element), inward });
        }
    }
    facets.sort_by_key(|facet| !facet.element.is_some_and(|element| problem.is_dirichlet(element)));
    facets
}

fn cut_open(problem: &Problem, net: &mut Net, knife: Knife, whole: &[Facet]) -> Result<Vec<Facet>> {
    let mut facets = Vec::new();
    for &facet in whole {
        let left = if problem.is_bounded() { net.clip(knife, facet.corners).0 } else { vec![facet.corners] };
        facets.extend(left.into_iter().map(|corners| Facet { corners, ..facet }));
    }
    let mut rim = Vec::new();
    for &corners in &problem.faces().elements {
        net.clip(knife, corners).1.into_iter().for_each(|segment| net.split(segment, &mut rim));
    }
    let on_cut = |corners| Facet { corners, element: None, inward: -knife.normal() };
    facets.extend(section::fill(problem, net, knife, &rim)?.into_iter().map(on_cut));
    Ok(facets)
}

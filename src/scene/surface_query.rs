//! Lays points over the boundary itself, and over the face where it is cut open.

use std::sync::Arc;

use glam::DVec3;
use rustc_hash::FxHashMap;

use super::handle::Scene;
use super::query::{Places, Query, Slice};
use super::section;
use super::skin::{CUT, Legend, Skin};
use super::view::{Axis, View};
use crate::error::{Result, require};
use crate::geometry::element::Element;
use crate::geometry::net::{Knife, Net};
use crate::geometry::search::packet::SKIN;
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
}

/// A triangle or a segment, and what it lies on.
#[derive(Clone, Copy)]
struct Facet {
    corners: [u32; 3],
    /// None on the cut face.
    element: Option<usize>,
    medium: u32,
    /// The unit normal into the domain.
    inward: DVec3,
    /// 1 or 2 on a wall that has the domain on both sides.
    side: u8,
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

    fn legend(&self, problem: &Problem) -> Result<Legend> {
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
    fn longest_edge(&self, problem: &Problem) -> Result<f64> {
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
        let mut facets = boundary_facets(problem);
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
        Ok(Query(Places::Surface(Arc::new(weld(problem, &net, &split, legend)))))
    }
}

/// They face out of a bounded domain and into an unbounded one. Dirichlet walls come first.
fn boundary_facets(problem: &Problem) -> Vec<Facet> {
    let surface = &problem.surface;
    let mut facets = Vec::new();
    for (element, &[a, b, c]) in surface.elements.iter().enumerate() {
        let entry = &problem.spec.boundaries[problem.conditions[element] as usize];
        let has_one_value = entry.coefficient.is_none() && !entry.value.needs_boundary();
        let is_sheet = surface.is_two_sided || surface.twins.contains_key(&(element as u32));
        for inward in problem.inward_normals(element).take(if has_one_value { 1 } else { 2 }) {
            let is_front = inward.dot(surface.element(element).area_normal()) > 0.0;
            let turned = if surface.dimension == 3 { [a, c, b] } else { [b, a, a] };
            let corners = if is_front == problem.is_bounded() { turned } else { [a, b, c] };
            let side = if is_sheet && !has_one_value { 1 + u8::from(is_front) } else { 0 };
            facets.push(Facet { corners, element: Some(element), medium: problem.medium_of(element), inward, side });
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
    let on_cut = |(corners, medium)| Facet { corners, element: None, medium, inward: -knife.normal(), side: 0 };
    facets.extend(section::fill(problem, net, knife, &rim)?.into_iter().map(on_cut));
    Ok(facets)
}

/// Gives a corner one point for each value that it can have: for each Dirichlet entry, each side of a sheet, and each
/// material where contacts have resistances.
fn weld(problem: &Problem, net: &Net, facets: &[Facet], legend: Legend) -> Skin {
    let has_resistance = problem.media.as_ref().is_some_and(|media| media.resistances.iter().any(|&own| own > 0.0));
    let entry_of = |facet: &Facet| facet.element.and_then(|element| problem.entry_of(element));
    let held_by =
        |facet: &Facet| entry_of(facet).filter(|_| facet.element.is_some_and(|own| problem.is_dirichlet(own)));
    let shares = |facet: &Facet, first: &Facet| {
        facet.side == first.side
            && (facet.medium == first.medium || !has_resistance)
            && held_by(facet).is_none_or(|entry| held_by(first) == Some(entry))
    };
    // Each point's corner and first facet, and the points of each corner.
    let mut nodes: Vec<(u32, &Facet)> = Vec::new();
    let mut points_of: FxHashMap<u32, Vec<u32>> = FxHashMap::default();
    let mut cells = Vec::with_capacity(facets.len());
    for facet in facets {
        cells.push(facet.corners.map(|corner| {
            let own = points_of.entry(corner).or_default();
            own.iter().copied().find(|&point| shares(facet, nodes[point as usize].1)).unwrap_or_else(|| {
                own.push(nodes.len() as u32);
                nodes.push((corner, facet));
                nodes.len() as u32 - 1
            })
        }));
    }
    let probe = |&(corner, facet): &(u32, &Facet)| {
        let point = net.at(corner);
        let centre = Element::new(&net.points, facet.corners, problem.dimension()).centre();
        let lift = if facet.side > 0 || facet.element.is_none() { 2.0 * f64::from(SKIN) } else { 0.0 };
        let is_plain = points_of[&corner].len() == 1 && facet.side == 0;
        if is_plain { point } else { point.move_towards(centre, 4.0 * f64::from(SKIN)) + lift * facet.inward }
    };
    let frame = problem.surface.frame;
    let in_scene = |point: DVec3| (point * frame.diagonal + frame.centre).to_array();
    Skin {
        points: nodes.iter().map(|&(corner, _)| in_scene(net.at(corner))).collect(),
        probes: nodes.iter().map(probe).map(in_scene).collect(),
        entries: facets.iter().map(|facet| entry_of(facet).map_or(CUT, |entry| entry as i32)).collect(),
        cells,
        legend,
    }
}

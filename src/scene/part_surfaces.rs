//! Lays points all around each material, and over three cuts, so that a viewer can hide some and cut the others open.
//! In 2D the points cover the domain.

use std::sync::Arc;

use glam::DVec3;

use super::handle::Scene;
use super::query::{Places, Query};
use super::section;
use super::surface_query::SurfaceQuery;
use super::weld::{Facet, weld};
use crate::error::Result;
use crate::geometry::element::Element;
use crate::geometry::frame::bounds_of;
use crate::geometry::net::{Knife, Net};
use crate::pde::locator::Locator;
use crate::pde::problem::Problem;

/// However small a material is, its edges are split to this share of its diagonal.
const MATERIAL_SHARE: f64 = 0.08;
/// In 2D the edges are this share as long as on a surface.
const FLAT_SHARE: f64 = 0.4;
/// Unless the resolution is given, edges are left longer where there would be more triangles than this.
const MOST_TRIANGLES: usize = 220_000;
/// A cut keeps this share of a material's size away from its ends.
const CUT_MARGIN: f64 = 0.05;

/// Where a triangle lies.
#[derive(Clone, Copy)]
pub struct Belonging {
    pub material: u32,
    /// The boundary entry of a wall.
    pub entry: Option<usize>,
    /// The axis across a cut.
    pub cut: Option<usize>,
}

pub struct PartSurfaces {
    pub query: Query,
    /// By triangle.
    pub belongings: Vec<Belonging>,
    /// The point that all cuts pass through, in the scene's coordinates.
    pub crossing: DVec3,
}

type PlacedFacet = (Facet, Belonging);

/// The walls and both sides of the contacts. Each faces out of its material, but a wall into an unbounded domain.
fn around_materials(problem: &Problem) -> Vec<PlacedFacet> {
    let subdomains = &problem.subdomains;
    let surface = &problem.surface;
    let normal_of = |corners: [u32; 3]| Element::new(&surface.points, corners, problem.dimension()).area_normal();
    let piece = |[a, b, c]: [u32; 3], element: Option<usize>, inward: DVec3, subdomain: u32| {
        let faces_out = element.is_none() || problem.is_bounded();
        let corners = if (inward.dot(normal_of([a, b, c])) > 0.0) == faces_out { [a, c, b] } else { [a, b, c] };
        let entry = element.and_then(|element| problem.entry_of(element));
        (
            Facet { corners, element, inward },
            Belonging { material: subdomains.materials[subdomain as usize], entry, cut: None },
        )
    };
    let mut pieces = Vec::new();
    for (element, (&corners, &subdomain)) in surface.elements.iter().zip(&subdomains.of_wall).enumerate() {
        pieces.extend(problem.inward_normals(element).map(|inward| piece(corners, Some(element), inward, subdomain)));
    }
    pieces.sort_by_key(|(facet, _)| !facet.element.is_some_and(|element| problem.is_dirichlet(element)));
    for contact in &subdomains.contacts {
        let normal = normal_of(contact.corners).normalize_or_zero();
        let sides = [normal, -normal].into_iter().zip(contact.subdomains);
        // The space around the solids would hide nothing, and would be seen from within them.
        let of_solids = sides.filter(|&(_, subdomain)| Some(subdomain) != subdomains.outer);
        pieces.extend(of_solids.map(|(inward, subdomain)| piece(contact.corners, None, inward, subdomain)));
    }
    pieces
}

struct Splitter<'a> {
    problem: &'a Problem,
    locator: Locator<'a>,
    around: Vec<PlacedFacet>,
    /// By material: the box around it, in the unit frame.
    boxes: Vec<[DVec3; 2]>,
}

impl<'a> Splitter<'a> {
    fn new(problem: &'a Problem) -> Self {
        let around = around_materials(problem);
        let mut boxes = vec![[DVec3::INFINITY, DVec3::NEG_INFINITY]; problem.spec.materials.len()];
        for (facet, belonging) in &around {
            let own = &mut boxes[belonging.material as usize];
            let [min, max] = bounds_of(facet.corners.map(|corner| problem.surface.points[corner as usize]));
            *own = [own[0].min(min), own[1].max(max)];
        }
        Self { problem, locator: Locator::new(problem), around, boxes }
    }

    /// The hot spot. Along an axis on which that is at an end of its material, it is the middle of the material.
    fn crossing(&self, hot_spot: Option<(usize, DVec3)>) -> DVec3 {
        let Some((material, at)) = hot_spot.filter(|&(material, _)| self.boxes[material][0].is_finite()) else {
            return DVec3::ZERO;
        };
        let [min, max] = self.boxes[material];
        let at = self.problem.to_unit(at);
        let margin = CUT_MARGIN * (max - min);
        DVec3::select(at.cmpgt(min + margin) & at.cmplt(max - margin), at, min.midpoint(max))
    }

    fn on_cut(&self, net: &mut Net, knife: Knife) -> Result<Vec<PlacedFacet>> {
        let is_flat = self.problem.dimension() == 2;
        let mut rim = Vec::new();
        net.forget_cut();
        for &corners in &self.locator.faces.elements {
            let segment = if is_flat { Some(corners) } else { net.clip(knife, corners).1 };
            segment.into_iter().for_each(|segment| net.split(segment, &mut rim));
        }
        let triangles = section::fill(self.problem, net, knife, &rim)?;
        let piece = |corners: [u32; 3]| {
            let material = self.locator.material_at(section::behind(self.problem, net, knife, corners));
            let facet = Facet { corners, element: None, inward: if is_flat { DVec3::ZERO } else { -knife.normal() } };
            (facet, Belonging { material, entry: None, cut: (!is_flat).then_some(knife.axis) })
        };
        Ok(triangles.into_iter().map(piece).collect())
    }

    /// Edges are `coarseness` times as long as they should be. None if that makes more than `most` triangles.
    fn split(
        &self,
        crossing: DVec3,
        longest: f64,
        coarseness: f64,
        most: usize,
    ) -> Result<Option<(Net, Vec<PlacedFacet>)>> {
        let mut net = Net::new(self.problem.surface.points.clone(), longest * coarseness);
        let mut whole = Vec::new();
        if self.problem.dimension() == 2 {
            whole = self.on_cut(&mut net, Knife::FLAT)?;
        } else {
            whole.clone_from(&self.around);
            for axis in 0..3 {
                whole.extend(self.on_cut(&mut net, Knife { axis, level: crossing[axis], sign: 1.0 })?);
            }
        }
        let mut pieces = Vec::new();
        for (facet, belonging) in whole {
            let [min, max] = self.boxes[belonging.material as usize];
            net.longest = coarseness * longest.min(MATERIAL_SHARE * min.distance(max));
            let mut parts = Vec::new();
            net.split(facet.corners, &mut parts);
            pieces.extend(parts.into_iter().map(|corners| (Facet { corners, ..facet }, belonging)));
            if pieces.len() > most {
                return Ok(None);
            }
        }
        Ok(Some((net, pieces)))
    }
}

impl PartSurfaces {
    /// The hot spot comes with its material. The cut of `surface`, if it has one, takes the place of that across its
    /// axis.
    pub fn new(scene: &Scene, surface: &SurfaceQuery, hot_spot: Option<(usize, DVec3)>) -> Result<Self> {
        /// By then no edge is split.
        const MOST_COARSENESS: f64 = 1e3;
        const COARSENING: f64 = 1.5;
        let problem = &scene.problem;
        let frame = problem.surface.frame;
        let legend = surface.legend(problem)?;
        let is_refined = problem.dimension() == 2 && surface.resolution.is_none();
        let longest = surface.longest_edge(problem)? * if is_refined { FLAT_SHARE } else { 1.0 };
        let splitter = Splitter::new(problem);
        let mut crossing = splitter.crossing(hot_spot);
        if let Some((axis, at)) = legend.cut {
            crossing[axis] = (at - frame.centre[axis]) / frame.diagonal;
        }
        let mut coarseness = 1.0;
        let (net, pieces) = loop {
            let is_limited = surface.resolution.is_none() && coarseness < MOST_COARSENESS;
            let most = if is_limited { MOST_TRIANGLES.max(splitter.around.len() * 9 / 8) } else { usize::MAX };
            match splitter.split(crossing, longest, coarseness, most)? {
                Some(split) => break split,
                None => coarseness *= COARSENING,
            }
        };
        let (facets, belongings): (Vec<Facet>, _) = pieces.into_iter().unzip();
        let query = Query(Places::Surface(Arc::new(weld(problem, &net, &facets, legend, false))));
        Ok(Self { query, belongings, crossing: frame.to_user(crossing) })
    }
}

//! The search structures of a problem, and the cache that keeps them between solves.

use std::collections::BTreeMap;
use std::sync::OnceLock;

use glam::Vec3;

use super::side::Face;
use crate::geometry::search::barriers::{Barrier, Barriers};
use crate::geometry::search::cells::Root;
use crate::geometry::search::grid::{Detail, Grid};
use crate::geometry::search::nooks::Nooks;
use crate::geometry::search::packet::Packed;
use crate::geometry::search::walls::{NO_WALL, Wall, Walls};
use crate::pde::boundary::Boundary;
use crate::pde::media::Media;
use crate::pde::problem::Problem;
use crate::pde::thickness::THIN;

/// Stars on a wall with flux are kept so small that `G/P` is at most 1 over this.
const LEAST_STIFFNESS: f64 = 2.0;

/// A wall with a larger μ acts as a Dirichlet wall anyway, and its whole condition is scaled down to this.
const STIFFEST: f64 = 1e12;

/// Beyond this distance from every reflecting wall, no step searches for a star or a chamber.
pub const NEAR_WALL: f32 = 0.005;
/// Quick stars need no search, and are taken up to this distance.
const QUICK_STAR_WALL: f32 = 0.03;

/// Among insulated walls a star is exact, and needs no distance to them. In thin places a mirror step goes much further.
pub fn has_quick_stars(problem: &Problem, walls: &Walls) -> bool {
    !walls.is_stiff && problem.thickness >= THIN
}

/// The search structures of a scene.
pub struct Geometry {
    pub root: Root,
    /// The Dirichlet elements and the contacts, and their numbers among the faces.
    pub absorbing: Packed,
    pub absorbing_elements: Vec<u32>,
    pub grid: Option<Grid>,
    pub walls: Option<Walls>,
    pub wall_grid: Option<Grid>,
    pub nooks: Option<Nooks>,
    pub contacts: Option<Contacts>,
    /// For each boundary entry.
    pub laws: Vec<Law>,
    /// For each wall.
    pub(super) faces: Vec<Face>,
}

/// What steps across contacts need.
pub struct Contacts {
    pub barriers: Barriers,
    /// By element of the boundary.
    pub wall_of: Vec<u32>,
    /// By medium: whether it touches a poorer conductor.
    pub leaks: Vec<bool>,
    /// At each point source.
    pub source_conductivities: Vec<f64>,
}

impl Contacts {
    fn new(problem: &Problem, media: &Media, walls: Option<&Walls>) -> Self {
        let mut wall_of = vec![NO_WALL; media.first_contact];
        (0..)
            .zip(walls.iter().flat_map(|walls| &walls.walls))
            .for_each(|(id, wall)| wall_of[wall.element as usize] = id);
        let mut pairs: BTreeMap<[u32; 2], u32> = BTreeMap::new();
        let mut describe = |face: usize| {
            let Some(behind) = media.behind(face) else {
                let barrier = if wall_of[face] == NO_WALL { Barrier::Dirichlet } else { Barrier::Wall };
                return (barrier, problem.conditions[face]);
            };
            let is_shut = media.resistances[face] > 0.0 || media.conductivity_at(behind) > media.conductivity_at(face);
            let [a, b] = [face, behind].map(|face| media.medium_of[face]);
            let next = (problem.spec.boundaries.len() + pairs.len()) as u32;
            (if is_shut { Barrier::Shut } else { Barrier::Leaky }, *pairs.entry([a.min(b), a.max(b)]).or_insert(next))
        };
        let (barriers, kinds): (Vec<Barrier>, _) = (0..media.medium_of.len()).map(&mut describe).unzip();
        let mut leaks = vec![false; media.list.len()];
        barriers
            .iter()
            .zip(&media.medium_of)
            .for_each(|(&own, &medium)| leaks[medium as usize] |= own == Barrier::Leaky);
        Self {
            barriers: Barriers::new(&media.faces, barriers, kinds),
            wall_of,
            leaks,
            source_conductivities: problem.point_sources.iter().map(|&(at, _)| problem.conductivity_at(at)).collect(),
        }
    }
}

/// A wall's condition `∂u/∂n + μu = h` in the unit frame, where the problem has no fit.
#[derive(Clone, Copy)]
pub struct Law {
    pub mu: f64,
    /// The factor that brings the entry's values into the unit frame.
    pub scale: f64,
    /// `h`, if it is the same everywhere.
    pub constant: Option<[f64; 3]>,
    pub has_flux: bool,
}

impl Law {
    fn of(entry: &Boundary, diagonal: f64) -> Self {
        let scale = entry.coefficient.map_or(1.0, |mu| diagonal.min(STIFFEST / mu.abs()));
        Self {
            mu: entry.coefficient.unwrap_or(0.0) * scale,
            scale,
            constant: entry.value.as_constant().map(|value| value.map(|channel| scale * channel)),
            has_flux: !entry.is_insulated(),
        }
    }
}

impl Geometry {
    fn new(problem: &Problem, detail: Detail) -> Self {
        let (surface, entries) = (problem.faces(), &problem.spec.boundaries);
        let (mut absorbing_elements, mut walls) = (Vec::new(), Vec::new());
        for (element, &condition) in (0..).zip(&problem.conditions) {
            let entry = &entries[condition as usize];
            match entry.coefficient.map(|coefficient| coefficient * problem.diagonal()) {
                None => absorbing_elements.push(element),
                Some(_) if entry.is_insulated() && !problem.has_lost_insulation() => {
                    walls.push(Wall { element, condition, stiffness: 0.0 })
                }
                Some(mu) => {
                    walls.push(Wall { element, condition, stiffness: mu.clamp(LEAST_STIFFNESS, STIFFEST) as f32 })
                }
            }
        }
        absorbing_elements.extend((problem.conditions.len() as u32..surface.elements.len() as u32).step_by(2));
        let element = |id: usize| surface.element(absorbing_elements[id] as usize);
        let absorbing = Packed::new(absorbing_elements.len(), surface.dimension, element);
        let walls = (!walls.is_empty()).then(|| Walls::new(&problem.surface, walls));
        let half = if problem.is_bounded() { 1.01 * problem.view()[1].max_element() as f32 } else { 1.0 };
        let root = Root { dimension: surface.dimension, half };
        let reachable = |point: Vec3, nearest: u32| {
            // Seen nearly head-on, the nearest element shows the side, and saves the inside test.
            let (point, element) = (point.as_dvec3(), surface.outward(nearest as usize));
            let view = (point - element.at(element.closest(point))).normalize_or_zero();
            let cosine = view.dot(element.area_normal().normalize_or_zero());
            match surface.twins.contains_key(&nearest) {
                _ if surface.is_two_sided || surface.has_holes => true,
                false if cosine.abs() > 0.8 => cosine < 0.0,
                _ => problem.encloses(point),
            }
        };
        let grid = Grid::new(&absorbing, root, detail, &|point, id| reachable(point, absorbing_elements[id as usize]));
        let wall_grid = walls.as_ref().and_then(|walls| {
            Grid::new(&walls.packed, root, detail, &|point, id| reachable(point, walls.walls[id as usize].element))
        });
        let view = problem.view().map(|corner| corner.as_vec3());
        let nooks = walls.as_ref().map(|walls| {
            Nooks::new(
                view,
                surface.dimension,
                if has_quick_stars(problem, walls) { QUICK_STAR_WALL } else { NEAR_WALL },
            )
        });
        let laws: Vec<Law> = entries.iter().map(|entry| Law::of(entry, problem.diagonal())).collect();
        let faces = walls.as_ref().map_or(Vec::new(), |walls| faces_of(problem, walls, &laws));
        let contacts = problem.media.as_ref().map(|media| Contacts::new(problem, media, walls.as_ref()));
        Self { root, absorbing, absorbing_elements, grid, walls, wall_grid, nooks, contacts, laws, faces }
    }
}

fn faces_of(problem: &Problem, walls: &Walls, laws: &[Law]) -> Vec<Face> {
    let face = |(id, wall): (usize, &Wall)| {
        let law = laws[wall.condition as usize];
        let face = Face::insulated(walls.element(&problem.surface, id));
        if law.has_flux { face.with_flux(wall.condition, law.mu, law.constant.is_none()) } else { face }
    };
    walls.walls.iter().enumerate().map(face).chain([Face::NONE]).collect()
}

/// A problem's [`Geometry`] at each level of detail, built on first use. A fit that gives insulated walls a flux
/// needs others.
#[derive(Default)]
pub struct GeometryCache([[OnceLock<Geometry>; 3]; 2]);

impl GeometryCache {
    /// `problem` must be the same at every call, but for its fit.
    pub fn get(&self, problem: &Problem, detail: Detail) -> &Geometry {
        let slot = &self.0[usize::from(problem.has_lost_insulation())][detail as usize];
        if let Some(geometry) = slot.get() {
            return geometry;
        }
        // Building uses the thread pool, so it must not happen under the slot's lock.
        let built = Geometry::new(problem, detail);
        slot.get_or_init(|| built)
    }
}

//! The first cells: one for each subdomain. Open space is closed by a box that lies far away.

use std::f64::consts::{PI, TAU};

use glam::{DMat3, DVec3};
use rayon::prelude::*;

use super::cell::Cell;
use super::creases::Crease;
use crate::galerkin::setting::Setting;
use crate::galerkin::shape::axes::tight_box;
use crate::galerkin::shape::polyhedron::{Face, Joint, Origin, Polyhedron};
use crate::galerkin::shape::split::take_apart;
use crate::geometry::surface::Surface;
use crate::geometry::topology::{Joints, Use};
use crate::math::random::Key;
use crate::pde::time::timeline::Timeline;

/// An edge is reentrant if the solid fills this much more than half a turn around it.
const REENTRANT: f64 = 0.6;
/// Where the condition changes, the solution is singular from this angle on.
const OBTUSE: f64 = 2.0;
/// Faces that are this near in angle lie back to back.
const BACK_TO_BACK: f64 = 1e-9;
/// The far wall lies this many times as far away as all else, in 2D and in 3D. Its error goes as a dipole's field
/// there.
const FAR: [f64; 2] = [1e4, 200.0];
/// With screening, or in time, it lies this many depths of decay further still, but no further than this.
const FAR_DEPTHS: f64 = 20.0;
const FARTHEST_BY_DECAY: f64 = 1e8;

/// Every side of an element that faces the domain.
struct Sides {
    surface: Surface,
    origins: Vec<Origin>,
    subdomains: Vec<u32>,
}

impl Sides {
    fn new(setting: &Setting) -> Self {
        let problem = setting.problem;
        let mut surface = Surface::clone(&problem.surface);
        let walls = surface.elements.len() as u32;
        let mut origins: Vec<Origin> = (0..walls).map(Origin::Wall).collect();
        let mut subdomains = problem.subdomains.of_wall.clone();
        for wall in (0..walls).filter(|_| problem.surface.is_two_sided) {
            surface.elements.push(surface.elements[wall as usize]);
            surface.flipped.push(!surface.flipped[wall as usize]);
            surface.twins.extend([(wall, walls + wall), (walls + wall, wall)]);
            origins.push(Origin::Wall(wall));
            subdomains.push(subdomains[wall as usize]);
        }
        for (number, contact) in (0..).zip(&problem.subdomains.contacts) {
            let front = surface.elements.len() as u32;
            surface.elements.extend([contact.corners; 2]);
            surface.flipped.extend([true, false]);
            surface.twins.extend([(front, front + 1), (front + 1, front)]);
            origins.extend([Origin::Contact(number); 2]);
            subdomains.extend(contact.subdomains);
        }
        Self { surface, origins, subdomains }
    }

    /// The corners of a side, counter-clockwise as seen from outside its subdomain.
    fn outward(&self, side: usize) -> [u32; 3] {
        match self.surface.elements[side] {
            corners if !self.surface.flipped[side] => corners,
            [a, b, c] if self.surface.dimension == 3 => [a, c, b],
            [a, b, _] => [b, a, a],
        }
    }

    /// The subdomain of each point.
    fn locate(&mut self, setting: &Setting, places: &[DVec3]) -> Vec<u32> {
        let subdomains = &setting.problem.subdomains;
        if subdomains.materials.len() == 1 {
            return vec![0; places.len()];
        }
        self.surface.index();
        let subdomain = |&place: &DVec3| {
            let seen = self.surface.seen_from(place, 2.0 * setting.slack).map(|side| self.subdomains[side]);
            seen.or(subdomains.outer).unwrap_or(0)
        };
        places.par_iter().with_min_len(256).map(subdomain).collect()
    }

    /// The solid that some sides bound, and its creases.
    fn solid(&self, setting: &Setting, sides: &[usize]) -> (Polyhedron, Vec<Crease>) {
        let dimension = self.surface.dimension;
        let mut shape = Polyhedron::new(dimension);
        let mut corners = Vec::new();
        for &side in sides {
            let element = self.surface.outward(side);
            if let Some(normal) = element.area_normal().try_normalize() {
                shape.push(
                    &element.corners[..dimension],
                    Face::whole(self.origins[side], self.surface.flipped[side], normal),
                );
                corners.push(self.outward(side));
            }
        }
        let mut creases = Vec::new();
        for uses in Joints::new(corners.into_iter().enumerate(), dimension).iter() {
            let ends = uses[0].joint.map(|end| self.surface.points[end as usize]);
            let axis = (ends[1] - ends[0]).try_normalize().unwrap_or(DVec3::Z);
            for first in uses.iter().filter(|used| used.forward) {
                let own = &shape.faces[first.element as usize];
                let angle_to = |second: &Use| {
                    (dihedral(own.normal, shape.faces[second.element as usize].normal, axis), second.element)
                };
                let angles = uses.iter().filter(|used| !used.forward).map(angle_to);
                let Some((angle, second)) = angles.min_by(|a, b| a.0.total_cmp(&b.0)) else { continue };
                let other = &shape.faces[second as usize];
                let changes = condition(setting, own) != condition(setting, other);
                let is_stout = |face: &Face| dimension == 2 || face.area > setting.slack * ends[0].distance(ends[1]);
                if (angle > PI + REENTRANT || (changes && angle > OBTUSE)) && is_stout(own) && is_stout(other) {
                    creases.push(Crease { ends, normals: [own.normal, other.normal] });
                }
                shape.joints.push(Joint { ends, faces: [first.element, second] });
            }
        }
        (shape, creases)
    }
}

/// The angle that the solid fills between two faces, the first of which runs along `axis`.
fn dihedral(first: DVec3, second: DVec3, axis: DVec3) -> f64 {
    let angle = PI - first.cross(second).dot(axis).atan2(first.dot(second));
    if angle < BACK_TO_BACK { TAU } else { angle }
}

/// What lies beyond a face: a boundary entry, or a material.
fn condition(setting: &Setting, face: &Face) -> (Option<usize>, Option<u32>) {
    let Origin::Contact(element) = face.origin else { return (setting.entry_of(face.origin), None) };
    (None, Some(setting.contact_materials(element)[usize::from(face.is_front)]))
}

/// Closes a solid that reaches to infinity. The box lies along the faces that it has.
fn add_far_wall(shape: &mut Polyhedron, setting: &Setting, places: &[DVec3]) {
    let dimension = shape.dimension;
    let farthest = places.iter().map(|place| place.length()).fold(setting.problem.reach, f64::max);
    let subdomains = &setting.problem.subdomains;
    let outer = subdomains.outer.map_or(0, |outer| subdomains.materials[outer as usize]);
    let decay = setting.decay_within(outer, Timeline::end);
    let by_decay = 2.0 * farthest + (FAR_DEPTHS / decay).min(FARTHEST_BY_DECAY);
    let half = if decay > 0.0 { by_decay } else { FAR[dimension - 2] * farthest };
    let axes = if shape.faces.is_empty() { DMat3::IDENTITY } else { tight_box(shape, None).axes };
    let first = shape.faces.len() as u32;
    for normal in (0..dimension).flat_map(|axis| [axes.col(axis), -axes.col(axis)]) {
        let face = Face::whole(Origin::FarWall, true, normal);
        if dimension == 2 {
            let along = DVec3::Z.cross(normal);
            shape.push(&[half * (normal - along), half * (normal + along)], face);
        } else {
            let along = axes.col((0..3).find(|&axis| axes.col(axis).dot(normal).abs() < 0.5).unwrap_or(0));
            let up = normal.cross(along);
            shape.push(&[-along - up, along - up, along + up, up - along].map(|corner| half * (normal + corner)), face);
        }
    }
    for b in first..shape.faces.len() as u32 {
        for a in (first..b).filter(|a| (a - first) / 2 != (b - first) / 2) {
            let [own, other] = [a, b].map(|face| shape.faces[face as usize].normal);
            let along = if dimension == 3 { own.cross(other) } else { DVec3::ZERO };
            shape.joints.push(Joint { ends: [-along, along].map(|end| half * (own + other + end)), faces: [a, b] });
        }
    }
}

/// Each with the marked points that lie in it.
pub fn first_cells(setting: &Setting, places: &[DVec3]) -> Vec<Cell> {
    let problem = setting.problem;
    let materials = &problem.subdomains.materials;
    let mut sides = Sides::new(setting);
    let mut points = vec![Vec::new(); materials.len()];
    (0..).zip(sides.locate(setting, places)).for_each(|(point, subdomain)| points[subdomain as usize].push(point));
    let mut sides_of = vec![Vec::new(); materials.len()];
    sides.subdomains.iter().enumerate().for_each(|(side, &subdomain)| sides_of[subdomain as usize].push(side));

    let cells_of = |(subdomain, (own, points)): (usize, (Vec<usize>, Vec<u32>))| {
        let (mut shape, creases) = sides.solid(setting, &own);
        if problem.subdomains.outer == Some(subdomain as u32) {
            add_far_wall(&mut shape, setting, places);
        }
        let name = Key(0).child(subdomain as u64);
        if !problem.surface.is_two_sided {
            let cell = (!shape.faces.is_empty()).then(|| Cell::new(name.0, materials[subdomain], shape, None));
            return cell.map(|cell| Cell { points, creases, ..cell }).into_iter().collect();
        }
        // Sheets are not sorted into regions when they are loaded, and may enclose some.
        let marks = points
            .iter()
            .map(|&point| places[point as usize])
            .chain(creases.iter().map(|own| own.inside(setting.slack)));
        let (parts, homes) = take_apart(shape, marks, setting.slack);
        let cell =
            |(number, part): (u64, Polyhedron)| Cell::new(name.child(number).0, materials[subdomain], part, None);
        let mut cells: Vec<Cell> = (0..).zip(parts).map(cell).collect();
        points.iter().zip(&homes).for_each(|(&point, &home)| cells[home as usize].points.push(point));
        creases
            .iter()
            .zip(&homes[points.len()..])
            .for_each(|(&crease, &home)| cells[home as usize].creases.push(crease));
        cells
    };
    sides_of.into_par_iter().zip(points).enumerate().flat_map_iter(cells_of).collect::<Vec<Cell>>()
}

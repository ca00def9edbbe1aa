//! Splits the walls that a `where` cuts across, and the elements next to them, so that all still share their edges.

use std::collections::BTreeMap;

use glam::DVec3;
use rayon::prelude::*;

use super::matching::Matcher;
use super::spec::Spec;
use super::splitting::{Entries, Piece, Splitter, joined};
use crate::error::Result;
use crate::geometry::polygon;
use crate::geometry::repair::clean::{has_area, retain};
use crate::geometry::repair::stitch::{close_junctions_along, weld_near};
use crate::geometry::surface::Surface;

/// `x < 0.001` means the face at `x = 0`, and no strip of the faces around it. Such a strip is at most this share of the
/// diagonal wide, and this share of its element.
const WIDEST_STRIP: f64 = 0.02;
const MOST_STRIP_SHARE: f64 = 1.0 / 3.0;
/// It lies along an edge at which the normals have less than this cosine.
const SHARP_COSINE: f64 = 0.87;
/// Two elements find the same point of their edge to this distance.
const SAME_POINT: f64 = 1e-11;
/// What no entry matches keeps the entry of its element's centre, up to this share of the element.
const MOST_UNMATCHED_SHARE: f64 = 0.01;

pub struct SplitWalls {
    /// Its origins are those of the mesh.
    pub surface: Surface,
    /// By element of that: the wall that it is a piece of, and its entry.
    pub parents: Vec<u32>,
    pub entries: Vec<u32>,
    /// By inner face: the corners of its pieces.
    pub inner: Vec<Vec<[u32; 3]>>,
}

struct Walls<'a> {
    spec: &'a Spec,
    matcher: Matcher<'a>,
    surface: &'a Surface,
    /// By the centre of each element.
    entries: &'a [u32],
}

impl Walls<'_> {
    fn sides(&self, wall: usize) -> [usize; 2] {
        [wall, self.surface.twins.get(&(wall as u32)).map_or(wall, |&twin| twin as usize)]
    }

    /// Whether a piece has this entry only by the margin with which a condition picks the face next to it.
    fn is_strip(&self, wall: usize, piece: &Piece, entry: u32) -> bool {
        let surface = self.surface;
        let mut is_strip = false;
        surface.each_touching(polygon::centre(&piece.corners), WIDEST_STRIP, &mut |other| {
            let normal = surface.normal(other);
            if self.entries[other] == entry && normal.dot(surface.normal(wall)).abs() < SHARP_COSINE {
                let base = surface.element(other).corners[0];
                let depth =
                    |corners: &[DVec3]| corners.iter().map(|at| (at - base).dot(normal).abs()).fold(0.0, f64::max);
                let widest = WIDEST_STRIP.min(MOST_STRIP_SHARE * depth(&surface.element(wall).corners));
                is_strip |= depth(&piece.corners) <= widest;
            }
        });
        is_strip
    }

    fn pieces_of(&self, wall: usize, origins: Vec<u32>) -> Result<Vec<Piece>> {
        let element = self.surface.element(wall);
        let sides = self.sides(wall);
        let normals = sides.map(|side| self.surface.normal(side));
        let mut pieces =
            Splitter::new(self.spec, &self.matcher, self.surface.frame, origins, normals).split(&element)?;
        if pieces.len() < 2 {
            return Ok(pieces);
        }
        for (side, own) in sides.map(|side| self.entries[side]).into_iter().enumerate() {
            let unmatched = || pieces.iter().filter(|piece| piece.entries[side].is_none());
            let unmatched_area: f64 = unmatched().map(|piece| polygon::measure(&piece.corners)).sum();
            if let Some(piece) =
                unmatched().next().filter(|_| unmatched_area > MOST_UNMATCHED_SHARE * element.measure())
            {
                let place = self.surface.frame.to_user(polygon::centre(&piece.corners));
                return Err(self.spec.unmatched(&format!("a part of {}", self.spec.mesh.noun(1)), place));
            }
            for piece in &mut pieces {
                let entry = piece.entries[side].filter(|&entry| entry != own && !self.is_strip(wall, piece, entry));
                piece.entries[side] = entry.or(Some(own));
            }
        }
        Ok(joined(polygon::of_element(&element), pieces))
    }

    /// All pieces and inner faces as one surface. Each origin is a place in the list, which has the wall or the inner
    /// face, counted on from the walls, and its entries. Of two twins, only the first is there.
    fn gather(&self, split: &BTreeMap<usize, Vec<Piece>>, inner: &[[u32; 3]]) -> (Surface, Vec<(usize, Entries)>) {
        let walls = self.surface.elements.len();
        let mut all = Surface::new(self.surface.dimension, self.surface.frame, self.surface.points.clone(), Vec::new());
        let mut elements = Vec::new();
        let mut list = Vec::new();
        let mut loose = Vec::new();
        for wall in (0..walls).filter(|&wall| wall <= self.sides(wall)[1]) {
            let Some(pieces) = split.get(&wall) else {
                elements.push(self.surface.elements[wall]);
                list.push((wall, self.sides(wall).map(|side| Some(self.entries[side]))));
                continue;
            };
            loose.extend(self.surface.elements[wall]);
            for (part, entries) in
                pieces.iter().flat_map(|own| polygon::elements(&own.corners).map(|part| (part, own.entries)))
            {
                let first = all.points.len() as u32;
                all.points.extend(part.corners);
                elements.push([first, first + 1, first + part.dimension as u32 - 1]);
                list.push((wall, entries));
            }
        }
        elements.extend(inner);
        list.extend((walls..walls + inner.len()).map(|face| (face, [None; 2])));
        all.set_elements(elements, (0..list.len() as u32).collect());

        let first_new = self.surface.points.len() as u32;
        loose.extend(first_new..all.points.len() as u32);
        weld_near(&mut all, loose, SAME_POINT);
        let joints = all.joints();
        let new_edges: Vec<[u32; 2]> =
            joints.iter().map(|uses| uses[0].joint).filter(|ends| ends[1] >= first_new).collect();
        close_junctions_along(&mut all, &new_edges, SAME_POINT);
        let is_kept = has_area(&all);
        retain(&mut all, &is_kept);
        (all, list)
    }
}

impl SplitWalls {
    /// `entries` are those at the walls' centres, `origins` gives the mesh elements that a wall stands for, and `inner`
    /// are the faces that are no walls. None if no wall is cut.
    pub fn new(
        spec: &Spec,
        surface: &Surface,
        entries: &[u32],
        origins: &(dyn Fn(usize) -> Vec<u32> + Sync),
        inner: &[[u32; 3]],
    ) -> Result<Option<Self>> {
        if !spec.boundaries.iter().flat_map(|entry| &entry.test).any(|test| test.uses_place()) {
            return Ok(None);
        }
        let walls = Walls { spec, matcher: spec.matcher(), surface, entries };
        let of_wall = |wall: usize| {
            let pieces =
                walls.pieces_of(wall, origins(wall)).map(|pieces| (pieces.len() > 1).then_some((wall, pieces)));
            pieces.transpose()
        };
        let firsts = (0..entries.len()).into_par_iter().filter(|&wall| wall <= walls.sides(wall)[1]);
        let split: BTreeMap<usize, Vec<Piece>> = firsts.filter_map(of_wall).collect::<Result<_>>()?;
        if split.is_empty() {
            return Ok(None);
        }

        let (all, list) = walls.gather(&split, inner);
        let mut found = Self {
            surface: surface.clone(),
            parents: Vec::new(),
            entries: Vec::new(),
            inner: vec![Vec::new(); inner.len()],
        };
        let mut elements = Vec::new();
        found.surface.twins.clear();
        for (&corners, &origin) in all.elements.iter().zip(&all.origin) {
            let (face, own_entries) = list[origin as usize];
            if let Some(number) = face.checked_sub(entries.len()) {
                found.inner[number].push(corners);
                continue;
            }
            let sides = walls.sides(face);
            let first = elements.len() as u32;
            let has_twin = sides[0] != sides[1];
            found.surface.twins.extend([(first, first + 1), (first + 1, first)].into_iter().filter(|_| has_twin));
            for (wall, entry) in sides.into_iter().zip(own_entries).take(1 + usize::from(has_twin)) {
                elements.push(corners);
                found.parents.push(wall as u32);
                found.entries.push(entry.unwrap_or(entries[wall]));
            }
        }
        found.surface.points = all.points;
        found.surface.set_elements(elements, found.inherited(&surface.origin));
        found.surface.flipped = found.inherited(&surface.flipped);
        found.surface.index();
        Ok(Some(found))
    }

    /// Of a list by wall, that by piece.
    pub fn inherited<T: Copy>(&self, by_wall: &[T]) -> Vec<T> {
        self.parents.iter().map(|&wall| by_wall[wall as usize]).collect()
    }
}

//! Where parts overlap, the domain is their union. This cuts away the surface that lies buried in it.

use glam::DVec3;
use rayon::prelude::*;

use crate::geometry::element::Element;
use crate::geometry::frame::bounds_of;
use crate::geometry::repair::clean::retain;
use crate::geometry::surface::Surface;

/// Distances below this share of the diagonal count as touching.
const TOUCH: f64 = 1e-8;
/// An element is cut into no more pieces than this.
const MOST_PIECES: usize = 1 << 14;

type Corners = Vec<DVec3>;

/// Replaces each buried element by its exposed pieces.
pub fn trim_buried(surface: &mut Surface, part_of: &[u32]) {
    let trimmed = exposed_pieces(surface, part_of);
    if trimmed.is_empty() {
        return;
    }
    let mut keep = vec![true; surface.elements.len()];
    for (index, pieces) in trimmed {
        keep[index] = false;
        for piece in pieces {
            let first = surface.points.len() as u32;
            surface.points.extend(&piece.corners[..surface.dimension]);
            surface.elements.push([first, first + 1, first + surface.dimension as u32 - 1]);
            surface.origin.push(surface.origin[index]);
            surface.flipped.push(surface.flipped[index]);
            keep.push(true);
        }
    }
    retain(surface, &keep);
    surface.index();
}

/// The elements that are buried in whole or in part, each with what is left of it.
fn exposed_pieces(surface: &Surface, part_of: &[u32]) -> Vec<(usize, Vec<Element>)> {
    let left_of = |index: usize| {
        let element = surface.element(index);
        let outward = surface.outward(index).area_normal().normalize_or_zero();
        let pieces = cut(surface, part_of, index);
        let count = pieces.len();
        let is_exposed = |piece: &Corners| {
            let centre = piece.iter().sum::<DVec3>() / piece.len() as f64;
            surface.winding(centre + 10.0 * TOUCH * outward) < 0.5
        };
        let exposed: Vec<Corners> = pieces.into_iter().filter(is_exposed).collect();
        (exposed.len() < count)
            .then(|| (index, exposed.iter().flat_map(|piece| fan(piece, element.dimension)).collect()))
    };
    (0..surface.elements.len()).into_par_iter().filter_map(left_of).collect()
}

/// Cuts an element along the planes of the other parts' elements that reach it.
fn cut(surface: &Surface, part_of: &[u32], index: usize) -> Vec<Corners> {
    let element = surface.element(index);
    let mut pieces = vec![element.corners[..element.dimension].to_vec()];
    let normal = element.area_normal().normalize_or_zero();
    surface.tree.each_near(element.bounds(), &mut |other| {
        if part_of[other] == part_of[index] || pieces.len() >= MOST_PIECES {
            return;
        }
        let knife = surface.element(other);
        let heights = knife.corners.map(|corner| (corner - element.corners[0]).dot(normal));
        if heights.iter().all(|&h| h > TOUCH) || heights.iter().all(|&h| h < -TOUCH) {
            return;
        }
        let [min, max] = knife.bounds();
        for at in 0..pieces.len() {
            let [low, high] = bounds_of(pieces[at].iter().copied());
            if (low.cmple(max + TOUCH) & high.cmpge(min - TOUCH)).all()
                && let Some([front, back]) = split(&pieces[at], &knife)
            {
                pieces[at] = front;
                pieces.push(back);
            }
        }
    });
    pieces
}

/// The two sides of a convex polygon or a segment, if the knife's plane passes through it.
fn split(polygon: &Corners, knife: &Element) -> Option<[Corners; 2]> {
    let normal = knife.area_normal().normalize_or_zero();
    let heights: Vec<f64> = polygon.iter().map(|&p| (p - knife.corners[0]).dot(normal)).collect();
    if !(heights.iter().any(|&h| h > TOUCH) && heights.iter().any(|&h| h < -TOUCH)) {
        return None;
    }
    Some([1.0, -1.0].map(|side| {
        let mut retained = Vec::new();
        for from in 0..polygon.len() {
            let to = (from + 1) % polygon.len();
            let (here, there) = (heights[from], heights[to]);
            if side * here >= -TOUCH {
                retained.push(polygon[from]);
            }
            let is_edge = polygon.len() > 2 || from == 0;
            if is_edge && here.min(there) < -TOUCH && here.max(there) > TOUCH {
                retained.push(polygon[from].lerp(polygon[to], here / (here - there)));
            }
        }
        retained
    }))
}

fn fan(polygon: &Corners, dimension: usize) -> Vec<Element> {
    let corners =
        |pair: &[DVec3]| if dimension == 2 { [polygon[0], pair[1], pair[1]] } else { [polygon[0], pair[0], pair[1]] };
    let elements = polygon[dimension - 2..].windows(2).map(|pair| Element { corners: corners(pair), dimension });
    elements.filter(|element| element.measure() > 0.0).collect()
}

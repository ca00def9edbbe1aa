//! Drops the elements that bound nothing: collapsed ones, repeated ones and slivers.

use rayon::prelude::*;

use crate::geometry::surface::Surface;
use crate::geometry::topology::Joints;

/// A triangle whose height is below this share of the diagonal has no area.
const FLAT: f64 = 1e-12;

/// An element, in a form that sorts its copies together.
#[derive(PartialEq, Eq, PartialOrd, Ord)]
pub struct Sorted {
    pub corners: [u32; 3],
    pub index: u32,
    /// Whether sorting the corners turned it over.
    pub is_turned: bool,
}

pub fn retain_marked<T>(items: &mut Vec<T>, keep: &[bool]) {
    let mut marks = keep.iter();
    items.retain(|_| marks.next() == Some(&true));
}

/// Keeps the marked elements, and returns how many went.
pub fn retain(surface: &mut Surface, keep: &[bool]) -> usize {
    retain_marked(&mut surface.elements, keep);
    retain_marked(&mut surface.origin, keep);
    retain_marked(&mut surface.flipped, keep);
    keep.len() - surface.elements.len()
}

/// For each element, whether it is more than a sliver.
pub fn has_area(surface: &Surface) -> Vec<bool> {
    let is_sliver = |index: usize| {
        let element = surface.element(index);
        let [min, max] = element.bounds();
        surface.dimension == 3 && element.measure() <= FLAT * min.distance(max)
    };
    (0..surface.elements.len()).map(|index| !is_sliver(index)).collect()
}

/// Drops the elements that name one vertex twice, and returns how many went.
pub fn drop_collapsed(surface: &mut Surface) -> usize {
    let is_whole = |&[a, b, c]: &[u32; 3]| a != b && (surface.dimension == 2 || (b != c && c != a));
    let whole: Vec<bool> = surface.elements.iter().map(is_whole).collect();
    retain(surface, &whole)
}

pub fn sorted(surface: &Surface) -> Vec<Sorted> {
    let sorted = |(index, &[a, b, c]): (usize, &[u32; 3])| {
        let mut corners = [a, b, if surface.dimension == 3 { c } else { u32::MAX }];
        let is_turned = (corners[0] > corners[1]) ^ (corners[1] > corners[2]) ^ (corners[0] > corners[2]);
        corners.sort_unstable();
        Sorted { corners, index: index as u32, is_turned }
    };
    let mut elements: Vec<Sorted> = surface.elements.iter().enumerate().map(sorted).collect();
    elements.par_sort_unstable();
    elements
}

pub fn drop_repeated(surface: &mut Surface) {
    let elements = sorted(surface);
    let mut first_only = vec![false; elements.len()];
    let mut without_twins = first_only.clone();
    for copies in elements.chunk_by(|a, b| a.corners == b.corners) {
        let first = &copies[0];
        first_only[first.index as usize] = true;
        without_twins[first.index as usize] = copies.iter().all(|copy| copy.is_turned == first.is_turned);
    }
    // Two solids that share a face give it twice, back to back. Then both copies must go.
    let open_edges = |keep: &[bool]| {
        let retained = surface.elements.iter().copied().enumerate().filter(|(index, _)| keep[*index]);
        Joints::new(retained, surface.dimension).open().count()
    };
    let drops_twins = first_only != without_twins
        && without_twins.contains(&true)
        && open_edges(&without_twins) < open_edges(&first_only);
    surface.repairs.duplicates = retain(surface, if drops_twins { &without_twins } else { &first_only });
}

pub fn drop_slivers(surface: &mut Surface) {
    surface.repairs.degenerate += retain(surface, &has_area(surface));
}

/// Drops the slivers that lie on an open edge. The others can be all that closes a T-junction.
pub fn drop_loose_slivers(surface: &mut Surface) {
    let has_area = has_area(surface);
    if !has_area.contains(&false) {
        return;
    }
    let mut keep = vec![true; has_area.len()];
    for index in surface.joints().open().flatten().map(|used| used.element as usize) {
        keep[index] = has_area[index];
    }
    surface.repairs.degenerate += retain(surface, &keep);
}

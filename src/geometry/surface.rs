//! The repaired boundary: welded, cleaned, oriented, and in the unit frame.

use glam::DVec3;
use rayon::prelude::*;

use super::element::Element;
use super::mesh::{Mesh, counted};
use super::topology::{Joints, Parts};
use super::tree::Tree;
use super::{Frame, orient, overlap, weld, winding};

/// A triangle whose height is below this share of the diagonal has no area.
const FLAT: f64 = 1e-12;

/// What was found in a mesh, and what was done about it.
#[derive(Clone, Debug, Default)]
pub struct Repairs {
    pub welded: usize,
    pub unused: usize,
    pub degenerate: usize,
    pub duplicates: usize,
    pub turned: usize,
    pub buried: usize,
    pub components: usize,
    pub open_edges: usize,
    /// The middle of one open edge, in the user's coordinates.
    pub first_open: Option<DVec3>,
}

impl Repairs {
    /// One line on what was changed, if anything was.
    pub fn summary(&self, mesh: &Mesh) -> Option<String> {
        let changes = [
            (self.welded, format!("welded {}", counted(self.welded, "vertex"))),
            (self.unused, format!("dropped {}", counted(self.unused, "unused vertex"))),
            (self.degenerate, format!("dropped {} of no size", mesh.noun(self.degenerate))),
            (self.duplicates, format!("dropped {} given twice", mesh.noun(self.duplicates))),
            (self.turned, format!("turned {} to face outward", mesh.noun(self.turned))),
            (self.buried, format!("trimmed {} buried where parts overlap", mesh.noun(self.buried))),
        ];
        let made: Vec<String> = changes.into_iter().filter(|(count, _)| *count > 0).map(|(_, text)| text).collect();
        (!made.is_empty()).then(|| made.join(", "))
    }
}

pub struct Surface {
    pub dimension: usize,
    pub frame: Frame,
    pub points: Vec<DVec3>,
    /// Wound as in the file.
    pub elements: Vec<[u32; 3]>,
    /// The mesh element that each element is, or is a piece of.
    pub origin: Vec<u32>,
    /// Whether the element's front faces the material.
    pub flipped: Vec<bool>,
    pub repairs: Repairs,
    pub(super) tree: Tree,
    rim: Vec<([u32; 2], i32)>,
    uncut: Option<Box<Surface>>,
}

impl Surface {
    /// `solid` says that the mesh bounds a region. Otherwise it is sheets or curves, left as they face.
    pub fn new(mesh: &Mesh, solid: bool) -> Self {
        let (frame, dimension) = (Frame::around(mesh.bounds()), mesh.dimension);
        let weld::Welded { points, elements, used } = weld::weld(mesh, frame);
        let repairs = Repairs { welded: used - points.len(), unused: mesh.vertices.len() - used, ..Repairs::default() };
        let (origin, flipped) = ((0..elements.len() as u32).collect(), vec![false; elements.len()]);
        let mut surface = Self {
            dimension,
            frame,
            points,
            elements,
            origin,
            flipped,
            repairs,
            tree: Tree::default(),
            rim: Vec::new(),
            uncut: None,
        };
        surface.drop_collapsed_and_repeated();
        // Triangles of no area can be all that closes a T-junction, so those stay until parts are oriented.
        surface.drop_loose_slivers();
        let joints = surface.joints();
        let mut parts = Parts::new(&joints, surface.elements.len());
        surface.repairs.components = parts.count;
        surface.repairs.open_edges = joints.open().count();
        let middle = |[a, b]: [u32; 2]| 0.5 * (surface.points[a as usize] + surface.points[b as usize]);
        surface.repairs.first_open =
            joints.open().next().map(|uses| middle(uses[0].joint) * frame.diagonal + frame.centre);
        surface.index();
        if solid {
            surface.flipped = orient::outward_flips(&surface, &joints, &parts);
            surface.rim = joints.rim(&surface.flipped);
        }
        let has_area: Vec<bool> = (0..surface.elements.len()).map(|index| !surface.is_sliver(index)).collect();
        if has_area.contains(&false) {
            surface.repairs.degenerate += surface.retain(&has_area);
            retain_marked(&mut parts.part_of, &has_area);
            surface.index();
        }
        surface.repairs.turned = surface.flipped.iter().filter(|&&flip| flip).count();
        if solid && parts.count > 1 && surface.rim.is_empty() {
            surface.trim_buried(&parts.part_of);
        }
        surface
    }

    #[inline(always)]
    pub fn element(&self, index: usize) -> Element {
        Element::new(&self.points, self.elements[index], self.dimension)
    }

    /// The element with its front away from the material.
    pub fn outward(&self, index: usize) -> Element {
        if self.flipped[index] { self.element(index).reversed() } else { self.element(index) }
    }

    /// Whether a point of the unit frame lies in the material.
    pub fn contains(&self, point: DVec3) -> bool {
        self.winding(point).abs() > 0.5
    }

    pub fn winding(&self, point: DVec3) -> f64 {
        if let Some(uncut) = &self.uncut {
            return uncut.winding(point);
        }
        let mut crossings = 0;
        self.each_on_ray(point, &mut |index| {
            crossings += winding::crossing(&self.element(index), point) * if self.flipped[index] { -1 } else { 1 };
        });
        let term = |&(ends, net): &([u32; 2], i32)| {
            f64::from(net) * winding::rim_term(ends.map(|end| self.points[end as usize]), point, self.dimension)
        };
        f64::from(crossings) + self.rim.iter().map(term).sum::<f64>()
    }

    /// Whether a point is within `reach` of some element.
    pub fn touches(&self, point: DVec3, reach: f64) -> bool {
        let mut touches = false;
        self.tree.each_near([point - reach, point + reach], &mut |index| {
            let element = self.element(index);
            let [min, max] = element.bounds();
            touches |= (point.cmpge(min - reach) & point.cmple(max + reach)).all()
                && element.at(element.closest(point)).distance(point) <= reach;
        });
        touches
    }

    /// The enclosed volume or area, in the unit frame.
    pub fn volume(&self) -> f64 {
        (0..self.elements.len()).map(|index| self.outward(index).cone_volume(DVec3::ZERO)).sum()
    }

    pub(super) fn each_on_ray(&self, origin: DVec3, visit: &mut dyn FnMut(usize)) {
        self.tree.each_near([origin, origin.with_x(f64::INFINITY)], visit);
    }

    pub(super) fn joints(&self) -> Joints {
        Joints::new(self.elements.iter().copied().enumerate(), self.dimension)
    }

    fn index(&mut self) {
        self.tree = Tree::new(self.elements.len(), |index| self.element(index).bounds());
    }

    /// Keeps the marked elements, and returns how many went.
    fn retain(&mut self, keep: &[bool]) -> usize {
        retain_marked(&mut self.elements, keep);
        retain_marked(&mut self.origin, keep);
        retain_marked(&mut self.flipped, keep);
        keep.len() - self.elements.len()
    }

    fn is_sliver(&self, index: usize) -> bool {
        let element = self.element(index);
        let [min, max] = element.bounds();
        self.dimension == 3 && element.measure() <= FLAT * min.distance(max)
    }

    fn drop_collapsed_and_repeated(&mut self) {
        let whole: Vec<bool> =
            self.elements.iter().map(|&[a, b, c]| a != b && (self.dimension == 2 || (b != c && c != a))).collect();
        self.repairs.degenerate += self.retain(&whole);
        let keyed = |(index, &[a, b, c]): (usize, &[u32; 3])| {
            let mut key = [a, b, if self.dimension == 3 { c } else { u32::MAX }];
            let odd = (key[0] > key[1]) ^ (key[1] > key[2]) ^ (key[0] > key[2]);
            key.sort_unstable();
            (key, index as u32, odd)
        };
        let mut keys: Vec<_> = self.elements.iter().enumerate().map(keyed).collect();
        keys.par_sort_unstable();
        let mut first_only = vec![false; keys.len()];
        let mut without_twins = first_only.clone();
        for same in keys.chunk_by(|a, b| a.0 == b.0) {
            first_only[same[0].1 as usize] = true;
            without_twins[same[0].1 as usize] = same.iter().all(|copy| copy.2 == same[0].2);
        }
        // Two solids that share a face give it twice, back to back. Then both copies must go.
        let open_edges = |keep: &[bool]| {
            Joints::new(self.elements.iter().copied().enumerate().filter(|(index, _)| keep[*index]), self.dimension)
                .open()
                .count()
        };
        let drop_twins = first_only != without_twins
            && without_twins.contains(&true)
            && open_edges(&without_twins) < open_edges(&first_only);
        self.repairs.duplicates = self.retain(if drop_twins { &without_twins } else { &first_only });
    }

    fn drop_loose_slivers(&mut self) {
        let slivers: Vec<bool> = (0..self.elements.len()).map(|index| self.is_sliver(index)).collect();
        if slivers.contains(&true) {
            let mut keep = vec![true; slivers.len()];
            for index in self.joints().open().flatten().map(|u| u.element as usize) {
                keep[index] = !slivers[index];
            }
            self.repairs.degenerate += self.retain(&keep);
        }
    }

    fn trim_buried(&mut self, part_of: &[u32]) {
        let trimmed = overlap::exposed_pieces(self, part_of);
        if trimmed.is_empty() {
            return;
        }
        self.repairs.buried = trimmed.len();
        let mut keep = vec![true; self.elements.len()];
        for (index, pieces) in trimmed {
            keep[index] = false;
            for piece in pieces {
                let first = self.points.len() as u32;
                self.points.extend(&piece.corners[..self.dimension]);
                self.elements.push([first, first + 1, first + self.dimension as u32 - 1]);
                self.origin.push(self.origin[index]);
                self.flipped.push(self.flipped[index]);
                keep.push(true);
            }
        }
        // Cut pieces meet only to rounding, so the inside test keeps the uncut, watertight parts.
        self.uncut = Some(Box::new(self.uncut_copy(part_of.len())));
        self.retain(&keep);
        self.index();
    }

    /// Takes the tree, with the first `count` elements that it indexes.
    fn uncut_copy(&mut self, count: usize) -> Self {
        let (points, elements, flipped) =
            (self.points.clone(), self.elements[..count].to_vec(), self.flipped[..count].to_vec());
        let (tree, repairs) = (std::mem::take(&mut self.tree), Repairs::default());
        Self { points, elements, origin: Vec::new(), flipped, repairs, tree, rim: Vec::new(), uncut: None, ..*self }
    }
}

fn retain_marked<T>(items: &mut Vec<T>, keep: &[bool]) {
    let mut marks = keep.iter();
    items.retain(|_| marks.next() == Some(&true));
}

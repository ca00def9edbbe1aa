//! The repaired boundary in the unit frame, and its inside test.

use glam::DVec3;

use super::element::Element;
use super::frame::Frame;
use super::mesh::{Mesh, counted};
use super::topology::Joints;
use super::tree::Tree;
use super::winding;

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
    /// The joints that orientation does not cancel; empty if the surface is closed.
    pub(super) rim: Vec<([u32; 2], i32)>,
    /// The parts from before their overlaps were trimmed, which answer the inside test.
    pub(super) uncut: Option<Box<Surface>>,
}

impl Surface {
    /// Elements as they are wound, not yet indexed.
    pub(super) fn new(dimension: usize, frame: Frame, points: Vec<DVec3>, elements: Vec<[u32; 3]>) -> Self {
        Self {
            dimension,
            frame,
            points,
            origin: (0..elements.len() as u32).collect(),
            flipped: vec![false; elements.len()],
            elements,
            repairs: Repairs::default(),
            tree: Tree::default(),
            rim: Vec::new(),
            uncut: None,
        }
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
        self.each_touching(point, reach, &mut |_| touches = true);
        touches
    }

    pub fn each_touching(&self, point: DVec3, reach: f64, visit: &mut dyn FnMut(usize)) {
        self.tree.each_near([point - reach, point + reach], &mut |index| {
            let element = self.element(index);
            let [min, max] = element.bounds();
            let is_in_box = (point.cmpge(min - reach) & point.cmple(max + reach)).all();
            if is_in_box && element.at(element.closest(point)).distance(point) <= reach {
                visit(index);
            }
        });
    }

    /// The distance along a ray to the first element, and that element. The one that the ray starts on is not met.
    pub fn first_hit(&self, origin: DVec3, direction: DVec3, limit: f64) -> Option<(f64, usize)> {
        /// Above the rounding of a point on an element.
        const LEAST_LENGTH: f64 = 1e-11;
        let length = |index: usize| self.element(index).hit(origin, direction).filter(|&length| length > LEAST_LENGTH);
        self.tree.first_on_ray(origin, direction, limit, &length)
    }

    /// A direction along no edge or face of a usual mesh.
    pub fn skew(&self) -> DVec3 {
        const SKEW: DVec3 = DVec3::new(0.912_870_9, 0.365_148_4, 0.182_574_2);
        if self.dimension == 3 { SKEW } else { SKEW.with_z(0.0) }.normalize()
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

    pub(super) fn index(&mut self) {
        self.tree = Tree::new(self.elements.len(), |index| self.element(index).bounds());
    }
}

//! Covers a Dirichlet entry with pads. A flow's noise grows with their area over their reach, so they are few and large
//! where other entries are far. Towards an entry that touches this one, they are ever narrower strips.

use std::f64::consts::PI;

use glam::{DMat3, DVec3};

use super::cutoff::Pad;
use super::good::GoodConductors;
use crate::geometry::brick::Brick;
use crate::geometry::polygon::{self, Polygon};
use crate::math::stats::hull_of;
use crate::pde::problem::Problem;

/// No strip is made narrower than this, which walks in single precision still resolve.
pub const NARROWEST: f64 = 2e-5;
/// A core is this much wider than what it covers, so that no face lies in one of its sides.
const MARGIN: f64 = 1.234e-7;
/// A pad reaches this share of the way to another entry, and no further than so many lengths of decay.
const GAP_SHARE: f64 = 0.99;
const DECAY_LENGTHS: f64 = 4.0;
/// A patch is halved up to this many times in search of parts that cost less than this share of it.
const LOOKAHEAD: usize = 4;
const MOST_COST_SHARE: f64 = 0.8;
/// A patch of up to this many pieces is tried along the edges of each.
const FEW_PIECES: usize = 6;
/// A cut will do at once if one half's gap is this share of its width, and is better than none from this share on.
const GOOD_CUT: f64 = 0.5;
const LEAST_CUT: f64 = 0.01;
const MOST_PATCHES: usize = 400_000;

pub struct BoxCover {
    pub pads: Vec<Pad>,
    /// What is left where another entry touches.
    pub slivers: Vec<ElementPiece>,
}

/// A part of an element.
#[derive(Clone)]
pub struct ElementPiece {
    pub element: usize,
    pub corners: Polygon,
}

#[derive(Clone)]
struct PieceGroup {
    pieces: Vec<ElementPiece>,
    core: Brick,
    /// The reach that would cost least, and the gap to other entries up to that.
    wanted: f64,
    gap: f64,
}

impl PieceGroup {
    fn is_free(&self) -> bool {
        self.gap >= 0.5 * NARROWEST
    }

    fn width(&self) -> f64 {
        2.0 * self.core.half[self.core.axes_by_length()[self.core.dimension - 2]]
    }

    /// The area halfway out, over the reach.
    fn cost(&self) -> f64 {
        let rounded = if self.core.dimension == 3 { 2.0 * self.core.half.element_sum() + self.gap } else { 1.0 };
        if self.is_free() { self.core.area() / self.gap + PI * rounded } else { f64::INFINITY }
    }

    /// Whether its pad is roomy and well filled, so that no parts of it could do much better.
    fn is_sound(&self) -> bool {
        const LEAST_FILL: f64 = 0.15;
        let area: f64 = self.pieces.iter().map(|piece| polygon::measure(&piece.corners)).sum();
        self.gap >= 0.5 * self.width().min(self.wanted) && area >= LEAST_FILL * self.core.area()
    }

    fn pad(&self, stretch: f64) -> Pad {
        Pad { core: self.core, reach: stretch * GAP_SHARE * self.gap }
    }
}

/// Axes along each edge of a piece: the edge, across it, and the normal.
fn axes_of(piece: &ElementPiece) -> impl Iterator<Item = DMat3> {
    let is_segment = piece.corners.len() == 2;
    let normals = polygon::elements(&piece.corners).map(|element| element.area_normal());
    let normal = if is_segment { DVec3::Z } else { normals.sum::<DVec3>().normalize_or(DVec3::Z) };
    polygon::edges(&piece.corners).filter_map(move |[from, to]| {
        let across = normal.cross(to - from).try_normalize()?;
        Some(DMat3::from_cols(across.cross(normal), across, normal))
    })
}

/// The parts on each side of the middle of a box around them. One that lies in the middle goes to the first.
fn halve(pieces: &[ElementPiece], around: &Brick, axis: usize) -> [Vec<ElementPiece>; 2] {
    const ROUNDING: f64 = 1e-12;
    let normal = around.axes.col(axis);
    let level = normal.dot(around.centre);
    let mut halves = [Vec::new(), Vec::new()];
    for piece in pieces {
        let [low, high] = hull_of(piece.corners.iter().map(|corner| corner.dot(normal) - level));
        if high <= ROUNDING || low >= -ROUNDING {
            halves[usize::from(high > ROUNDING)].push(piece.clone());
            continue;
        }
        for (half, sign) in halves.iter_mut().zip([1.0, -1.0]) {
            half.push(ElementPiece { corners: polygon::clip(&piece.corners, sign * normal, sign * level), ..*piece });
        }
    }
    halves
}

struct Coverer<'a> {
    problem: &'a Problem,
    /// The faces that no pad may reach.
    is_obstacle: &'a dyn Fn(usize) -> bool,
}

impl Coverer<'_> {
    fn around(&self, pieces: &[ElementPiece], axes: DMat3) -> Brick {
        let corners = pieces.iter().flat_map(|piece| piece.corners.iter().copied());
        Brick::around(corners, axes, self.problem.dimension()).widened(MARGIN)
    }

    fn gap(&self, core: &Brick, limit: f64) -> f64 {
        let faces = self.problem.faces();
        let gap = |face: usize, least: f64| {
            if (self.is_obstacle)(face) { core.gap_to(&faces.element(face), least) } else { least }
        };
        faces.tree.least_distance(core.bounds(), limit, &gap)
    }

    fn patch(&self, pieces: Vec<ElementPiece>, core: Brick) -> PieceGroup {
        let by_size = if core.dimension == 3 { (core.area() / PI).sqrt() } else { core.area().min(1.0) };
        let wanted = by_size.min(DECAY_LENGTHS / self.problem.equation().decay).max(4.0 * NARROWEST);
        PieceGroup { gap: self.gap(&core, wanted), pieces, core, wanted }
    }

    /// In the tightest of a few boxes.
    fn fitted(&self, pieces: Vec<ElementPiece>) -> PieceGroup {
        let size = |piece: &&ElementPiece| polygon::measure(&piece.corners);
        let largest = pieces.iter().max_by(|a, b| size(a).total_cmp(&size(b)));
        let mut core = self.around(&pieces, DMat3::IDENTITY);
        for turned in largest.into_iter().flat_map(axes_of).map(|axes| self.around(&pieces, axes)) {
            if turned.area() < 0.99 * core.area() {
                core = turned;
            }
        }
        self.patch(pieces, core)
    }

    fn halves(&self, patch: &PieceGroup) -> Vec<PieceGroup> {
        let halves = halve(&patch.pieces, &patch.core, patch.core.axes_by_length()[0]);
        halves.into_iter().filter(|pieces| !pieces.is_empty()).map(|pieces| self.fitted(pieces)).collect()
    }

    /// Its parts, if they cost much less.
    fn cheaper_parts(&self, patch: &PieceGroup, depth: usize) -> Option<Vec<PieceGroup>> {
        if depth == 0 || !patch.is_free() || patch.is_sound() {
            return None;
        }
        let parts_of = |half: PieceGroup| self.cheaper_parts(&half, depth - 1).unwrap_or_else(|| vec![half]);
        let parts: Vec<PieceGroup> = self.halves(patch).into_iter().flat_map(parts_of).collect();
        (parts.iter().map(PieceGroup::cost).sum::<f64>() < MOST_COST_SHARE * patch.cost()).then_some(parts)
    }

    /// Two halves of a patch that touches another entry. If it can be done, one of them is well away from that.
    fn peel(&self, patch: &PieceGroup) -> Vec<PieceGroup> {
        if patch.core.dimension == 2 || patch.pieces.len() > FEW_PIECES {
            return self.halves(patch);
        }
        let [longest, middle, _] = patch.core.axes_by_length();
        let along_edges = patch.pieces.iter().flat_map(axes_of).map(|axes| (self.around(&patch.pieces, axes), 1));
        let mut best = (LEAST_CUT, None);
        for (around, axis) in [(patch.core, longest), (patch.core, middle)].into_iter().chain(along_edges) {
            let halves = halve(&patch.pieces, &around, axis);
            if around.half[axis] < 0.5 * NARROWEST || halves.iter().any(Vec::is_empty) {
                continue;
            }
            let halves = halves.map(|pieces| self.patch(pieces.clone(), self.around(&pieces, around.axes)));
            let merit = halves[0].gap.max(halves[1].gap) / around.half[axis];
            if merit >= GOOD_CUT {
                return halves.into();
            }
            if merit > best.0 {
                best = (merit, Some(halves));
            }
        }
        best.1.map_or_else(|| self.halves(patch), Vec::from)
    }

    /// Whether it is as narrow as can be, and lies all along another entry.
    fn is_sliver(&self, patch: &PieceGroup) -> bool {
        let is_near = |piece: &ElementPiece| {
            let centre = Brick { centre: polygon::centre(&piece.corners), half: DVec3::ZERO, ..patch.core };
            self.gap(&centre, 2.0 * NARROWEST) < 2.0 * NARROWEST
        };
        !patch.is_free() && patch.width() <= 1.1 * NARROWEST && patch.pieces.iter().all(is_near)
    }

    fn cover(&self, elements: &[usize]) -> Option<BoxCover> {
        /// The share of the area that slivers may have.
        const MOST_LEFT: f64 = 0.02;
        let whole = |&element: &usize| ElementPiece {
            element,
            corners: polygon::of_element(&self.problem.faces().element(element)),
        };
        let area_of =
            |pieces: &[ElementPiece]| pieces.iter().map(|piece| polygon::measure(&piece.corners)).sum::<f64>();
        let mut open = vec![self.fitted(elements.iter().map(whole).collect())];
        let area = area_of(&open[0].pieces);
        let mut cover = BoxCover { pads: Vec::new(), slivers: Vec::new() };
        for _ in 0..MOST_PATCHES {
            let Some(patch) = open.pop() else {
                return (area_of(&cover.slivers) <= MOST_LEFT * area).then_some(cover);
            };
            if patch.is_free() {
                match self.cheaper_parts(&patch, LOOKAHEAD) {
                    Some(parts) => open.extend(parts),
                    None => cover.pads.push(patch.pad(1.0)),
                }
                continue;
            }
            let (slivers, rest): (Vec<PieceGroup>, _) =
                self.peel(&patch).into_iter().partition(|half| self.is_sliver(half));
            for half in rest {
                // The last strip reaches across, so that `φ` is a half where the two entries meet, and they share the
                // flux there.
                if !slivers.is_empty() && half.is_free() && half.gap <= 2.0 * NARROWEST {
                    cover.pads.push(half.pad(2.0));
                } else {
                    open.push(half);
                }
            }
            cover.slivers.extend(slivers.into_iter().flat_map(|sliver| sliver.pieces));
        }
        None
    }
}

/// Of a stated entry with these elements. None if it lies against another for too much of its area.
///
/// Noise grows with the conductivity where `φ` falls. So if they can, the pads take in the good conductors that the
/// entry lies on, and keep out of the others.
pub fn cover(problem: &Problem, entry: usize, elements: &[usize]) -> Option<BoxCover> {
    let is_other = |face: usize| problem.is_dirichlet(face) && problem.entry_of(face) != Some(entry);
    let plain = Coverer { problem, is_obstacle: &is_other }.cover(elements)?;
    let Some(good) =
        GoodConductors::around(problem, elements).filter(|good| !good.own.iter().any(|&face| is_other(face)))
    else {
        return Some(plain);
    };
    let taken: Vec<usize> = elements.iter().chain(&good.own).copied().collect();
    let wider = Coverer { problem, is_obstacle: &|face| is_other(face) || good.others.contains(&face) }.cover(&taken);
    let noise = |cover: &BoxCover| cover.pads.iter().map(|pad| pad.support().area() / pad.reach).sum::<f64>();
    wider.filter(|wider| wider.slivers.is_empty() && noise(wider) < good.conductivity * noise(&plain)).or(Some(plain))
}

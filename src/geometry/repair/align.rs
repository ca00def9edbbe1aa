//! In a mesh of boxes, all faces lie across the axes. Faces that are within the file's precision of each other can then
//! be put in one plane exactly. That never goes wrong, where cutting with a coarse tolerance can.

use glam::DVec3;
use rustc_hash::FxHashMap;

use super::precision::FINEST;
use super::stitch::weld_near;
use crate::geometry::element::Element;
use crate::geometry::surface::Surface;

/// Boxes that are aligned are cut with this tolerance. The diagonals of their faces pass very near to corners by
/// chance, and a coarser one would bend the cuts there.
pub const EXACT: f64 = 1e-10;
/// A rounded file has gaps of just the tolerance, which rounding must not decide.
const MARGIN: f64 = 1.01;
/// What is left to the cuts is this share of the tolerance.
const SHARE_LEFT: f64 = 0.1;
/// A mesh is drawn to its last digit if at least so many of its planes are within so many tolerances of the next, and
/// yet further apart than rounding would leave them.
const LEAST_FINE_GAPS: usize = 12;
const FINE_GAP: f64 = 10.0;

/// The planes of a mesh of boxes.
pub struct Planes {
    /// By axis, in rising order.
    levels: [Vec<f64>; 3],
    tolerance: f64,
}

fn axis_of(element: &Element) -> Option<usize> {
    let [min, max] = element.bounds();
    (0..element.dimension).find(|&axis| min[axis] == max[axis])
}

impl Planes {
    /// None if the surface is not made of boxes.
    pub fn of(surface: &Surface, tolerance: f64) -> Option<Self> {
        let mut levels: [Vec<f64>; 3] = Default::default();
        for element in (0..surface.elements.len()).map(|index| surface.element(index)) {
            let axis = axis_of(&element)?;
            levels[axis].push(element.corners[0][axis]);
        }
        for levels in &mut levels {
            levels.sort_by(f64::total_cmp);
            levels.dedup();
        }
        Some(Self { levels, tolerance })
    }

    /// Whether a gap of one digit may well be meant, as in a chip that is drawn on a grid.
    pub fn is_finely_drawn(&self) -> bool {
        let gaps = self.levels.iter().flat_map(|levels| levels.windows(2)).map(|pair| pair[1] - pair[0]);
        let fine = MARGIN * self.tolerance..FINE_GAP * self.tolerance;
        gaps.filter(|gap| fine.contains(gap)).count() >= LEAST_FINE_GAPS
    }

    /// Joins all planes that are within the tolerance of each other. Gives the tolerance that is still needed.
    pub fn join_all(&self, surface: &mut Surface) -> f64 {
        for axis in 0..surface.dimension {
            let mut rising: Vec<&mut f64> = surface.points.iter_mut().map(|point| &mut point[axis]).collect();
            rising.sort_by(|a, b| a.total_cmp(b));
            let mut plane = f64::NEG_INFINITY;
            for coordinate in rising {
                plane = if *coordinate - plane > MARGIN * self.tolerance { *coordinate } else { plane };
                *coordinate = plane;
            }
        }
        weld(surface, FINEST.max(SHARE_LEFT * self.tolerance))
    }

    /// The levels of the two sides of an empty slit, if one lies next to the middle of an element.
    fn slit_beside(&self, element: &Element, axis: usize, is_solid: &impl Fn(DVec3) -> bool) -> Option<[f64; 2]> {
        let levels = &self.levels[axis];
        let own = element.corners[0][axis];
        let is_solid_at = |level: f64| {
            let mut point = element.centre();
            point[axis] = level;
            is_solid(point)
        };
        let first = levels.partition_point(|&level| level < own - MARGIN * self.tolerance);
        let near = levels[first..].iter().take_while(|&&level| level <= own + MARGIN * self.tolerance);
        let mut slits = near.filter(|&&level| level != own).map(|&level| [own.min(level), own.max(level)]);
        slits.find(|&[low, high]| {
            !is_solid_at(low.midpoint(high)) && is_solid_at(low - FINEST) && is_solid_at(high + FINEST)
        })
    }

    /// The same for only those that leave an empty slit between two solids.
    pub fn join_at_slits(&self, surface: &mut Surface, is_solid: impl Fn(&Surface, DVec3) -> bool) -> f64 {
        // By axis: the bits of each level that moves, and where to.
        let mut moves: [FxHashMap<u64, f64>; 3] = Default::default();
        for element in (0..surface.elements.len()).map(|index| surface.element(index)) {
            let Some(axis) = axis_of(&element) else { continue };
            let slit = self.slit_beside(&element, axis, &|point| is_solid(surface, point));
            moves[axis].extend(slit.map(|[low, high]| (high.to_bits(), low)));
        }
        for point in &mut surface.points {
            for (axis, moves) in moves.iter().enumerate() {
                while let Some(&lower) = moves.get(&point[axis].to_bits()) {
                    point[axis] = lower;
                }
            }
        }
        weld(surface, FINEST)
    }
}

/// Gives the tolerance back.
fn weld(surface: &mut Surface, tolerance: f64) -> f64 {
    surface.repairs.welded += weld_near(surface, (0..surface.points.len() as u32).collect(), tolerance);
    tolerance
}

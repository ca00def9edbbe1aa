//! Builds the distance grid from the root down, each cell filtering its parent's candidates.
//!
//! The distance to one element is convex, so it lies above its tangent plane at the cell's centre. It
//! is also at least the height over the element's plane. These two facts decide which elements can be
//! nearest somewhere in the cell, and how much slack a slab needs to stay below all of them.

use glam::Vec3;
use rayon::prelude::*;

use super::cells::{CellIndex, Cube, Root};
use super::grid::{Detail, Grid, LIST, NORMAL_STEP, TREE, TRUST};
use super::packet::{Packed, Packet, plane_of};
use crate::math::simd::*;

/// Covers the rounding in a slab, and of points at the walls of a cell.
const ROUNDING: f32 = 1.2e-6;
/// A cell is fine enough when its slack is below this share of its distance...
const TIGHT: f32 = 0.06;
/// ...or below this share of the diagonal.
const NEGLIGIBLE: f32 = 2e-5;
/// Leaves with more candidates than this ask the tree.
const LONGEST_LIST: usize = 160;
/// Leaves share ready-made packets, up to this many bytes of them.
const PACKET_BYTES: usize = 48 << 20;

struct Builder<'a> {
    elements: &'a Packed,
    root: Root,
    /// Cells go deeper than this only where many elements crowd.
    depth: u32,
    crowded_depth: u32,
    reachable: &'a (dyn Fn(Vec3, u32) -> bool + Sync),
}

/// What the candidates look like from one cell.
struct CellView {
    distance: f32,
    nearest: u32,
    normal: Vec3,
    height: f32,
    slack: f32,
    /// The packets that hold candidates, and their lanes as bits.
    candidates: Vec<(u32, u16)>,
}

/// Leaves in depth-first order. A leaf's link is the length of its run in `ids`, or [`TREE`].
#[derive(Default)]
struct Leaves {
    cells: Vec<Cube>,
    slabs: Vec<[u32; 4]>,
    ids: Vec<u32>,
}

impl Grid {
    /// `reachable` guesses from a point and its nearest element whether walks can get there. Cells that
    /// they cannot stay coarse, so a wrong guess costs only time.
    pub fn new(
        elements: &Packed,
        root: Root,
        detail: Detail,
        reachable: &(dyn Fn(Vec3, u32) -> bool + Sync),
    ) -> Option<Self> {
        let is_wanted = detail != Detail::Tree && !elements.rows.is_empty();
        is_wanted.then(|| build(elements, root, detail, reachable))
    }
}

fn build(elements: &Packed, root: Root, detail: Detail, reachable: &(dyn Fn(Vec3, u32) -> bool + Sync)) -> Grid {
    let count = elements.rows.len() as f64;
    // The number of cells of the usual depth that the surface may pass through.
    let budget = if detail == Detail::Fine { (16.0 * count).clamp(6e3, 1.5e5) } else { count.clamp(400.0, 1e4) };
    let side = (elements.measure / budget).powf(1.0 / (root.dimension - 1) as f64);
    let depth = ((2.0 * f64::from(root.half) / side).log2().round() as u32).clamp(2, root.max_depth() - 2);
    let crowded_depth = if detail == Detail::Fine { root.max_depth() } else { depth };
    let builder = Builder { elements, root, depth, crowded_depth, reachable };
    let everything: Vec<(u32, u16)> = (0..elements.packets.len() as u32).map(|packet| (packet, u16::MAX)).collect();
    let parts = builder.split_in_parallel(Cube::default(), &everything, false);
    link(elements, root, parts)
}

impl Builder<'_> {
    fn split_in_parallel(&self, cell: Cube, candidates: &[(u32, u16)], is_reached: bool) -> Vec<Leaves> {
        let children: Vec<Cube> = cell.children(self.root.dimension).collect();
        let below = |child: Cube| {
            let (mut leaves, mut scratch) = (Leaves::default(), Vec::new());
            if child.depth < 3 || candidates.len() > 2048 {
                if let Some((survey, is_reached)) = self.visit(child, candidates, is_reached, &mut leaves, &mut scratch)
                {
                    drop(scratch);
                    return self.split_in_parallel(child, &survey.candidates, is_reached);
                }
            } else {
                self.descend(child, candidates, is_reached, &mut leaves, &mut scratch);
            }
            vec![leaves]
        };
        children.into_par_iter().flat_map_iter(below).collect()
    }

    fn descend(
        &self,
        cell: Cube,
        candidates: &[(u32, u16)],
        is_reached: bool,
        leaves: &mut Leaves,
        scratch: &mut Vec<[Row; 5]>,
    ) {
        if let Some((survey, is_reached)) = self.visit(cell, candidates, is_reached, leaves, scratch) {
            for child in cell.children(self.root.dimension) {
                self.descend(child, &survey.candidates, is_reached, leaves, scratch);
            }
        }
    }

    /// Makes the cell a leaf, or returns its survey and whether walks are known to reach all of it.
    fn visit(
        &self,
        cell: Cube,
        candidates: &[(u32, u16)],
        is_reached: bool,
        leaves: &mut Leaves,
        scratch: &mut Vec<[Row; 5]>,
    ) -> Option<(CellView, bool)> {
        let (centre, half) = (self.root.centre_of(cell), self.root.half_of(cell));
        let survey = vectorized!(simd => self.survey(simd, centre, half, candidates, scratch));
        let is_clear = survey.distance > half * (self.root.dimension as f32).sqrt();
        let is_idle = is_clear && !is_reached && !(self.reachable)(centre, survey.nearest);
        let least_bound = survey.height.abs() - half * survey.normal.abs().element_sum() - survey.slack;
        let needs_list = !is_idle && least_bound < (TRUST * survey.slack).max(0.012);
        let count: usize = survey.candidates.iter().map(|c| c.1.count_ones() as usize).sum();
        let is_loose = survey.slack > (TIGHT * survey.distance).max(NEGLIGIBLE);
        let deepest = match count {
            _ if !needs_list => self.depth - 1,
            0..=40 => self.depth,
            41..=LONGEST_LIST => self.depth + 1,
            _ if is_clear => self.depth + 1,
            _ => self.crowded_depth,
        };
        let is_crowded = needs_list && !is_clear && count > 40;
        if !is_idle && (is_loose || is_crowded) && cell.depth < deepest.min(self.crowded_depth) {
            return Some((survey, is_reached || is_clear));
        }
        let mut link = TREE;
        if needs_list && count <= LONGEST_LIST {
            let start = leaves.ids.len();
            for &(packet, lanes) in &survey.candidates {
                leaves.ids.extend(set_bits(lanes.into()).map(|lane| self.elements.packets[packet as usize].id(lane)));
            }
            link = (leaves.ids.len() - start) as u32;
        }
        let [x, y, z] = (survey.normal / NORMAL_STEP).round().to_array().map(|v| u32::from(v as i16 as u16));
        let slack = ((survey.slack + ROUNDING).to_bits() + 0xffff) & 0xffff_0000;
        leaves.cells.push(cell);
        leaves.slabs.push([x | y << 16, z | slack, (survey.height - survey.normal.dot(centre)).to_bits(), link]);
        None
    }

    #[inline(always)]
    fn survey<S: Simd>(
        &self,
        simd: S,
        centre: Vec3,
        half: f32,
        candidates: &[(u32, u16)],
        tangents: &mut Vec<[Row; 5]>,
    ) -> CellView {
        let (dimension, packets, point) = (self.root.dimension, &self.elements.packets, Points::splat(simd, centre));
        tangents.resize(candidates.len(), [Row::default(); 5]);
        let (mut distance, mut nearest) = (f32::INFINITY, (0, 0));
        for (at, (&(packet, _), tangent)) in candidates.iter().zip(tangents.iter_mut()).enumerate() {
            let packet = &packets[packet as usize];
            let offset = packet.offset(simd, point, dimension);
            let length = offset.dot(offset).sqrt();
            // Very close to an element its gradient is unreliable, and the plane 0 stands in.
            let usable = length.simd_gt(0.05 * half);
            let gradient = packet.in_unit_frame(simd, offset).times(usable.select(length.recip(), splat(simd, 0.0)));
            let values =
                [gradient.0[0], gradient.0[1], gradient.0[2], usable.select(length, splat(simd, 0.0)), offset.0[2]];
            for (row, value) in tangent.iter_mut().zip(values) {
                row.store(value);
            }
            let (least, lane) = least(length);
            if least < distance {
                (distance, nearest) = (least, (at, lane));
            }
        }
        let id = packets[candidates[nearest.0].0 as usize].id(nearest.1);
        let (normal, height) = if distance > 1.5 * half {
            (Vec3::from_array([0, 1, 2].map(|axis| tangents[nearest.0][axis].0[nearest.1])), distance)
        } else {
            plane_of(&self.elements.rows[id as usize], centre)
        };
        let normal = (normal / NORMAL_STEP).round().clamp(Vec3::splat(-32767.0), Vec3::splat(32767.0)) * NORMAL_STEP;
        let signs = Points::load(simd, &CORNER_SIGNS);
        let corners = point.along(signs, splat(simd, half));
        let ceiling =
            (Packet::repeat(simd, &self.elements.rows[id as usize]).squared_distance(simd, corners, dimension).sqrt()
                + ROUNDING)
                .to_array();
        let (ahead, behind) = (Points::splat(simd, normal), Points::splat(simd, -normal));
        let (mut slack, mut retained) = (splat(simd, 0.0), Vec::with_capacity(candidates.len().min(8)));
        for (&(packet, lanes), tangent) in candidates.iter().zip(tangents.iter()) {
            let (gradient, length, level) = (Points::load(simd, tangent), tangent[3].load(simd), tangent[4].load(simd));
            let [x, y, z] = gradient.times(splat(simd, half)).0;
            let mut can_be_nearest = Mask::splat(simd, false);
            for (corner, across) in [-x - y, x - y, y - x, x + y].into_iter().enumerate() {
                let upper = if dimension == 3 { corner + 4 } else { corner };
                can_be_nearest = can_be_nearest
                    | (length + across - z).simd_le(ceiling[corner])
                    | (length + across + z).simd_le(ceiling[upper]);
            }
            let lanes = can_be_nearest.to_bitmask() as u16 & lanes;
            if lanes != 0 {
                retained.push((packet, lanes));
                let normals = packets[packet as usize].normals(simd);
                let over_tangent = ahead
                    .minus(gradient)
                    .abs_sum()
                    .mul_add(half, height)
                    .max(behind.minus(gradient).abs_sum().mul_add(half, -height))
                    - length;
                let over_plane = ahead
                    .minus(normals)
                    .abs_sum()
                    .mul_add(half, (level - height).abs())
                    .min(behind.minus(normals).abs_sum().mul_add(half, (level + height).abs()));
                slack = Mask::from_bitmask(simd, lanes.into()).select(slack.max(over_tangent.min(over_plane)), slack);
            }
        }
        CellView { distance, nearest: id, normal, height, slack: slack.reduce_max(), candidates: retained }
    }
}

/// The signs of a cube's eight corners, twice over.
const CORNER_SIGNS: [Row; 3] = {
    let mut signs = [Row([-1.0; LANES]); 3];
    let mut i = 0;
    while i < 3 * LANES {
        if (i % LANES) >> (i / LANES) & 1 == 1 {
            signs[i / LANES].0[i % LANES] = 1.0;
        }
        i += 1;
    }
    signs
};

/// Joins the leaves. Neighbours whose candidates together fit one packet share it.
fn link(elements: &Packed, root: Root, parts: Vec<Leaves>) -> Grid {
    let most_packets = if elements.rows.len() > 100_000 { 0 } else { PACKET_BYTES / size_of::<Packet>() };
    let (count, ids): (usize, usize) =
        parts.iter().fold((0, 0), |sum, part| (sum.0 + part.cells.len(), sum.1 + part.ids.len()));
    let (mut cells, mut slabs) = (Vec::with_capacity(count), Vec::with_capacity(count));
    let mut lists = Vec::with_capacity(if most_packets == 0 { count + ids } else { 0 });
    let mut shared: Vec<Vec<u32>> = Vec::new();
    for part in parts {
        let mut ids = &part.ids[..];
        for mut slab in part.slabs {
            if slab[3] != TREE {
                let own = ids.split_off(..slab[3] as usize).unwrap_or_default();
                let packet = (own.len() <= LANES && shared.len() < most_packets).then(|| share(&mut shared, own));
                slab[3] = packet.unwrap_or_else(|| {
                    let start = lists.len() as u32;
                    lists.push(own.len() as u32);
                    lists.extend(own);
                    LIST | start
                });
            }
            slabs.push(slab);
        }
        cells.extend(part.cells);
    }
    let packets = shared.iter().map(|ids| vectorized!(simd => Packet::gather(simd, &elements.rows, ids))).collect();
    Grid { index: CellIndex::new(root, &cells), slabs, packets, lists }
}

/// Adds `ids` to the recent packet that they lengthen least, or to a new one.
fn share(packets: &mut Vec<Vec<u32>>, ids: &[u32]) -> u32 {
    let missing = |packet: &Vec<u32>| ids.iter().filter(|id| !packet.contains(id)).count();
    let recent = (packets.len().saturating_sub(6)..packets.len()).rev().map(|at| (missing(&packets[at]), at));
    let best = recent.filter(|&(missing, at)| packets[at].len() + missing <= LANES).min_by_key(|&(missing, _)| missing);
    let at = best.map_or(packets.len(), |(_, at)| at);
    packets.resize(packets.len().max(at + 1), Vec::new());
    for id in ids {
        if !packets[at].contains(id) {
            packets[at].push(*id);
        }
    }
    at as u32
}

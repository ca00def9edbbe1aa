//! Radii for a batch of points: a bound from the grid, or the exact distance where that bound is loose.

use glam::Vec3;

use super::grid::{Grid, LIST, NORMAL_STEP, TREE, TRUST};
use super::packet::{Packed, Packet};
use crate::math::simd::*;

/// Taken off every radius, to cover rounding.
pub const MARGIN: f32 = 4e-7;

/// Radii for a batch of points, and the scratch space to find them in.
#[derive(Default)]
pub struct Radii {
    pub radius: Column,
    /// The points that are closer than the threshold, in rising order, each with its nearest element.
    pub close: Vec<(u32, u32)>,
    leaves: Column,
    slabs: Vec<[u32; 4]>,
    /// The points whose bound is loose, their leaves' links, and how many there are.
    pending: [Column; 2],
    loose: usize,
}

impl Radii {
    /// Finds a lower bound of the distance from each of the first `len` points to `elements`.
    /// Below `threshold` it is the distance itself, less [`MARGIN`].
    pub fn find(&mut self, elements: &Packed, grid: Option<&Grid>, points: &PointColumn, len: usize, threshold: f32) {
        self.find_bounds(grid, points, len, threshold);
        self.tighten(elements, grid, points, threshold);
    }

    /// The first half of [`find`](Self::find). A bound that is loose may be negative.
    pub fn find_bounds(&mut self, grid: Option<&Grid>, points: &PointColumn, len: usize, threshold: f32) {
        self.radius.reserve(len);
        self.pending.iter_mut().for_each(|column| column.reserve(len));
        self.loose = match grid {
            Some(grid) => vectorized!(simd => self.bound(simd, grid, points, len, threshold)),
            None => {
                self.pending[0].ints_mut()[..len].iter_mut().zip(0..).for_each(|(slot, index)| *slot = index);
                self.pending[1].ints_mut()[..len].fill(TREE);
                self.radius[..len].fill(0.0);
                len
            }
        };
    }

    /// Between the halves: leaves the bounds of the other points as they are.
    pub fn tighten_only(&mut self, is_wanted: impl Fn(usize) -> bool) {
        let [indices, links] = self.pending.each_mut().map(Column::ints_mut);
        let mut retained = 0;
        for at in 0..self.loose {
            indices[retained] = indices[at];
            links[retained] = links[at];
            retained += usize::from(is_wanted(indices[at] as usize));
        }
        self.loose = retained;
    }

    /// The second half.
    pub fn tighten(&mut self, elements: &Packed, grid: Option<&Grid>, points: &PointColumn, threshold: f32) {
        self.close.clear();
        vectorized!(simd => self.refine(simd, elements, grid, points, self.loose, threshold));
    }

    /// Writes the slabs' bounds, and lists the points for which those will not do.
    #[inline(always)]
    fn bound<S: Simd>(&mut self, simd: S, grid: &Grid, points: &PointColumn, len: usize, threshold: f32) -> usize {
        let rows = len.div_ceil(LANES);
        grid.index.locate(simd, points, rows, &mut self.leaves);
        let (slabs, half, mut count) = (&grid.slabs[..], grid.index.root.half, 0);
        self.slabs.clear();
        self.slabs.extend(self.leaves.ints()[..rows * LANES].iter().map(|&leaf| slabs[leaf as usize]));
        let lanes = Ints::load_array(simd, std::array::from_fn(|lane| lane as u32));
        for (row, gathered) in self.slabs.as_chunks::<LANES>().0.iter().enumerate() {
            let [xy, zs, offset, link] = split_words(simd, gathered.as_flattened());
            let normal = Points([signed_half(xy << 16), signed_half(xy), signed_half(zs << 16)]);
            let slack: Floats<S> = (zs & 0xffff_0000).bitcast();
            let point = points.load(simd, row);
            let radius = normal.dot(point).mul_add(NORMAL_STEP, offset.bitcast::<Floats<S>>()).abs() - slack;
            self.radius.rows[row].store(radius);
            let outside = point.0[0].abs().max(point.0[1].abs()).max(point.0[2].abs()).simd_gt(half);
            let bits = (radius.simd_lt((slack * TRUST).max(threshold)) | outside).to_bitmask() & live_bits(row, len);
            let exact = Mask::from_bitmask(simd, bits);
            self.pending[0].pack(count, (lanes + (row * LANES) as u32).bitcast(), exact);
            self.pending[1].pack(count, outside.select(Ints::splat(simd, TREE), link).bitcast(), exact);
            count += bits.count_ones() as usize;
        }
        count
    }

    #[inline(always)]
    fn refine<S: Simd>(
        &mut self,
        simd: S,
        elements: &Packed,
        grid: Option<&Grid>,
        points: &PointColumn,
        count: usize,
        threshold: f32,
    ) {
        let (packets, lists) = grid.map_or((&[][..], &[][..]), |grid| (&grid.packets[..], &grid.lists[..]));
        let (indices, links, dimension) =
            (&self.pending[0].ints()[..count], &self.pending[1].ints()[..count], elements.dimension);
        let list = |link: u32| {
            let start = (link - LIST) as usize;
            &lists[start + 1..][..lists[start] as usize]
        };
        let (radii, mut close) = (&mut *self.radius, 0);
        self.close.resize(count, (0, 0));
        for (at, (&index, &link)) in indices.iter().zip(links).enumerate() {
            match links.get(at + 4) {
                Some(&ahead) if ahead < LIST => packets[ahead as usize].prefetch(dimension),
                Some(&TREE) | None => {}
                Some(&ahead) => {
                    list(ahead).iter().for_each(|&id| prefetch(&elements.rows[id as usize]));
                    links.get(at + 10).and_then(|&far| lists.get((far ^ LIST) as usize)).map(prefetch);
                }
            }
            let point = points.get(index as usize);
            let (distance, id) = if link < LIST {
                nearest_in(simd, &packets[link as usize], point, dimension)
            } else if link == TREE {
                elements.nearest(simd, point)
            } else {
                let mut best = (f32::INFINITY, 0);
                for ids in list(link).chunks(LANES) {
                    let found = nearest_in(simd, &Packet::gather(simd, &elements.rows, ids), point, dimension);
                    best = if found.0 < best.0 { found } else { best };
                }
                best
            };
            radii[index as usize] = less_margin(distance);
            // Written either way, since a branch here would be a coin toss.
            self.close[close] = (index, id);
            close += usize::from(distance < threshold);
        }
        self.close.truncate(close);
    }
}

#[inline(always)]
pub fn less_margin(distance: f32) -> f32 {
    (distance * (1.0 - 4.0 * f32::EPSILON) - MARGIN).max(0.0)
}

#[inline(always)]
pub(super) fn nearest_in<S: Simd>(simd: S, packet: &Packet, point: Vec3, dimension: usize) -> (f32, u32) {
    let (squared, lane) = least(packet.squared_distance(simd, Points::splat(simd, point), dimension));
    (squared.sqrt(), packet.id(lane))
}

/// The upper sixteen bits, as a signed number.
#[inline(always)]
fn signed_half<S: Simd>(word: Ints<S>) -> Floats<S> {
    (word.cast_signed() >> 16).to_float()
}

/// Sixteen records of four words become four vectors.
#[inline(always)]
fn split_words<S: Simd>(simd: S, words: &[u32]) -> [Ints<S>; 4] {
    let (a, b) = Ints::from_slice(simd, &words[..16]).deinterleave(Ints::from_slice(simd, &words[16..32]));
    let (c, d) = Ints::from_slice(simd, &words[32..48]).deinterleave(Ints::from_slice(simd, &words[48..]));
    let ((first, third), (second, fourth)) = (a.deinterleave(c), b.deinterleave(d));
    [first, second, third, fourth]
}

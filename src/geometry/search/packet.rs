//! Sixteen elements side by side, each in a frame of its own.
//!
//! In that frame a triangle has the corners (0, 0), (b, 0) and (cx, cy) with cy > 0, a segment
//! the first two of them, and the third coordinate is the height over its front.

use glam::{DVec3, Vec3};
use rayon::prelude::*;

use crate::geometry::element::Element;
use crate::geometry::tree::Tree;
use crate::math::simd::*;

const ALONG: usize = 0;
const ACROSS: usize = 4;
const NORMAL: usize = 8;
const B: usize = 12;
const CX: usize = 13;
const CY: usize = 14;
const ID: usize = 15;

/// Rays stop this far in front of a wall, and walls are this much wider than their elements.
/// It is some twenty times the rounding of `f32`, so no ray slips between two elements.
pub const SKIN: f32 = 2e-6;

/// The sixteen numbers that describe one element.
pub fn describe(element: &Element, id: u32) -> Row {
    let mut corners = element.corners;
    let normal = element.area_normal().normalize_or_zero();
    if element.dimension == 3 {
        // With the longest side as the base, the apex lies over it, which keeps slivers accurate.
        let side = |i: usize| corners[i].distance_squared(corners[(i + 1) % 3]);
        let longest = (0..3).max_by(|&i, &j| side(i).total_cmp(&side(j))).unwrap_or(0);
        corners.rotate_left(longest);
    }
    let [a, b, c] = corners;
    let along = (b - a).normalize_or_zero();
    let across = if element.dimension == 3 { normal.cross(along) } else { DVec3::ZERO };
    let mut row = Row::default();
    for (start, axis) in [(ALONG, along), (ACROSS, across), (NORMAL, normal)] {
        row.0[start..start + 4].copy_from_slice(&axis.extend(-axis.dot(a)).as_vec4().to_array());
    }
    row.0[B..].copy_from_slice(&[
        a.distance(b) as f32,
        (c - a).dot(along) as f32,
        ((c - a).dot(across) as f32).max(1e-15),
        f32::from_bits(id),
    ]);
    row
}

/// The unit normal of a described element, and the height of `point` over it.
#[inline(always)]
pub fn plane_of(row: &Row, point: Vec3) -> (Vec3, f32) {
    let normal = Vec3::from_slice(&row.0[NORMAL..]);
    (normal, normal.dot(point) + row.0[NORMAL + 3])
}

#[derive(Clone, Copy)]
pub struct Packet([Row; LANES]);

impl Packet {
    /// Packs up to sixteen described elements. Spare lanes repeat the last.
    #[inline(always)]
    pub fn gather<S: Simd>(simd: S, rows: &[Row], ids: &[u32]) -> Self {
        let mut lanes = [splat(simd, 0.0); LANES];
        for (lane, values) in lanes.iter_mut().enumerate() {
            *values = rows[ids[lane.min(ids.len() - 1)] as usize].load(simd);
        }
        let mut packet = Self([Row::default(); LANES]);
        for (row, values) in packet.0.iter_mut().zip(transpose(lanes)) {
            row.store(values);
        }
        packet
    }

    /// One element in every lane.
    #[inline(always)]
    pub fn repeat<S: Simd>(simd: S, element: &Row) -> Self {
        let mut packet = Self([Row::default(); LANES]);
        for (row, value) in packet.0.iter_mut().zip(element.0) {
            row.store(splat(simd, value));
        }
        packet
    }

    #[inline(always)]
    pub fn id(&self, lane: usize) -> u32 {
        self.0[ID].0[lane].to_bits()
    }

    #[inline(always)]
    pub fn prefetch(&self, dimension: usize) {
        for row in [ALONG, ALONG + 1, ALONG + 3, NORMAL, NORMAL + 1, NORMAL + 3, B, ID] {
            prefetch(&self.0[row]);
        }
        if dimension == 3 {
            for row in [ALONG + 2, ACROSS, ACROSS + 1, ACROSS + 2, ACROSS + 3, NORMAL + 2, CX, CY] {
                prefetch(&self.0[row]);
            }
        }
    }

    #[inline(always)]
    pub fn normals<S: Simd>(&self, simd: S) -> Points<S> {
        Points::load(simd, &self.0[NORMAL..])
    }

    #[inline(always)]
    fn coordinate<S: Simd>(&self, simd: S, axis: usize, point: Points<S>, dimension: usize) -> Floats<S> {
        let mut sum = self.0[axis + 3].load(simd);
        if dimension == 3 {
            sum = self.0[axis + 2].load(simd).mul_add(point.0[2], sum);
        }
        self.0[axis].load(simd).mul_add(point.0[0], self.0[axis + 1].load(simd).mul_add(point.0[1], sum))
    }

    #[inline(always)]
    pub fn heights<S: Simd>(&self, simd: S, point: Points<S>, dimension: usize) -> Floats<S> {
        self.coordinate(simd, NORMAL, point, dimension)
    }

    /// A vector's part along one axis of each element.
    #[inline(always)]
    fn part<S: Simd>(&self, simd: S, axis: usize, vector: Points<S>, dimension: usize) -> Floats<S> {
        let in_plane = self.0[axis].load(simd).mul_add(vector.0[0], self.0[axis + 1].load(simd) * vector.0[1]);
        if dimension == 3 { self.0[axis + 2].load(simd).mul_add(vector.0[2], in_plane) } else { in_plane }
    }

    /// The step from each element's closest point to `point`, in the element's frame.
    #[inline(always)]
    pub fn offset<S: Simd>(&self, simd: S, point: Points<S>, dimension: usize) -> Points<S> {
        let (zero, b) = (splat(simd, 0.0), self.0[B].load(simd));
        let (u, height) =
            (self.coordinate(simd, ALONG, point, dimension), self.coordinate(simd, NORMAL, point, dimension));
        let past_base = u - u.max(zero).min(b);
        if dimension == 2 {
            return Points([past_base, zero, height]);
        }
        let (v, cx, cy) =
            (self.coordinate(simd, ACROSS, point, dimension), self.0[CX].load(simd), self.0[CY].load(simd));
        // The base is the longest side, so below it the closest point is on the base.
        let [left, right] = [from_side(u, v, cx, cy), from_side(u - b, v, cx - b, cy)];
        let inside = (cy * u).simd_ge(cx * v) & (cy * (u - b)).simd_le((cx - b) * v);
        let take_left =
            left[0].mul_add(left[0], left[1] * left[1]).simd_lt(right[0].mul_add(right[0], right[1] * right[1]));
        let above = [
            inside.select(zero, take_left.select(left[0], right[0])),
            inside.select(zero, take_left.select(left[1], right[1])),
        ];
        let below = v.simd_le(zero);
        Points([below.select(past_base, above[0]), below.select(v, above[1]), height])
    }

    #[inline(always)]
    pub fn squared_distance<S: Simd>(&self, simd: S, point: Points<S>, dimension: usize) -> Floats<S> {
        let offset = self.offset(simd, point, dimension);
        offset.dot(offset)
    }

    /// The least and the greatest height of each element's corners over a plane, given the origin's height over it.
    #[inline(always)]
    pub fn heights_over<S: Simd>(&self, simd: S, normal: Vec3, level: f32, dimension: usize) -> [Floats<S>; 2] {
        let normal = Points::splat(simd, normal);
        let along = Points::load(simd, &self.0[ALONG..]).dot(normal);
        let up = self.normals(simd).dot(normal);
        let mut first = splat(simd, level) - along * self.0[ALONG + 3].load(simd) - up * self.0[NORMAL + 3].load(simd);
        let mut to_third = splat(simd, 0.0);
        if dimension == 3 {
            let across = Points::load(simd, &self.0[ACROSS..]).dot(normal);
            first -= across * self.0[ACROSS + 3].load(simd);
            to_third = along.mul_add(self.0[CX].load(simd), across * self.0[CY].load(simd));
        }
        let to_second = along * self.0[B].load(simd);
        [first + to_second.min(to_third).min(0.0), first + to_second.max(to_third).max(0.0)]
    }

    /// Turns vectors from the elements' frames into the unit frame.
    #[inline(always)]
    pub fn in_unit_frame<S: Simd>(&self, simd: S, local: Points<S>) -> Points<S> {
        let along = Points::load(simd, &self.0[ALONG..]).times(local.0[0]);
        along.along(Points::load(simd, &self.0[ACROSS..]), local.0[1]).along(self.normals(simd), local.0[2])
    }

    /// Where a ray that comes from the front first meets each element's skin, or infinity.
    #[inline(always)]
    pub fn hit<S: Simd>(&self, simd: S, origin: Points<S>, direction: Points<S>, dimension: usize) -> Floats<S> {
        let height = self.coordinate(simd, NORMAL, origin, dimension);
        let descent = -self.part(simd, NORMAL, direction, dimension);
        let per_height = descent.max(1e-20).recip();
        let mut span = [((height - SKIN) * per_height).max(0.0), (height + 0.25 * SKIN) * per_height];
        let (u, du) = (self.coordinate(simd, ALONG, origin, dimension), self.part(simd, ALONG, direction, dimension));
        let b = self.0[B].load(simd);
        clip(&mut span, u, du);
        clip(&mut span, b - u, -du);
        if dimension == 3 {
            let (v, dv) =
                (self.coordinate(simd, ACROSS, origin, dimension), self.part(simd, ACROSS, direction, dimension));
            let (cx, cy) = (self.0[CX].load(simd), self.0[CY].load(simd));
            let [left, right] = [(cx.abs() + cy).recip(), ((b - cx).abs() + cy).recip()];
            clip(&mut span, v, dv);
            clip(&mut span, (cy * u - cx * v) * left, (cy * du - cx * dv) * left);
            clip(&mut span, (cy * (b - u) + (cx - b) * v) * right, ((cx - b) * dv - cy * du) * right);
        }
        (descent.simd_gt(0.0) & span[0].simd_le(span[1])).select(span[0], splat(simd, f32::INFINITY))
    }
}

/// The step to (u, v) from the closest point of the side from the origin to (x, y).
#[inline(always)]
fn from_side<S: Simd>(u: Floats<S>, v: Floats<S>, x: Floats<S>, y: Floats<S>) -> [Floats<S>; 2] {
    let along = (u.mul_add(x, v * y) / x.mul_add(x, y * y)).max(0.0).min(1.0);
    [u - along * x, v - along * y]
}

/// Narrows a span of t to where `value + t * slope >= -SKIN`.
#[inline(always)]
fn clip<S: Simd>(span: &mut [Floats<S>; 2], value: Floats<S>, slope: Floats<S>) {
    let rising = slope.simd_ge(0.0);
    let crossing = (value + SKIN) / slope.abs().max(1e-20);
    *span = [rising.select(span[0].max(-crossing), span[0]), rising.select(span[1], span[1].min(crossing))];
}

/// A set of elements, ready for vector queries. They keep the numbers they came with.
pub struct Packed {
    pub dimension: usize,
    pub rows: Vec<Row>,
    /// One for each group of the tree.
    pub packets: Vec<Packet>,
    pub tree: Tree,
    /// Their total area or length.
    pub measure: f64,
}

impl Packed {
    pub fn new(count: usize, dimension: usize, element: impl Fn(usize) -> Element + Sync) -> Self {
        let (rows, tree): (Vec<Row>, Tree) = rayon::join(
            || (0..count).into_par_iter().with_min_len(4096).map(|id| describe(&element(id), id as u32)).collect(),
            || Tree::new(count, |id| element(id).bounds()),
        );
        let packets = tree.groups().map(|ids| vectorized!(simd => Packet::gather(simd, &rows, ids))).collect();
        Self { dimension, rows, packets, tree, measure: (0..count).map(|id| element(id).measure()).sum() }
    }

    /// The distance to the nearest element, and its number. With no elements, the distance is huge.
    #[inline(always)]
    pub fn nearest<S: Simd>(&self, simd: S, point: Vec3) -> (f32, u32) {
        let (point, mut id) = (Points::splat(simd, point), 0);
        let squared = self.tree.search(
            simd,
            f32::INFINITY,
            #[inline(always)]
            |boxes| boxes.squared_distance(simd, point),
            #[inline(always)]
            |group, best| {
                let packet = &self.packets[group];
                let (squared, lane) = least(packet.squared_distance(simd, point, self.dimension));
                if squared < best {
                    id = packet.id(lane);
                }
                squared.min(best)
            },
        );
        (squared.sqrt(), id)
    }
}

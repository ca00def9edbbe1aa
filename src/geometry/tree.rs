//! A tree of boxes with sixteen children to a node, so that one vector tests a whole node.
//!
//! Items are sorted in space and cut into *groups* of sixteen, which are the leaves. Node `i` of a
//! level holds the boxes of children `16 i ..` of the level below, so the tree needs no pointers.

use std::cell::Cell;

use glam::{DVec3, Vec3};

use crate::math::simd::*;

/// Covers the rounding of `f32` boxes and of the tests against them, and the thickness of walls.
const PADDING: f32 = 5e-6;
/// Enough for 16^7 items.
const MAX_LEVELS: usize = 6;

/// Sixteen boxes. Unused lanes hold a point very far away.
#[derive(Clone, Copy)]
pub struct Boxes {
    min: [Row; 3],
    max: [Row; 3],
}

impl Boxes {
    fn new(boxes: &[[Vec3; 2]]) -> Self {
        let corner = |side: usize| {
            [0, 1, 2].map(|axis| Row(std::array::from_fn(|lane| boxes.get(lane).map_or(1e18, |b| b[side][axis]))))
        };
        Self { min: corner(0), max: corner(1) }
    }

    #[inline(always)]
    pub fn squared_distance<S: Simd>(&self, simd: S, point: Points<S>) -> Floats<S> {
        let (below, above) =
            (Points::load(simd, &self.min).minus(point).0, point.minus(Points::load(simd, &self.max)).0);
        let gap =
            Points([below[0].max(above[0]).max(0.0), below[1].max(above[1]).max(0.0), below[2].max(above[2]).max(0.0)]);
        gap.dot(gap)
    }

    /// The distance from each box to the given one.
    #[inline(always)]
    fn gap<S: Simd>(&self, simd: S, [min, max]: [Vec3; 2]) -> Floats<S> {
        let mut square = splat(simd, 0.0);
        for axis in 0..3 {
            let gap = (self.min[axis].load(simd) - max[axis]).max(-self.max[axis].load(simd) + min[axis]).max(0.0);
            square = gap.mul_add(gap, square);
        }
        square.sqrt()
    }

    #[inline(always)]
    fn widened(mut self, by: f32) -> Self {
        self.min.iter_mut().flat_map(|row| &mut row.0).for_each(|low| *low -= by);
        self.max.iter_mut().flat_map(|row| &mut row.0).for_each(|high| *high += by);
        self
    }

    /// Where a ray enters each box, or infinity. `inverse` is 1 over its direction, and finite.
    #[inline(always)]
    pub fn entry<S: Simd>(&self, simd: S, origin: Points<S>, inverse: Points<S>) -> Floats<S> {
        let (mut enter, mut leave) = (splat(simd, 0.0), splat(simd, 1e15));
        for axis in 0..3 {
            let low = (self.min[axis].load(simd) - origin.0[axis]) * inverse.0[axis];
            let high = (self.max[axis].load(simd) - origin.0[axis]) * inverse.0[axis];
            enter = enter.max(low.min(high));
            leave = leave.min(low.max(high));
        }
        enter.simd_le(leave).select(enter, splat(simd, f32::INFINITY))
    }

    /// The widest of the three gaps along the axes between each box and a point.
    #[inline(always)]
    fn widest_gap<S: Simd>(&self, simd: S, point: Vec3) -> Floats<S> {
        let mut widest = splat(simd, 0.0);
        for axis in 0..3 {
            widest = widest.max(self.min[axis].load(simd) - point[axis]).max(-self.max[axis].load(simd) + point[axis]);
        }
        widest
    }

    /// 0 for the boxes that a line along some axis through the point meets, else infinity.
    #[inline(always)]
    fn on_axes<S: Simd>(&self, simd: S, point: Vec3) -> Floats<S> {
        let mut spans = [Mask::splat(simd, false); 3];
        for axis in 0..3 {
            spans[axis] =
                self.min[axis].load(simd).simd_le(point[axis]) & self.max[axis].load(simd).simd_ge(point[axis]);
        }
        let [x, y, z] = spans;
        ((x & y) | (y & z) | (z & x)).select(splat(simd, 0.0), splat(simd, f32::INFINITY))
    }

    /// 0 for the boxes that overlap the given one, else infinity.
    #[inline(always)]
    fn overlap<S: Simd>(&self, simd: S, [min, max]: [Vec3; 2]) -> Floats<S> {
        let mut apart = Mask::splat(simd, false);
        for axis in 0..3 {
            apart = apart | self.min[axis].load(simd).simd_gt(max[axis]) | self.max[axis].load(simd).simd_lt(min[axis]);
        }
        apart.select(splat(simd, f32::INFINITY), splat(simd, 0.0))
    }
}

#[derive(Clone, Default)]
pub struct Tree {
    /// `levels[0]` holds the boxes of the groups, and the last level is one node.
    levels: Vec<Vec<Boxes>>,
    /// By group: the boxes of its items.
    leaves: Vec<Boxes>,
    /// The items in spatial order.
    order: Vec<u32>,
}

impl Tree {
    /// `bounds` gives each item's box in the unit frame.
    pub fn new(count: usize, bounds: impl Fn(usize) -> [DVec3; 2]) -> Self {
        let padded = |item: usize| {
            let [min, max] = bounds(item);
            [min.as_vec3() - PADDING, max.as_vec3() + PADDING]
        };
        let mut centres: Vec<(Vec3, u32)> = (0..count).map(|item| (padded(item).iter().sum(), item as u32)).collect();
        sort_in_space(&mut centres);
        let order: Vec<u32> = centres.into_iter().map(|(_, item)| item).collect();
        let of_group = |group: &[u32]| {
            let items: Vec<[Vec3; 2]> = group.iter().map(|&item| padded(item as usize)).collect();
            (Boxes::new(&items), union(items.into_iter()))
        };
        let (leaves, mut boxes): (Vec<Boxes>, Vec<[Vec3; 2]>) = order.chunks(LANES).map(of_group).unzip();
        let mut levels = Vec::new();
        while boxes.len() > 1 {
            levels.push(boxes.chunks(LANES).map(Boxes::new).collect());
            boxes = boxes.chunks(LANES).map(|node| union(node.iter().copied())).collect();
        }
        Self { levels, leaves, order }
    }

    pub fn groups(&self) -> std::slice::Chunks<'_, u32> {
        self.order.chunks(LANES)
    }

    /// Visits the groups whose box costs less than `limit`, cheapest first on each level.
    /// `visit` takes a group and the limit, and returns the new limit. Unused lanes must cost 1e30 or more.
    #[inline(always)]
    pub fn search<S: Simd>(
        &self,
        simd: S,
        limit: f32,
        cost: impl Fn(&Boxes) -> Floats<S>,
        mut visit: impl FnMut(usize, f32) -> f32,
    ) -> f32 {
        let mut limit = limit.min(1e30);
        let Some(top) = self.levels.len().checked_sub(1) else {
            return if self.order.is_empty() { limit } else { visit(0, limit) };
        };
        let mut costs = [splat(simd, 0.0); MAX_LEVELS];
        let (mut level, mut node) = (top, 0);
        costs[top] = cost(&self.levels[top][0]);
        loop {
            let (cheapest, lane) = least(costs[level]);
            if cheapest < limit {
                costs[level] = Mask::from_bitmask(simd, 1 << lane).select(splat(simd, f32::INFINITY), costs[level]);
                let child = node * LANES + lane;
                if level == 0 {
                    limit = visit(child, limit);
                } else {
                    (level, node) = (level - 1, child);
                    costs[level] = cost(&self.levels[level][node]);
                }
            } else if level == top {
                return limit;
            } else {
                (level, node) = (level + 1, node / LANES);
            }
        }
    }

    /// The least `length` over the items that a ray may meet within `limit`, and its item.
    pub fn first_on_ray(
        &self,
        origin: DVec3,
        direction: DVec3,
        limit: f64,
        length: &dyn Fn(usize) -> Option<f64>,
    ) -> Option<(f64, usize)> {
        let inverse = direction.as_vec3().recip().clamp(Vec3::splat(-1e12), Vec3::splat(1e12));
        let mut first: Option<(f64, usize)> = None;
        let mut visit = |group: usize, _: f32| {
            for item in self.order[group * LANES..].iter().take(LANES).map(|&item| item as usize) {
                let best = first.map_or(limit, |(best, _)| best);
                first = length(item).filter(|&length| length < best).map(|length| (length, item)).or(first);
            }
            first.map_or(limit, |(best, _)| best) as f32 + PADDING
        };
        vectorized!(simd => {
            let origin = Points::splat(simd, origin.as_vec3());
            let inverse = Points::splat(simd, inverse);
            self.search(simd, limit as f32 + PADDING, #[inline(always)] |boxes| boxes.entry(simd, origin, inverse), &mut visit)
        });
        first
    }

    /// The least `distance` below `limit`, or else that. It takes an item and the least so far, and is the item's
    /// distance from something that lies within `bounds`.
    pub fn least_distance(&self, bounds: [DVec3; 2], limit: f64, distance: &dyn Fn(usize, f64) -> f64) -> f64 {
        let bounds = bounds.map(|corner| corner.as_vec3());
        let mut least = limit;
        let mut visit = |group: usize, _: f32| {
            for &item in self.order[group * LANES..].iter().take(LANES) {
                least = least.min(distance(item as usize, least));
            }
            least as f32
        };
        vectorized!(simd => self.search(simd, limit as f32, #[inline(always)] |boxes| boxes.gap(simd, bounds), &mut visit));
        least
    }

    /// Visits at least the items whose box comes within `reach` of a segment.
    pub fn each_along(&self, [from, to]: [DVec3; 2], reach: f64, visit: &mut dyn FnMut(usize)) {
        let inverse = (to - from).as_vec3().recip().clamp(Vec3::splat(-1e12), Vec3::splat(1e12));
        vectorized!(simd => {
            let origin = Points::splat(simd, from.as_vec3());
            let inverse = Points::splat(simd, inverse);
            let entry = inlined(#[inline(always)] |boxes: &Boxes| boxes.widened(reach as f32).entry(simd, origin, inverse));
            self.search(simd, 1.0, entry, #[inline(always)] |group, limit| {
                let lanes = entry(&self.leaves[group]).simd_le(limit).to_bitmask() & live_bits(group, self.order.len());
                set_bits(lanes).for_each(|lane| visit(self.order[group * LANES + lane] as usize));
                limit
            })
        });
    }

    /// Visits at least the items whose box overlaps the given one.
    pub fn each_near(&self, bounds: [DVec3; 2], visit: &mut dyn FnMut(usize)) {
        let bounds = bounds.map(|corner| corner.as_vec3().min(Vec3::splat(1e17)));
        vectorized!(simd => self.each_below_one(#[inline(always)] |boxes| boxes.overlap(simd, bounds), visit));
    }

    /// The same for those that one of the three lines along the axes through a point meets within the given box.
    pub fn each_on_axes(&self, point: DVec3, bounds: [DVec3; 2], visit: &mut dyn FnMut(usize)) {
        let bounds = bounds.map(|corner| corner.as_vec3());
        let point = point.as_vec3();
        vectorized!(simd => {
            self.each_below_one(#[inline(always)] |boxes| boxes.overlap(simd, bounds) + boxes.on_axes(simd, point), visit)
        });
    }

    /// Lets each item that may overlap a box around a point shrink that box. Near items tend to come first.
    pub fn shrink(&self, point: DVec3, bounds: &mut [DVec3; 2], mut clip: impl FnMut(usize, &mut [DVec3; 2])) {
        let centre = point.as_vec3();
        let rounded = Cell::new(bounds.map(|corner| corner.as_vec3()));
        let reach = |[min, max]: [Vec3; 2]| (centre - min).max(max - centre).max_element() + PADDING;
        vectorized!(simd => {
            let cost = inlined(#[inline(always)] |boxes: &Boxes| boxes.overlap(simd, rounded.get()) + boxes.widest_gap(simd, centre));
            self.search(simd, reach(rounded.get()), cost, #[inline(always)] |group, _| {
                let mut costs = cost(&self.leaves[group]);
                loop {
                    let (cheapest, lane) = least(costs);
                    if cheapest == f32::INFINITY {
                        return reach(rounded.get());
                    }
                    clip(self.order[group * LANES + lane] as usize, bounds);
                    rounded.set(bounds.map(|corner| corner.as_vec3()));
                    costs = Mask::from_bitmask(simd, 1 << lane).select(splat(simd, f32::INFINITY), costs);
                    costs += self.leaves[group].overlap(simd, rounded.get());
                }
            })
        });
    }

    /// Visits the items whose box costs less than 1, in spatial order.
    #[inline(always)]
    fn each_below_one<S: Simd>(&self, cost: impl Fn(&Boxes) -> Floats<S>, visit: &mut dyn FnMut(usize)) {
        let passing = inlined(
            #[inline(always)]
            |boxes: &Boxes| cost(boxes).simd_lt(1.0).to_bitmask(),
        );
        // By depth, with the groups at 0: the children that are still to be visited.
        let mut pending = [0; MAX_LEVELS + 1];
        let top = self.levels.len();
        let (mut depth, mut node) = (top, 0);
        let Some(root) = self.levels.last().unwrap_or(&self.leaves).first() else { return };
        pending[top] = passing(root);
        loop {
            if pending[depth] != 0 {
                let child = node * LANES + pending[depth].trailing_zeros() as usize;
                pending[depth] &= pending[depth] - 1;
                if depth == 0 {
                    visit(self.order[child] as usize);
                } else {
                    (depth, node) = (depth - 1, child);
                    pending[depth] =
                        passing(if depth == 0 { &self.leaves[node] } else { &self.levels[depth - 1][node] });
                }
            } else if depth == top {
                return;
            } else {
                (depth, node) = (depth + 1, node / LANES);
            }
        }
    }
}

/// A closure can be marked for inlining only where it is an argument.
#[inline(always)]
fn inlined<F>(closure: F) -> F {
    closure
}

fn union(boxes: impl Iterator<Item = [Vec3; 2]>) -> [Vec3; 2] {
    boxes.fold([Vec3::INFINITY, Vec3::NEG_INFINITY], |a, b| [a[0].min(b[0]), a[1].max(b[1])])
}

/// Splits along the longest axis at a power of two, so that every aligned run is compact.
fn sort_in_space(centres: &mut [(Vec3, u32)]) {
    if centres.len() <= LANES {
        return;
    }
    let [min, max] = union(centres.iter().map(|c| [c.0; 2]));
    let (axis, split) = ((max - min).max_position(), centres.len().next_power_of_two() / 2);
    centres.select_nth_unstable_by(split, |a, b| a.0[axis].total_cmp(&b.0[axis]));
    let (left, right) = centres.split_at_mut(split);
    if split >= 8192 {
        rayon::join(|| sort_in_space(left), || sort_in_space(right));
    } else {
        sort_in_space(left);
        sort_in_space(right);
    }
}

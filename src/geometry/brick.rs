//! A box that may be turned. In 2D its third axis is z, along which it has no extent.

use glam::{DMat3, DVec3};

use super::element::Element;
use super::frame::bounds_of;
use super::polygon::{self, Polygon};

#[derive(Clone, Copy, Debug)]
pub struct Brick {
    pub centre: DVec3,
    /// Its columns are unit vectors at right angles.
    pub axes: DMat3,
    /// Half of each side.
    pub half: DVec3,
    pub dimension: usize,
}

impl Brick {
    /// The least with these axes that holds the points.
    pub fn around(points: impl IntoIterator<Item = DVec3>, axes: DMat3, dimension: usize) -> Self {
        let to_local = axes.transpose();
        let [min, max] = bounds_of(points.into_iter().map(|point| to_local * point));
        Self { centre: axes * min.midpoint(max), axes, half: 0.5 * (max - min), dimension }
    }

    #[inline(always)]
    pub fn to_local(self, point: DVec3) -> DVec3 {
        self.axes.mul_transpose_vec3(point - self.centre)
    }

    /// The point at these shares of its sides.
    pub fn at(&self, shares: DVec3) -> DVec3 {
        self.centre + self.axes * ((2.0 * shares - 1.0) * self.half)
    }

    #[inline(always)]
    pub fn holds(&self, point: DVec3) -> bool {
        self.to_local(point).abs().cmple(self.half).all()
    }

    pub fn widened(self, by: f64) -> Self {
        Self { half: self.half + DVec3::new(by, by, if self.dimension == 3 { by } else { 0.0 }), ..self }
    }

    pub fn bounds(&self) -> [DVec3; 2] {
        let half = self.axes.abs() * self.half;
        [self.centre - half, self.centre + half]
    }

    pub fn volume(&self) -> f64 {
        (2.0 * self.half).to_array()[..self.dimension].iter().product()
    }

    /// The area of its faces, or in 2D the length of its sides.
    pub fn area(&self) -> f64 {
        let DVec3 { x, y, z } = self.half;
        if self.dimension == 3 { 8.0 * (x * y + y * z + z * x) } else { 4.0 * (x + y) }
    }

    /// Its axes by their number, the longest first.
    pub fn axes_by_length(&self) -> [usize; 3] {
        let mut order = [0, 1, 2];
        order.sort_by(|&a, &b| self.half[b].total_cmp(&self.half[a]));
        order
    }

    /// Slabs that do not overlap, and fill what widening it would add.
    pub fn rim(self, width: f64) -> impl Iterator<Item = Self> {
        let slab = move |axis: usize, sign: f64| {
            let mut half = self.half;
            (axis + 1..self.dimension).for_each(|later| half[later] += width);
            half[axis] = 0.5 * width;
            Self { centre: self.centre + sign * (self.half[axis] + 0.5 * width) * self.axes.col(axis), half, ..self }
        };
        (0..self.dimension).flat_map(move |axis| [slab(axis, -1.0), slab(axis, 1.0)])
    }

    /// The part of an element that lies in it.
    pub fn clip(&self, element: &Element) -> Polygon {
        let mut inside = polygon::of_element(element);
        for axis in 0..self.dimension {
            for normal in [self.axes.col(axis), -self.axes.col(axis)] {
                inside = polygon::clip(&inside, normal, normal.dot(self.centre) + self.half[axis]);
            }
        }
        inside
    }

    /// A lower bound of the distance to an element. It is nearly the distance itself, if that is below `limit`.
    pub fn gap_to(&self, element: &Element, limit: f64) -> f64 {
        /// Points of the two that are nearest to each other are sought in this many rounds.
        const ROUNDS: usize = 4;
        let element = Element { corners: element.corners.map(|corner| self.to_local(corner)), ..*element };
        let [min, max] = element.bounds();
        let by_bounds = (min - self.half).max(-self.half - max).max(DVec3::ZERO).length();
        if by_bounds >= limit {
            return by_bounds;
        }
        let along = |direction: DVec3| {
            let heights = DVec3::from(element.corners.map(|corner| corner.dot(direction)));
            heights.min_element().max(-heights.max_element()) - self.half.dot(direction.abs())
        };
        let mut foot = element.centre();
        for _ in 0..ROUNDS {
            foot = element.at(element.closest(foot.clamp(-self.half, self.half)));
        }
        let edges = polygon::edges(&element.corners[..self.dimension]).map(|[from, to]| to - from);
        let across_edges = edges.flat_map(|edge| DVec3::AXES.map(|axis| axis.cross(edge)));
        let directions = across_edges.chain([element.area_normal(), foot - foot.clamp(-self.half, self.half)]);
        directions.filter_map(DVec3::try_normalize).map(along).fold(by_bounds, f64::max)
    }
}

#[cfg(test)]
mod tests {
    use glam::DQuat;

    use super::*;
    use crate::math::random::{Key, Stream};

    #[test]
    fn the_gap_is_never_above_the_distance_and_seldom_far_below() {
        let mut random = Stream::new(Key(5));
        let mut point = || random.in_cube(3).as_dvec3();
        let mut loose = 0;
        for _ in 0..200 {
            let axes = DMat3::from_quat(DQuat::from_scaled_axis(3.0 * point()));
            let brick = Brick { centre: 2.0 * point(), axes, half: point().abs(), dimension: 3 };
            let element = Element { corners: [point(), point(), point()], dimension: 3 };
            let nearest_to = |at: DVec3| brick.centre + axes * brick.to_local(at).clamp(-brick.half, brick.half);
            let foot = (0..500).fold(element.centre(), |foot, _| element.at(element.closest(nearest_to(foot))));
            let distance = foot.distance(nearest_to(foot));
            let gap = brick.gap_to(&element, f64::INFINITY);
            assert!(gap <= distance + 1e-12, "{gap} {distance}");
            loose += usize::from(gap < 0.7 * distance - 1e-3);
            let rim: f64 = brick.rim(0.3).map(|slab| slab.volume()).sum();
            assert!((rim + brick.volume() - brick.widened(0.3).volume()).abs() < 1e-12);
        }
        assert!(loose < 10, "{loose}");
    }
}

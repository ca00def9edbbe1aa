//! Fills the outline of a cross-section with convex polygons, by sweeping a line across it.
//!
//! Between two successive corners of the outline lies a strip, which the edges cut into trapezoids. A trapezoid in the
//! solid extends the polygon to its left, as long as that stays convex. In 2D the cross-section is a line, and is swept
//! as one strip.

use glam::{DVec2, DVec3};

use super::polyhedron::Plane;
use crate::geometry::polygon::Polygon;

/// The sweep runs along no edge of a usual mesh.
const SWEEP_ANGLE: f64 = 0.412_310_562_561_766;
/// Edges that cross each other may shorten a strip this many times.
const MOST_CROSSINGS: usize = 16;

/// A piece of the outline. The cross-section lies to its left, as seen from above the plane. In 2D it is a point.
#[derive(Clone, Copy)]
pub struct Border {
    pub ends: [DVec3; 2],
    /// In 2D: whether the cross-section begins here, and does not end.
    pub begins: bool,
    /// False for one that only repeats others, to learn which polygons it touches.
    pub is_counted: bool,
}

#[derive(Default)]
pub struct Section {
    /// Counter-clockwise, as seen from above the plane.
    pub polygons: Vec<Polygon>,
    /// A polygon, a border, and the stretch along which they touch.
    pub rims: Vec<(u32, u32, [DVec3; 2])>,
    /// Two polygons, and the stretch along which they touch.
    pub joints: Vec<(u32, u32, [DVec3; 2])>,
}

/// A border in the plane's coordinates.
#[derive(Clone, Copy)]
struct Edge {
    left: DVec2,
    right: DVec2,
    /// Whether the cross-section lies on its side of greater y.
    is_floor: bool,
    /// What crossing it towards greater y adds to the winding number.
    winding: i32,
    /// The tolerance, as a difference in y.
    slack: f64,
    border: u32,
    /// Its latest entry in the rims.
    rim: Option<usize>,
}

impl Edge {
    #[inline(always)]
    fn y_at(&self, x: f64) -> f64 {
        if x >= self.right.x {
            return self.right.y;
        }
        self.left.y + (self.right.y - self.left.y) * ((x - self.left.x) / (self.right.x - self.left.x))
    }
}

/// An edge within one strip.
#[derive(Clone, Copy)]
struct Crossing {
    edge: usize,
    /// Its y at the left and at the right of the strip.
    ys: [f64; 2],
}

/// A convex polygon, as its floor and its ceiling from left to right.
struct Chains([Vec<DVec2>; 2]);

impl Chains {
    fn right_side(&self) -> [f64; 2] {
        self.0.each_ref().map(|chain| chain[chain.len() - 1].y)
    }

    /// Adds a corner to both chains, unless that would make it concave.
    fn extend(&mut self, corners: [DVec2; 2], tolerance: f64) -> bool {
        // How far the last corner would stand out from the polygon without it.
        let bulges = [0, 1].map(|side| {
            let [.., before, last] = self.0[side][..] else { return 0.0 };
            let sign = if side == 0 { 1.0 } else { -1.0 };
            sign * (last - before).perp_dot((corners[side] - before).normalize_or_zero())
        });
        if bulges.iter().any(|&bulge| bulge < -tolerance) {
            return false;
        }
        for ((chain, corner), bulge) in self.0.iter_mut().zip(corners).zip(bulges) {
            chain.pop_if(|_| bulge <= tolerance);
            chain.push(corner);
        }
        true
    }
}

struct Sweep {
    dimension: usize,
    origin: DVec3,
    axes: [DVec3; 2],
    tolerance: f64,
    edges: Vec<Edge>,
    chains: Vec<Chains>,
    /// The polygons that reach the sweep line, from low y to high, with their sides there.
    open: Vec<(usize, [f64; 2])>,
    section: Section,
}

/// Moves the end of each segment to the nearest start that is still free, so that rounding and cracks leave no gap.
fn close_loops(segments: &mut [[DVec2; 2]]) {
    let mut starts: Vec<DVec2> = segments.iter().map(|segment| segment[0]).collect();
    starts.sort_unstable_by(|a, b| a.x.total_cmp(&b.x));
    let mut is_taken = vec![false; starts.len()];
    let mut loose: Vec<&mut DVec2> = segments.iter_mut().map(|segment| &mut segment[1]).collect();
    // Ends that have a start close by go first, so that a wide crack takes none of theirs.
    for reach in [0.0, 1e-12, 1e-9, 1e-6, f64::INFINITY] {
        loose.retain_mut(|end| {
            let at = starts.partition_point(|start| start.x < end.x);
            let mut nearest = None;
            let mut least: f64 = reach;
            let mut look = |index: usize| {
                let distance = starts[index].distance(**end);
                if !is_taken[index] && distance <= least {
                    nearest = Some(index);
                    least = distance;
                }
                (starts[index].x - end.x).abs() <= least
            };
            let _ = (at..starts.len()).all(&mut look);
            let _ = (0..at).rev().all(&mut look);
            let Some(index) = nearest else { return true };
            is_taken[index] = true;
            **end = starts[index];
            false
        });
    }
}

impl Sweep {
    fn new(plane: &Plane, borders: &[Border], dimension: usize, tolerance: f64) -> Self {
        let normal = plane.normal();
        let axes = if dimension == 3 {
            let (first, second) = normal.any_orthonormal_pair();
            let along = SWEEP_ANGLE.cos() * first + SWEEP_ANGLE.sin() * second;
            [along, normal.cross(along)]
        } else {
            [DVec3::ZERO, DVec3::Z.cross(normal)]
        };
        let origin = plane.project(borders[0].ends[0]);
        let flat = |point: DVec3| DVec2::from(axes.map(|axis| axis.dot(point - origin)));
        let segment = |border: &Border| match border.ends.map(flat) {
            ends if dimension == 3 => ends,
            [at, _] if border.begins => [at, at + DVec2::X],
            [at, _] => [at + DVec2::X, at],
        };
        let mut order: Vec<usize> = (0..borders.len()).collect();
        order.sort_by_key(|&border| !borders[border].is_counted);
        let mut segments: Vec<[DVec2; 2]> = order.iter().map(|&border| segment(&borders[border])).collect();
        if dimension == 3 {
            close_loops(&mut segments[..order.partition_point(|&border| borders[border].is_counted)]);
        }
        let edge = |([from, to], border): ([DVec2; 2], usize)| {
            let is_floor = from.x < to.x;
            Edge {
                left: if is_floor { from } else { to },
                right: if is_floor { to } else { from },
                is_floor,
                winding: i32::from(borders[border].is_counted) * if is_floor { 1 } else { -1 },
                slack: plane.tolerance * from.distance(to) / (to.x - from.x).abs(),
                border: border as u32,
                rim: None,
            }
        };
        let mut edges: Vec<Edge> = segments.into_iter().zip(order).filter(|([a, b], _)| a.x != b.x).map(edge).collect();
        edges.sort_by(|a, b| a.left.x.total_cmp(&b.left.x));
        let section = Section::default();
        Self { dimension, origin, axes, tolerance, edges, chains: Vec::new(), open: Vec::new(), section }
    }

    fn in_space(&self, x: f64, y: f64) -> DVec3 {
        self.origin + x * self.axes[0] + y * self.axes[1]
    }

    /// Sorts the edges of a strip, and gives its right end. That is nearer than the given one if two of them cross.
    fn sort(&self, crossings: &mut [Crossing], [left, mut right]: [f64; 2]) -> f64 {
        for attempt in 0.. {
            for crossing in crossings.iter_mut() {
                crossing.ys = [left, right].map(|x| self.edges[crossing.edge].y_at(x));
            }
            crossings.sort_by(|a, b| (a.ys[0] + a.ys[1]).total_cmp(&(b.ys[0] + b.ys[1])));
            let meeting = |pair: &[Crossing]| {
                let gaps = [0, 1].map(|end| pair[1].ys[end] - pair[0].ys[end]);
                let slack = self.edges[pair[0].edge].slack + self.edges[pair[1].edge].slack;
                let x = left + (right - left) * gaps[0] / (gaps[0] - gaps[1]);
                (gaps[0].min(gaps[1]) < -slack && x > left && x < right).then_some(x)
            };
            match crossings.windows(2).filter_map(meeting).reduce(f64::min) {
                Some(x) if attempt < MOST_CROSSINGS => right = x,
                _ => break,
            }
        }
        right
    }

    /// Notes that a polygon touches an edge all along a strip.
    fn touch(&mut self, polygon: usize, crossing: &Crossing, xs: [f64; 2]) {
        let ends = [0, 1].map(|end| self.in_space(xs[end], crossing.ys[end]));
        let edge = &mut self.edges[crossing.edge];
        let rims = &mut self.section.rims;
        match edge.rim.filter(|&rim| rims[rim].0 == polygon as u32) {
            Some(rim) => rims[rim].2[1] = ends[1],
            None => {
                edge.rim = Some(rims.len());
                rims.push((polygon as u32, edge.border, ends));
            }
        }
    }

    /// Gives the number of the polygon that the trapezoid between a floor and a ceiling becomes a part of.
    fn add_trapezoid(&mut self, ys: [[f64; 2]; 2], xs: [f64; 2]) -> usize {
        let [low, high] = ys.map(|own| own[0]);
        let first = self.open.partition_point(|(_, side)| side[1] < low);
        let beside = first..self.open.partition_point(|(_, side)| side[0] <= high).max(first);
        let corners = ys.map(|own| DVec2::new(xs[1], own[1]));
        let is_near = |a: f64, b: f64| (a - b).abs() <= self.tolerance;
        let fits = |&&(polygon, side): &&(usize, [f64; 2])| {
            is_near(side[0], low) && is_near(side[1], high) && self.chains[polygon].right_side() == side
        };
        if let Some(&(polygon, _)) = self.open[beside.clone()].iter().find(fits).filter(|_| !is_near(low, high))
            && self.chains[polygon].extend(corners, self.tolerance)
        {
            return polygon;
        }
        let polygon = self.chains.len();
        self.chains.push(Chains([0, 1].map(|side| vec![DVec2::new(xs[0], ys[side][0]), corners[side]])));
        for &(other, side) in &self.open[beside] {
            let shared = [side[0].max(low), side[1].min(high)];
            if shared[1] - shared[0] > self.tolerance {
                let ends = shared.map(|y| self.in_space(xs[0], y));
                self.section.joints.push((other as u32, polygon as u32, ends));
            }
        }
        polygon
    }

    /// Edges that coincide are passed together. If the solid goes on beyond them, they are the two sides of a sheet.
    fn fill_strip(&mut self, crossings: &[Crossing], xs: [f64; 2]) {
        let edges = &self.edges;
        let coincide = |a: &Crossing, b: &Crossing| {
            let slack = edges[a.edge].slack.min(edges[b.edge].slack);
            (0..2).all(|end| (a.ys[end] - b.ys[end]).abs() <= slack)
        };
        let bundles: Vec<&[Crossing]> = crossings.chunk_by(coincide).collect();
        let mut open = Vec::with_capacity(self.open.len() + 1);
        let mut winding = 0;
        for pair in bundles.windows(2) {
            winding += pair[0].iter().map(|crossing| self.edges[crossing.edge].winding).sum::<i32>();
            if winding <= 0 {
                continue;
            }
            let ys = [0, 1].map(|side| {
                let wanted = if side == 0 { 1 } else { -1 };
                pair[side].iter().find(|own| self.edges[own.edge].winding == wanted).unwrap_or(&pair[side][0]).ys
            });
            let polygon = self.add_trapezoid(ys, xs);
            open.push((polygon, ys.map(|own| own[1])));
            for (bundle, is_floor) in [(pair[0], true), (pair[1], false)] {
                for crossing in bundle {
                    if self.edges[crossing.edge].is_floor == is_floor {
                        self.touch(polygon, crossing, xs);
                    }
                }
            }
        }
        self.open = open;
    }

    fn run(mut self) -> Section {
        let mut stops: Vec<f64> = self.edges.iter().flat_map(|edge| [edge.left.x, edge.right.x]).collect();
        stops.sort_unstable_by(f64::total_cmp);
        stops.dedup();
        let mut crossings: Vec<Crossing> = Vec::new();
        let mut next = 0;
        for pair in stops.windows(2) {
            let mut left = pair[0];
            crossings.retain(|crossing| self.edges[crossing.edge].right.x > left);
            while self.edges.get(next).is_some_and(|edge| edge.left.x <= left) {
                crossings.push(Crossing { edge: next, ys: [0.0; 2] });
                next += 1;
            }
            while left < pair[1] {
                let right = self.sort(&mut crossings, [left, pair[1]]);
                self.fill_strip(&crossings, [left, right]);
                left = right;
            }
        }
        self.section.polygons = self.chains.iter().map(|chains| self.polygon_of(chains)).collect();
        self.section
    }

    fn polygon_of(&self, Chains([floor, ceiling]): &Chains) -> Polygon {
        if self.dimension == 2 {
            return vec![self.in_space(0.0, floor[0].y), self.in_space(0.0, ceiling[0].y)];
        }
        let mut corners: Vec<DVec2> = floor.iter().chain(ceiling.iter().rev()).copied().collect();
        corners.dedup_by(|a, b| a.distance(*b) <= self.tolerance);
        let first = corners[0];
        corners.pop_if(|last| last.distance(first) <= self.tolerance);
        // A polygon that has shrunk to a line stays one of no area, so that the joints still lead through it.
        corners.resize(corners.len().max(3), first);
        corners.into_iter().map(|corner| self.in_space(corner.x, corner.y)).collect()
    }
}

impl Section {
    /// Corners that are nearer than `rounding` to each other or to a line are dropped.
    pub fn within(borders: &[Border], plane: &Plane, dimension: usize, rounding: f64) -> Self {
        if borders.is_empty() { Self::default() } else { Sweep::new(plane, borders, dimension, rounding).run() }
    }
}

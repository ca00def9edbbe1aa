//! Gauss rules on flat faces. They are exact for the product of two of a cell's polynomials.

use std::f64::consts::PI;

use glam::DVec3;

use crate::geometry::area_sampler::GOLDEN_SHARE;

/// Nodes are worked through in runs of about this many, which stay in the cache.
pub const RUN_NODES: usize = 96;
const NEWTON_STEPS: usize = 8;

#[derive(Clone, Copy, Default)]
pub struct Node {
    pub at: DVec3,
    pub normal: DVec3,
    pub weight: f64,
    /// The number of its face, in whatever list the faces came from.
    pub face: u32,
}

/// A convex quadrilateral of a face. A triangle repeats a corner, and so does a segment each of its ends.
#[derive(Clone, Copy)]
pub struct Quad {
    pub corners: [DVec3; 4],
    pub normal: DVec3,
    pub face: u32,
}

impl Quad {
    /// Those that fill a convex polygon.
    pub fn fan(corners: &[DVec3], normal: DVec3, face: u32) -> impl Iterator<Item = Self> {
        let last = corners.len().saturating_sub(1);
        (0..if last == 1 { 1 } else { last / 2 }).map(move |at| {
            let picks = if last == 1 { [0, 1, 1, 0] } else { [0, 2 * at + 1, 2 * at + 2, (2 * at + 3).min(last)] };
            Self { corners: picks.map(|pick| corners[pick]), normal, face }
        })
    }

    fn at(&self, s: f64, t: f64) -> DVec3 {
        let [a, b, c, d] = self.corners;
        a.lerp(b, s).lerp(d.lerp(c, s), t)
    }

    /// Its quarters, or in 2D its halves.
    pub fn parts(self, dimension: usize) -> impl Iterator<Item = Self> {
        [[0.0, 0.0], [0.5, 0.0], [0.0, 0.5], [0.5, 0.5]].into_iter().take(2 * dimension - 2).map(move |[s, t]| {
            let corners = [self.at(s, t), self.at(s + 0.5, t), self.at(s + 0.5, t + 0.5), self.at(s, t + 0.5)];
            Self { corners, ..self }
        })
    }
}

/// Gauss's places from 0 to 1, with their weights.
pub fn gauss(count: usize) -> Vec<[f64; 2]> {
    let order = count as f64;
    // Legendre's polynomial, and its slope.
    let legendre = |x: f64| {
        let next = |[before, own]: [f64; 2], n: f64| [own, ((2.0 * n + 1.0) * x * own - n * before) / (n + 1.0)];
        let [before, own] = (1..count).map(|n| n as f64).fold([1.0, x], next);
        [own, order * (x * own - before) / (x * x - 1.0)]
    };
    let node = |index: usize| {
        let guess = (PI * (index as f64 + 0.75) / (order + 0.5)).cos();
        let root = (0..NEWTON_STEPS).fold(guess, |x, _| x - legendre(x)[0] / legendre(x)[1]);
        [0.5 * (1.0 - root), 1.0 / ((1.0 - root * root) * legendre(root)[1].powi(2))]
    };
    (0..count).map(node).collect()
}

#[derive(Clone)]
pub struct Rule {
    dimension: usize,
    pub line: Vec<[f64; 2]>,
}

impl Rule {
    pub fn new(dimension: usize, degree: usize) -> Self {
        Self { dimension, line: gauss(degree + 1) }
    }

    pub fn nodes_in_quad(&self) -> usize {
        self.line.len().pow(self.dimension as u32 - 1)
    }

    pub fn add_nodes(&self, quad: &Quad, nodes: &mut Vec<Node>) {
        let Quad { corners: [a, b, c, d], normal, face } = *quad;
        if self.dimension == 2 {
            let length = a.distance(b);
            nodes.extend(self.line.iter().map(|&[s, w]| Node {
                at: a + s * (b - a),
                normal,
                weight: w * length,
                face,
            }));
            return;
        }
        let twist = (c - d) - (b - a);
        let [at_first, by_s, by_t] =
            [(b - a).cross(d - a), (b - a).cross(twist), twist.cross(d - a)].map(|v| v.dot(normal));
        for &[t, across] in &self.line {
            let start = a + t * (d - a);
            let along = (b - a) + t * twist;
            let node = |&[s, w]: &[f64; 2]| Node {
                at: start + s * along,
                normal,
                weight: w * across * (at_first + s * by_s + t * by_t),
                face,
            };
            nodes.extend(self.line.iter().map(node));
        }
    }

    /// Visits the nodes of some quadrilaterals, a run at a time.
    pub fn each_run(&self, quads: impl Iterator<Item = Quad>, mut visit: impl FnMut(&[Node])) {
        let mut nodes = Vec::with_capacity(RUN_NODES + self.nodes_in_quad());
        for quad in quads {
            self.add_nodes(&quad, &mut nodes);
            if nodes.len() >= RUN_NODES {
                visit(&nodes);
                nodes.clear();
            }
        }
        if !nodes.is_empty() {
            visit(&nodes);
        }
    }
}

/// Keeps at most `count` nodes, each with something of its own, and weights them to stand for all. A node's chance is
/// in proportion to its weight times its `importance`.
pub fn thin_out<T: Copy>(nodes: &mut Vec<(Node, T)>, count: usize, importance: impl Fn(&T) -> f64) {
    if nodes.len() <= count {
        return;
    }
    let mass = |(node, own): &(Node, T)| node.weight.max(0.0) * importance(own);
    let stride = nodes.iter().map(mass).sum::<f64>() / count as f64;
    let due = |pick: usize| (pick as f64 + (0.5 + pick as f64 * GOLDEN_SHARE).fract()) * stride;
    let mut picks = 0;
    let mut next = due(0);
    let mut passed = 0.0;
    nodes.retain_mut(|entry| {
        passed += mass(entry);
        let before = picks;
        while picks < count && next < passed {
            picks += 1;
            next = due(picks);
        }
        let hits = picks - before;
        entry.0.weight = hits as f64 * stride / importance(&entry.1);
        hits > 0
    });
    nodes.shrink_to_fit();
}

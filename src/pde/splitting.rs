//! Cuts one element into convex polygons, each of which has one boundary entry.
//!
//! A `where` can change only where one of its *switches* changes sign, such as the difference that a comparison looks
//! at. The element is cut along each switch in turn. One that is curved is followed by halving the polygon until it is
//! nearly straight there.

use glam::DVec3;

use super::formula::Formula;
use super::matching::Matcher;
use super::spec::Spec;
use crate::error::{Result, require};
use crate::geometry::element::Element;
use crate::geometry::frame::{Frame, bounds_of};
use crate::geometry::polygon::{self, Polygon};
use crate::limits;
use crate::math::stats::{hull_of, mean_of};

/// A switch is straight if it strays from a linear function by this share of its span. A circle then gets some hundred
/// sides, and its area is right to about 1e-4.
const STRAIGHT: f64 = 4e-3;
/// It cannot change sign if it is this many times as large as it strays.
const CLEAR: f64 = 4.0;
/// A cut that passes within this distance of a corner goes through it, in the unit frame.
const SNAP: f64 = 2e-8;
/// A switch is constant on a polygon if it varies by less than this share of what it does across that.
const ROUNDING: f64 = 1e-10;
/// Where an edge is probed. They are uneven, so that no stripes can match them all.
const PROBED_SHARES: [f64; 3] = [0.5, 0.191, 0.854];
const BISECTIONS: usize = 52;

/// The entries of an element's front and of its twin. Without a twin, both are its own.
pub type Entries = [Option<u32>; 2];

pub struct Piece {
    /// In the unit frame, wound as the element is.
    pub corners: Polygon,
    pub entries: Entries,
}

pub struct Splitter<'a> {
    spec: &'a Spec,
    matcher: &'a Matcher<'a>,
    frame: Frame,
    /// The mesh's own element, on which a face at `z = 0` has just that, and all that the piece stands for.
    whole: Element,
    origins: Vec<u32>,
    normals: [DVec3; 2],
    /// Each condition that may hold, with the normal of a side.
    tests: Vec<(&'a Formula, DVec3)>,
    cuts: usize,
}

/// What to do about one switch.
enum Action {
    Pass,
    /// With its values at the corners.
    Cut(Vec<f64>),
    /// Across this direction.
    Halve(DVec3),
}

fn variables(point: DVec3, normal: DVec3) -> [f64; 6] {
    [point.x, point.y, point.z, normal.x, normal.y, normal.z]
}

/// The parts on which a function is below and above 0, given its values at the corners.
fn cut(corners: &[DVec3], values: &[f64], function: &dyn Fn(DVec3) -> f64) -> [Polygon; 2] {
    let mut parts = [Vec::new(), Vec::new()];
    for at in 0..corners.len() {
        parts[0].extend((values[at] <= 0.0).then_some(corners[at]));
        parts[1].extend((values[at] >= 0.0).then_some(corners[at]));
        let next = (at + 1) % corners.len();
        if values[at] * values[next] < 0.0 && (corners.len() > 2 || at == 0) {
            let mut ends = if values[at] < 0.0 { [corners[at], corners[next]] } else { [corners[next], corners[at]] };
            for _ in 0..BISECTIONS {
                let middle = ends[0].midpoint(ends[1]);
                ends[usize::from(function(middle) >= 0.0)] = middle;
            }
            parts.iter_mut().for_each(|part| part.push(ends[0]));
        }
    }
    parts
}

impl<'a> Splitter<'a> {
    pub fn new(spec: &'a Spec, matcher: &'a Matcher<'a>, frame: Frame, origins: Vec<u32>, normals: [DVec3; 2]) -> Self {
        let mesh = &spec.mesh;
        let entries = matcher.candidates(origins.iter().copied());
        let formulas = entries.map_while(|(_, entry)| entry.test.as_ref()).filter(|formula| formula.uses_place());
        let sides = &normals[..if normals[0] == normals[1] { 1 } else { 2 }];
        let tests = formulas.flat_map(|formula| sides.iter().map(move |&normal| (formula, normal))).collect();
        Self { spec, matcher, frame, whole: mesh.element(origins[0] as usize), origins, normals, tests, cuts: 0 }
    }

    fn in_scene(&self, point: DVec3) -> DVec3 {
        let point = self.frame.to_user(point);
        let normal = self.whole.area_normal().normalize_or_zero();
        self.whole.corners[0] + (point - self.whole.corners[0]).reject_from_normalized(normal)
    }

    fn piece(&self, corners: Polygon) -> Result<Piece> {
        let centre = self.in_scene(polygon::centre(&corners));
        let [front, back] = self.normals.map(|normal| self.matcher.at(self.origins.iter().copied(), centre, normal));
        Ok(Piece { corners, entries: [front?, back?] })
    }

    fn action(&self, corners: &[DVec3], switch: &dyn Fn(DVec3) -> f64) -> Action {
        let at = |point: DVec3| switch(self.in_scene(point));
        let mut values: Vec<f64> = corners.iter().map(|&corner| at(corner)).collect();
        let centre = polygon::centre(corners);
        let [min, max] = bounds_of(corners.iter().copied());
        let size = min.distance(max);
        let stray_of = |(edge, [from, to]): (usize, [DVec3; 2])| {
            let rise = values[(edge + 1) % values.len()] - values[edge];
            let stray_at = |share: f64| (at(from.lerp(to, share)) - values[edge] - share * rise).abs();
            (PROBED_SHARES.into_iter().map(stray_at).fold(0.0, f64::max), to - from)
        };
        let strays: Vec<(f64, DVec3)> = polygon::edges(corners).enumerate().map(stray_of).collect();
        // Off its middle, a segment shows a switch that is symmetric about that.
        let inner = centre.lerp(corners[0], 0.382);
        let inner_stray = (at(inner) - 0.618 * mean_of(values.iter().copied()) - 0.382 * values[0]).abs();
        let stray = strays.iter().map(|own| own.0).fold(inner_stray, f64::max);
        let [low, high] = hull_of(values.iter().copied());
        let span = high - low;

        let across = (switch(self.in_scene(centre) + self.frame.diagonal * self.normals[0]) - at(centre)).abs();
        let is_constant = span + stray <= ROUNDING * across || !(span + stray).is_finite();
        if is_constant || low.max(-high) >= CLEAR * stray {
            return Action::Pass;
        }
        if stray <= STRAIGHT * span || size < CLEAR * SNAP {
            values.iter_mut().filter(|value| value.abs() * size <= SNAP * span).for_each(|value| *value = 0.0);
            let [low, high] = hull_of(values.iter().copied());
            return if low < 0.0 && high > 0.0 { Action::Cut(values) } else { Action::Pass };
        }
        // Of two edges that stray alike, the shorter runs the way in which the switch bends.
        let merit = |(own, edge): &(f64, DVec3)| (own + 0.1 * stray * edge.length() / size) / edge.length().sqrt();
        let best = strays.iter().filter(|own| own.1.length() > SNAP).max_by(|a, b| merit(a).total_cmp(&merit(b)));
        best.map_or(Action::Pass, |(_, edge)| Action::Halve(edge.normalize()))
    }

    /// The switches before `first`, which is a test and a switch of it, have been dealt with.
    fn split_from(&mut self, corners: Polygon, first: [usize; 2]) -> Result<Vec<Piece>> {
        let bounds = bounds_of(corners.iter().map(|&corner| self.in_scene(corner)));
        for number in first[0]..self.tests.len() {
            let (formula, normal) = self.tests[number];
            if formula.verdict(bounds, normal).is_some() {
                continue;
            }
            let count = formula.switches([0.0; 6]).len();
            for index in if number == first[0] { first[1] } else { 0 }..count {
                let switch = |point: DVec3| formula.switches(variables(point, normal))[index];
                let (parts, next) = match self.action(&corners, &switch) {
                    Action::Pass => continue,
                    Action::Cut(values) => (cut(&corners, &values, &|point| switch(self.in_scene(point))), index + 1),
                    Action::Halve(direction) => {
                        let [low, high] = hull_of(corners.iter().map(|corner| corner.dot(direction)));
                        let level = low.midpoint(high);
                        ([1.0, -1.0].map(|sign| polygon::clip(&corners, sign * direction, sign * level)), index)
                    }
                };
                self.cuts += 1;
                require!(
                    self.cuts <= limits::WHERE_CUTS,
                    "{}: a `where` cuts one element more than {} times, which is the limit. Give that wall a group instead",
                    self.spec.place,
                    limits::WHERE_CUTS
                );
                let mut pieces = Vec::new();
                let dimension = self.whole.dimension;
                for part in parts.into_iter().filter(|part| part.len() >= dimension) {
                    pieces.extend(self.split_from(part, [number, next])?);
                }
                return Ok(joined(corners, pieces));
            }
        }
        Ok(vec![self.piece(corners)?])
    }

    /// There is one piece if no condition cuts the element.
    pub fn split(&mut self, element: &Element) -> Result<Vec<Piece>> {
        self.split_from(polygon::of_element(element), [0; 2])
    }
}

/// The pieces of a polygon, or the polygon itself if they are all alike.
pub fn joined(corners: Polygon, pieces: Vec<Piece>) -> Vec<Piece> {
    match pieces.first().map(|first| first.entries) {
        Some(entries) if pieces.iter().all(|piece| piece.entries == entries) => vec![Piece { corners, entries }],
        _ => pieces,
    }
}

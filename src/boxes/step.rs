//! The three kinds of step: across a box, off a conductor, and off an edge.

use std::f64::consts::FRAC_PI_2;

use glam::DVec3;

use super::edges::Edge;
use super::face::{Face, across};
use super::interval::RISE_TIMES;
use super::line::{End, Line};
use super::stack::{KnownStacks, Stacks};
use super::wiring::{MARGIN, Wiring};
use crate::math::random::Stream;

/// A step off a conductor rises by at most this share of the way to its box's nearest side. It then meets that side
/// first with a chance of about `exp(-π / RISE_SHARE)`.
const RISE_SHARE: f64 = 0.25;

/// Holds the storage of steps.
pub struct Stepper<'a> {
    wiring: &'a Wiring,
    stacks: KnownStacks<'a>,
    lines: [Line; 3],
}

/// Where a step ends, and on what.
pub type Landing = (DVec3, End);

impl<'a> Stepper<'a> {
    /// Without `stacks`, steps cross one contact at a time.
    pub fn new(wiring: &'a Wiring, stacks: Option<&'a Stacks>) -> Self {
        Self { wiring, stacks: KnownStacks::new(stacks), lines: Default::default() }
    }

    /// Gathers the faces in a box around a point, which must hold no edge.
    pub fn enter(&mut self, point: DVec3, bounds: [DVec3; 2]) {
        for (axis, line) in self.lines.iter_mut().enumerate() {
            line.reset(point[axis], bounds.map(|corner| corner[axis]));
        }
        self.wiring.each_met(point, bounds, |face| self.lines[face.axis].add(face));
        self.lines.iter_mut().for_each(Line::close);
    }

    fn start(&mut self, point: DVec3) {
        self.lines.iter_mut().zip(point.to_array()).for_each(|(line, at)| line.start(at));
    }

    /// Moves these coordinates until one leaves the box, or until a time.
    fn run(&mut self, axes: &[usize], mut time: f64, random: &mut Stream) -> Landing {
        let mut exit = axes.iter().find_map(|&axis| self.lines[axis].exit());
        match exit {
            Some(_) => time = 0.0,
            None => axes.iter().for_each(|&axis| self.lines[axis].depart(f64::INFINITY, &mut self.stacks, random)),
        }
        while exit.is_none() {
            let arrivals = DVec3::from(self.lines.each_ref().map(|line| line.arrival));
            let first = arrivals.min_position();
            if arrivals[first] >= time {
                break;
            }
            let line = &mut self.lines[first];
            exit = line.arrive();
            if exit.is_some() {
                time = arrivals[first];
            } else {
                line.depart(f64::INFINITY, &mut self.stacks, random);
            }
        }
        (
            self.lines.each_mut().map(|line| line.place_at(time, &mut self.stacks, random)).into(),
            exit.unwrap_or(End::Open),
        )
    }

    /// From a point to the sides of a box that holds no edge, or to a conductor within that.
    pub fn cross(&mut self, point: DVec3, bounds: [DVec3; 2], random: &mut Stream) -> Landing {
        self.enter(point, bounds);
        self.start(point);
        self.run(&[0, 1, 2], f64::INFINITY, random)
    }

    /// From a point next to a conductor's face, to a height above that. Only the walks that get there without coming
    /// back are drawn. Those are a share `1 / height` of all, for each unit of distance from the face. Also gives the
    /// height. It must have entered the point's box.
    pub fn rise(&mut self, face: &Face, point: DVec3, random: &mut Stream) -> (Landing, f64) {
        self.start(point);
        let is_upward = point[face.axis] > face.level();
        let ceiling = self.lines[face.axis].neighbours()[usize::from(is_upward)];
        let sideways = across(face.axis).map(|axis| RISE_SHARE * self.lines[axis].distance_to_exit());
        let height = sideways.into_iter().fold((ceiling - face.level()).abs() - MARGIN, f64::min);
        let time = height * height * RISE_TIMES.draw(random.fine_uniform());
        let (mut place, end) = self.run(&across(face.axis), time, random);
        place[face.axis] = face.level() + if is_upward { height } else { -height };
        ((place, end), height)
    }
}

/// From a point on an edge between dielectrics to a sphere around it. Each quadrant counts by its permittivity.
pub fn leave_edge(edge: &Edge, centre: DVec3, radius: f64, random: &mut Stream) -> DVec3 {
    let weights = edge.quadrants.map(|side| side.permittivity().unwrap_or(0.0));
    let mut due = random.fine_uniform() * weights.iter().sum::<f64>();
    let is_drawn = |weight: &f64| {
        due -= weight;
        due < 0.0
    };
    let quadrant = weights.iter().position(is_drawn).unwrap_or(0);
    let along = 2.0 * random.fine_uniform() - 1.0;
    let (sin, cos) = (FRAC_PI_2 * (quadrant as f64 + random.fine_uniform())).sin_cos();
    let mut direction = DVec3::splat(along);
    for (axis, share) in across(edge.axis).into_iter().zip([cos, sin]) {
        direction[axis] = share * (1.0 - along * along).sqrt();
    }
    centre + radius * direction
}

//! The *integrals* that totals are made of, as terms to sample and as parts that are known exactly. All is in the unit
//! frame.

use std::sync::Arc;

use glam::{DMat3, DVec3};
use rayon::prelude::*;

use super::cover::{ElementPiece, cover};
use super::cutoff::{Cutoff, Pad};
use super::spread::{Spread, Zones};
use super::term::{Integrand, Term};
use crate::geometry::brick::Brick;
use crate::geometry::element::Element;
use crate::pde::problem::Problem;

/// A stated boundary entry.
pub struct EntryIntegrals {
    pub entry: usize,
    pub elements: Vec<usize>,
    /// With both sides of a sheet.
    pub area: f64,
    pub is_dirichlet: bool,
    /// Of a Dirichlet entry whose flow can be found.
    pub cutoff: Option<Arc<Cutoff>>,
    pub slivers: Vec<ElementPiece>,
}

pub struct IntegralSet {
    pub list: Vec<EntryIntegrals>,
    /// Whether the integrals that only `totals` needs are taken.
    pub has_means: bool,
    /// Whether it has all entries, and the flow from infinity. Integrals are numbered by their places in the list.
    is_whole: bool,
}

/// The flow in through a Dirichlet entry, or `∫h` over another.
pub fn inflow(entry: usize) -> usize {
    2 * entry + 2
}

/// `∫u` over an entry.
pub fn value_integral(entry: usize) -> usize {
    2 * entry + 3
}

/// The flow in from infinity.
pub const AFAR: usize = 0;
/// What screening takes, less what all sources give.
pub const SINK: usize = 1;

/// Whether [`SINK`] can be read.
pub fn has_sink(problem: &Problem) -> bool {
    problem.is_bounded() || !problem.equation().is_screened()
}

fn rims(cutoff: &Cutoff, power: i32) -> Zones {
    let slabs = |pad: &Pad| pad.core.rim(pad.reach).zip(std::iter::repeat(pad.reach.powi(-power)));
    Zones::new(cutoff.pads.iter().flat_map(slabs).collect())
}

fn supports(cutoff: &Cutoff) -> Vec<(Brick, f64)> {
    cutoff.pads.iter().map(|pad| (pad.support(), 1.0)).collect()
}

/// Adds the hot spots and the heated materials to some zones. Each of the two gets as many points as those.
fn with_hot_zones(problem: &Problem, mut zones: Vec<(Brick, f64)>) -> Zones {
    let around = |points: Vec<DVec3>| Brick::around(points, DMat3::IDENTITY, problem.dimension());
    let mut hot: Vec<Brick> = Vec::new();
    for (number, medium) in (0..).zip(problem.media.iter().flat_map(|media| &media.list)) {
        let faces = (0..problem.faces().elements.len()).filter(|&face| problem.medium_of(face) == number);
        let corners: Vec<DVec3> = faces.flat_map(|face| problem.faces().element(face).corners).collect();
        hot.extend((!medium.source.is_zero() && !corners.is_empty()).then(|| around(corners)));
    }
    let points: f64 = zones.iter().map(|(brick, density)| density * brick.volume()).sum();
    let share = points / hot.len() as f64;
    let hot_spots = &problem.hot_spots;
    zones.extend(hot_spots.boxes.iter().map(|own| (around(own.corners.into()), points * own.bound / hot_spots.mass())));
    zones.extend(hot.into_iter().map(|brick| (brick, share / brick.volume())));
    Zones::new(zones)
}

/// The radius of the least sphere about the origin that holds all faces and sources.
fn enclosing_radius(problem: &Problem) -> f64 {
    let faces = problem.faces();
    let corners = faces.elements.iter().flatten().map(|&corner| faces.points[corner as usize].length());
    let has_sources = !problem.spec.source.is_zero() || !problem.point_sources.is_empty();
    if has_sources { 1.01 * problem.reach } else { corners.fold(0.0, f64::max) + 1e-5 }
}

impl EntryIntegrals {
    fn flow_terms(&self, problem: &Problem, cutoff: &Arc<Cutoff>) -> Vec<(Spread, Integrand)> {
        let has_slope = |face: usize| !problem.is_dirichlet(face) || !self.slivers.is_empty();
        let has_flux = |face: usize| {
            let entry = problem.conditions.get(face).map(|&entry| &problem.spec.boundaries[entry as usize]);
            entry.is_some_and(|own| own.coefficient.is_some() && (!own.is_insulated() || problem.potential.is_some()))
        };
        let mut terms = vec![
            (Spread::solid(problem, rims(cutoff, 2)), Integrand::Bend(cutoff.clone())),
            (Spread::faces_in(problem, rims(cutoff, 1), &has_slope), Integrand::Slope(cutoff.clone())),
            (Spread::faces_in(problem, Zones::new(supports(cutoff)), &has_flux), Integrand::Loss(cutoff.clone())),
        ];
        if problem.has_source() || problem.equation().is_screened() {
            let spread = Spread::solid(problem, with_hot_zones(problem, supports(cutoff)));
            terms.push((spread, Integrand::Sink(Some(cutoff.clone()))));
        }
        terms
    }

    /// `∫g` or `∫h` in one channel, if the value is the same everywhere.
    fn steady_data(&self, problem: &Problem, channel: usize) -> Option<f64> {
        let &element = self.elements.first()?;
        let value = problem.spec.boundaries[problem.conditions[element] as usize].value.constant(channel)?;
        Some(self.area * problem.law_of(element).map_or(1.0, |[_, scale]| scale) * value)
    }
}

impl IntegralSet {
    pub fn new(problem: &Problem, has_means: bool) -> Self {
        let entries: Vec<usize> = (0..problem.spec.stated().len()).collect();
        Self { has_means, is_whole: true, ..Self::of_flows(problem, &entries) }
    }

    /// Only for the flows through these stated entries.
    pub fn of_flows(problem: &Problem, entries: &[usize]) -> Self {
        let mut elements = vec![Vec::new(); problem.spec.stated().len()];
        (0..)
            .zip(&problem.conditions)
            .for_each(|(element, &entry)| elements[problem.spec.stated_as(entry)].push(element));
        let wall = |&entry: &usize| {
            let elements = elements[entry].clone();
            let is_dirichlet = problem.spec.boundaries[entry].coefficient.is_none();
            let measures = elements.iter().map(|&element| problem.surface.element(element).measure());
            let area = problem.surface.sides() * measures.sum::<f64>();
            let cover = (is_dirichlet && area > 0.0).then(|| cover(problem, entry, &elements)).flatten();
            let (cutoff, slivers) = cover.map(|own| (Arc::new(Cutoff::new(own.pads)), own.slivers)).unzip();
            EntryIntegrals { entry, elements, area, is_dirichlet, cutoff, slivers: slivers.unwrap_or_default() }
        };
        Self { list: entries.par_iter().map(wall).collect(), has_means: false, is_whole: false }
    }

    pub fn integrals(&self) -> usize {
        inflow(self.list.len())
    }

    pub fn least_reach(&self) -> f64 {
        let pads = self.list.iter().flat_map(|wall| &wall.cutoff).flat_map(|cutoff| &cutoff.pads);
        pads.map(|pad| pad.reach).fold(1.0, f64::min)
    }

    /// For the problem that walks solve.
    pub fn terms(&self, problem: &Problem) -> Vec<Term> {
        let mut terms = Vec::new();
        let mut add = |integral: usize, (spread, integrand): (Spread, Integrand)| {
            terms.extend((!spread.is_empty()).then_some(Term { spread, integrand, integral }));
        };
        for (entry, wall) in self.list.iter().enumerate() {
            let of_flow = wall.cutoff.iter().flat_map(|cutoff| wall.flow_terms(problem, cutoff));
            of_flow.for_each(|term| add(inflow(entry), term));
            let faces = || Spread::faces(problem, &wall.elements);
            if self.has_means && !wall.is_dirichlet {
                add(value_integral(entry), (faces(), Integrand::Value(1.0)));
            }
            if self.has_means && wall.steady_data(problem, 0).is_none() {
                add(if wall.is_dirichlet { value_integral(entry) } else { inflow(entry) }, (faces(), Integrand::Data));
            }
        }
        if problem.loses_afar() && self.is_whole {
            let radius = enclosing_radius(problem);
            let conductivity = problem.conductivity_of(problem.media.as_ref().map_or(0, |media| media.outer));
            add(AFAR, (Spread::Sphere { radius }, Integrand::Value(-conductivity / radius)));
        }
        if self.has_means && has_sink(problem) && (problem.equation().is_screened() || !problem.has_steady_source()) {
            let far = DVec3::splat(problem.reach).with_z(if problem.dimension() == 3 { problem.reach } else { 0.0 });
            let corners = if problem.is_bounded() { problem.view() } else { [-far, far] };
            let whole = Brick::around(corners, DMat3::IDENTITY, problem.dimension());
            add(SINK, (Spread::solid(problem, with_hot_zones(problem, vec![(whole, 1.0)])), Integrand::Sink(None)));
        }
        terms
    }

    /// By integral and channel. `walked` is what a fit leaves of the `stated` problem.
    pub fn known_parts(&self, stated: &Problem, walked: &Problem) -> Vec<f64> {
        let channels = stated.channels;
        let mut known = vec![0.0; self.integrals() * channels];
        let mut add = |integral: usize, of_channel: &dyn Fn(usize) -> f64| {
            (0..channels).for_each(|channel| known[integral * channels + channel] += of_channel(channel));
        };
        add(SINK, &|channel| -point_sources(stated, channel, &|_| 1.0) - steady_sources(stated, channel));
        for (entry, wall) in self.list.iter().enumerate() {
            let of_data = if wall.is_dirichlet { value_integral(entry) } else { inflow(entry) };
            add(of_data, &|channel| wall.steady_data(stated, channel).unwrap_or(0.0));
            if let Some(cutoff) = &wall.cutoff {
                add(inflow(entry), &|channel| -point_sources(walked, channel, &|at| cutoff.at(at).value));
            }
        }
        let Some(potential) = &walked.potential else { return known };
        if stated.loses_afar() {
            add(AFAR, &|channel| potential.flux_from_afar(channel));
        }
        for (entry, wall) in self.list.iter().enumerate() {
            if wall.is_dirichlet && !stated.has_outside() {
                let is_own = |element: usize| stated.entry_of(element) == Some(wall.entry);
                add(inflow(entry), &|channel| potential.flux_of_panels(channel, is_own));
                continue;
            }
            let elements: Vec<Element> = wall.elements.iter().map(|&element| stated.surface.outward(element)).collect();
            let integrals = potential.over(&elements);
            if wall.is_dirichlet {
                add(inflow(entry), &|channel| integrals.flux[channel]);
            } else {
                add(value_integral(entry), &|channel| integrals.value[channel]);
            }
        }
        known
    }
}

/// The sum of the point sources, each times its share.
fn point_sources(problem: &Problem, channel: usize, share: &dyn Fn(DVec3) -> f64) -> f64 {
    problem.point_sources.iter().map(|(at, own)| share(*at) * problem.conductivity_at(*at) * own[channel]).sum()
}

/// The integral of the source, if that is steady.
fn steady_sources(problem: &Problem, channel: usize) -> f64 {
    if !problem.has_steady_source() {
        return 0.0;
    }
    let volume: f64 = problem.bodies.volumes.iter().filter(|volume| volume.is_finite()).sum();
    let of_media = problem.media.as_ref().map_or(0.0, |media| media.steady_sources[channel]);
    (volume * problem.spec.source.constant(channel).unwrap_or(0.0) + of_media) * problem.diagonal().powi(2)
}

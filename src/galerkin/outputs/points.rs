//! Values and gradients at points. The outputs go by point: first each channel's value, then each one's gradient.

use std::f64::consts::TAU;

use glam::DVec3;
use rayon::prelude::*;

use super::evaluation::{EXACT, Evaluation, Outputs, adjoint_weight, least_error, local_error, per_scale};
use super::wall_gradient::WallGradient;
use crate::error::{Result, bad};
use crate::galerkin::load::{Load, PointLoad};
use crate::galerkin::marking::Indicators;
use crate::galerkin::model::GalerkinModel;
use crate::galerkin::record::Record;
use crate::galerkin::setting::Setting;
use crate::galerkin::solution::Solution;
use crate::galerkin::solver::LOADS;
use crate::geometry::frame::bounds_of;
use crate::math::stats::mean_of;
use crate::math::{scattered, show_point};
use crate::pde::problem::{ON_BOUNDARY, Problem};

/// The adjoints are those of the mean over at most this many points, and of means that are weighted by long waves.
const LOADED_POINTS: usize = 4096;
const WAVES: [DVec3; LOADS - 1] = [DVec3::ZERO, DVec3::new(0.83, -0.41, 0.57), DVec3::new(-0.37, 0.91, 0.73)];
/// Beside the adjoints' sums, the errors within the points' own cells count this much, and those of gradients this much
/// of that.
const LOCAL_WEIGHT: f64 = 3.0;
const GRADIENT_WEIGHT: f64 = 0.3;
/// In the adjoints, a gradient on a wall counts as the change of `u` over this length. It is the difference of two
/// values that are this far apart.
const WALL_LENGTH: f64 = 0.05;
const DIPOLE_LENGTH: f64 = 1e-6;
/// A point that is this near to a Dirichlet wall takes its value.
const REACH: f64 = ON_BOUNDARY;
const VALUES: usize = 0;
const GRADIENTS: usize = 1;

/// A point that needs no model, or has no gradient.
#[derive(Clone, Copy, PartialEq)]
enum SpecialPoint {
    Free,
    Dirichlet(u32),
    /// On the walls of this entry.
    Floating(usize),
    Contact,
    /// That of this number.
    PointSource(u32),
}

pub struct PointOutputs {
    places: Vec<DVec3>,
    sites: Vec<SpecialPoint>,
    /// By point, if gradients are wanted and it has one on a Dirichlet or a floating wall. Its place is then that
    /// one's.
    wall_gradients: Vec<Option<WallGradient>>,
    /// The points on Dirichlet walls, each with its entry, its element and its own place, by entry.
    on_walls: Vec<(u32, u32, usize, DVec3)>,
    /// Their values at the start.
    held: Vec<DVec3>,
    channels: usize,
    /// The gradient's axes, or 0.
    axes: usize,
}

fn site_of(problem: &Problem, place: DVec3) -> SpecialPoint {
    if let Some(source) = problem.point_sources.iter().position(|(at, _)| at.distance(place) < 1e-12) {
        return SpecialPoint::PointSource(source as u32);
    }
    let mut site = SpecialPoint::Free;
    let mut least = f64::INFINITY;
    problem.faces().each_touching(place, REACH, &mut |face| {
        let element = problem.faces().element(face);
        let distance = element.at(element.closest(place)).distance(place);
        if problem.is_dirichlet(face) && distance < least {
            least = distance;
            site = problem.floating_entry_of(face).map_or(SpecialPoint::Dirichlet(face as u32), SpecialPoint::Floating);
        } else if site == SpecialPoint::Free && problem.entry_of(face).is_none() {
            site = SpecialPoint::Contact;
        }
    });
    site
}

impl PointOutputs {
    /// The places are in the unit frame.
    pub fn new(problem: &Problem, mut places: Vec<DVec3>, has_gradient: bool) -> Result<Self> {
        let site = |&place: &DVec3| site_of(problem, place);
        let sites: Vec<SpecialPoint> = places.par_iter().with_min_len(256).map(site).collect();
        let on_wall = |(point, site): (usize, &SpecialPoint)| {
            let &SpecialPoint::Dirichlet(element) = site else { return None };
            Some((problem.conditions[element as usize], element, point, places[point]))
        };
        let mut on_walls: Vec<(u32, u32, usize, DVec3)> = sites.iter().enumerate().filter_map(on_wall).collect();
        on_walls.sort_by_key(|&(entry, element, ..)| (entry, element));
        let wall_gradient = |(place, site): (&mut DVec3, &SpecialPoint)| {
            let entry = match *site {
                SpecialPoint::Dirichlet(element) if has_gradient => problem.entry_of(element as usize)?,
                SpecialPoint::Floating(entry) if has_gradient => entry,
                _ => return None,
            };
            WallGradient::at(problem, *place, entry).inspect(|own| *place = own.place)
        };
        let wall_gradients = places.par_iter_mut().zip(&sites).with_min_len(256).map(wall_gradient).collect();
        let axes = if has_gradient { problem.dimension() } else { 0 };
        let outputs =
            Self { places, sites, wall_gradients, on_walls, held: Vec::new(), channels: problem.channels, axes };
        Ok(Self { held: outputs.held_values(&Setting::new(problem, 0))?, ..outputs })
    }

    fn held_values(&self, setting: &Setting) -> Result<Vec<DVec3>> {
        let of_entry = |on_walls: &[(u32, u32, usize, DVec3)]| {
            setting.wall_values(on_walls.iter().map(|&(_, element, _, place)| (element, place)))
        };
        Ok(self.on_walls.chunk_by(|a, b| a.0 == b.0).map(of_entry).collect::<Result<Vec<_>>>()?.concat())
    }

    /// Fills in the values that the scene states: at the start, and on Dirichlet walls.
    fn set_stated(&self, model: &GalerkinModel, solution: &Solution, evaluation: &mut Evaluation) -> Result<()> {
        let problem = model.setting.problem;
        let mut set = |point: usize, value: DVec3| {
            let first = point * self.width();
            evaluation.values[first..][..self.channels].copy_from_slice(&value.to_array()[..self.channels]);
            evaluation.least_errors[first..][..self.channels].fill(EXACT);
        };
        if solution.is_start() {
            let initial = problem.initial_values(self.places.iter().copied())?;
            initial.into_iter().enumerate().for_each(|(point, value)| set(point, DVec3::splat(value)));
        }
        let now = (!problem.spec.timed_loads.is_empty()).then(|| self.held_values(model.setting)).transpose()?;
        for (&(entry, _, point, _), held) in self.on_walls.iter().zip(now.as_ref().unwrap_or(&self.held)) {
            set(point, held + solution.ambient(0, problem.spec.stated_as(entry)));
        }
        Ok(())
    }

    fn width(&self) -> usize {
        self.channels * (1 + self.axes)
    }

    fn is_modelled(&self, point: usize) -> bool {
        matches!(self.sites[point], SpecialPoint::Free | SpecialPoint::Floating(_) | SpecialPoint::Contact)
            || self.wall_gradients[point].is_some()
    }

    fn adjoint_count(&self) -> usize {
        LOADS - self.channels
    }

    /// Fills in the outputs of one point, and the errors within its cell.
    fn read_point(
        &self,
        model: &GalerkinModel,
        solution: &Solution,
        point: usize,
        values: &mut [f64],
        errors: &mut [f64],
    ) {
        let problem = model.setting.problem;
        let cell = model.homes[point] as usize;
        for channel in 0..self.channels {
            if let SpecialPoint::PointSource(source) = self.sites[point] {
                values[channel] = problem.point_sources[source as usize].1[channel] * f64::INFINITY;
            }
            if !self.is_modelled(point) {
                continue;
            }
            let (value, gradient) = solution.at(model, channel, cell, self.places[point]);
            if let SpecialPoint::Floating(entry) = self.sites[point] {
                values[channel] = solution.ambient(channel, entry);
            } else {
                values[channel] = model.setting.bounds.clamp(value);
                // A value beyond the bounds is off by at least that much.
                errors[channel] = local_error(solution.residual(channel, cell)).max((value - values[channel]).abs());
            }
            let on_wall = self.wall_gradients[point];
            if self.axes > 0 && (self.sites[point] == SpecialPoint::Free || on_wall.is_some()) {
                let first = self.channels + channel * self.axes;
                let per_length = problem.diagonal_in_metres().recip();
                values[first..][..self.axes].copy_from_slice(&(per_length * gradient).to_array()[..self.axes]);
                let of_facets = on_wall.map_or(0.0, |own| own.doubt * gradient.length());
                errors[first..][..self.axes]
                    .fill(per_length * solution.residual(channel, cell).slope_error.hypot(of_facets));
            }
        }
    }

    /// Each cell that holds points gets the error within it. Half of the weight goes by its points, and half evenly.
    fn add_local_errors(
        &self,
        model: &GalerkinModel,
        solution: &Solution,
        scales: [f64; 2],
        indicators: &mut Indicators,
    ) {
        let mut counts = vec![0.0; model.cells().len()];
        let modelled = (0..self.places.len()).filter(|&point| self.is_modelled(point));
        modelled.for_each(|point| counts[model.homes[point] as usize] += 1.0);
        let points: f64 = counts.iter().sum();
        let occupied = counts.iter().filter(|&&count| count > 0.0).count() as f64;
        let per_slope = per_scale(scales[GRADIENTS] * model.setting.problem.diagonal_in_metres());
        for (cell, count) in counts.into_iter().enumerate().filter(|&(_, count)| count > 0.0) {
            let weight = LOCAL_WEIGHT * (count / points).midpoint(occupied.recip());
            for channel in 0..self.channels {
                let residual = solution.residual(channel, cell);
                let of_slope = GRADIENT_WEIGHT * per_slope * residual.slope_error;
                let error = per_scale(scales[VALUES]) * local_error(residual) + of_slope;
                indicators.add_local(model, residual, cell, weight * error);
            }
        }
    }
}

impl Outputs for PointOutputs {
    fn places(&self) -> &[DVec3] {
        &self.places
    }

    fn loads(&self, model: &GalerkinModel, _: &Record) -> Result<(Vec<Load>, usize)> {
        let problem = model.setting.problem;
        let is_unheld = |&point: &usize| self.is_modelled(point) && model.homes[point] == u32::MAX;
        if let Some(point) = (0..self.places.len()).find(is_unheld) {
            let place = show_point(problem.surface.frame.to_user(self.places[point]), problem.dimension());
            return Err(bad!("the body at {place} loses no heat, so nothing fixes `u` there").at(&problem.spec.place));
        }
        let loaded: Vec<usize> =
            scattered(self.places.len()).filter(|&point| self.is_modelled(point)).take(LOADED_POINTS).collect();
        let [min, max] = bounds_of(loaded.iter().map(|&point| self.places[point]));
        let extent = (max - min).max(DVec3::splat(ON_BOUNDARY));
        let adjoint = |wave: &DVec3| {
            let point_load = |&point: &usize| {
                let at = self.places[point];
                let strength = (TAU * wave.dot((at - min) / extent)).cos() / loaded.len() as f64;
                let load = |at: DVec3, strength: f64| PointLoad { cell: model.homes[point], at, strength };
                let Some(wall) = self.wall_gradients[point] else { return vec![load(at, strength)] };
                let strength = strength * WALL_LENGTH / DIPOLE_LENGTH;
                vec![load(at + DIPOLE_LENGTH * wall.inward, strength), load(at, -strength)]
            };
            Load { points: loaded.iter().flat_map(point_load).collect(), ..Load::default() }
        };
        let own = (0..self.channels).map(|channel| Load::of_scene(model, channel));
        Ok((own.chain(WAVES[..self.adjoint_count()].iter().map(adjoint)).collect(), self.channels))
    }

    fn read(&self, model: &GalerkinModel, solution: &Solution) -> Result<Evaluation> {
        let width = self.width();
        let mut values = vec![f64::NAN; self.places.len() * width];
        let mut errors = vec![0.0; values.len()];
        let by_point = values.par_chunks_mut(width).zip(errors.par_chunks_mut(width)).enumerate().with_min_len(256);
        by_point.for_each(|(point, (values, errors))| self.read_point(model, solution, point, values, errors));

        let of_cells = (0..model.cells().len()).map(|cell| solution.mean(model, 0, cell));
        let of_points = values.chunks(width).flat_map(|own| &own[..self.channels]).copied();
        let slopes = values.chunks(width).flat_map(|own| &own[self.channels..]).filter(|slope| slope.is_finite());
        let span = model.setting.bounds.span_with(of_points.chain(of_cells));
        let least_slope = span / model.setting.problem.diagonal_in_metres();
        let scales =
            [span, if self.axes > 0 { mean_of(slopes.map(|slope| slope.abs())).max(least_slope) } else { 0.0 }];

        let mut indicators = Indicators::new(model);
        let overall = solution.overall_scales(scales);
        self.add_local_errors(model, solution, overall, &mut indicators);
        let weight = adjoint_weight(overall[VALUES]) / self.adjoint_count() as f64;
        let mut weighted = vec![0.0f64; self.channels];
        for (channel, sum) in weighted.iter_mut().enumerate() {
            for adjoint in self.channels..LOADS {
                *sum = sum.max(indicators.add_weighted(model, solution, [channel, adjoint], weight));
            }
        }
        let per_length = (WALL_LENGTH * model.setting.problem.diagonal_in_metres()).recip();
        for (errors, on_wall) in errors.chunks_mut(width).zip(&self.wall_gradients) {
            errors.iter_mut().zip(&weighted).for_each(|(error, &weighted)| *error = least_error(*error, weighted));
            for (slope, error) in errors[self.channels..].iter_mut().enumerate().filter(|_| on_wall.is_some()) {
                *error = least_error(*error, per_length * weighted[slope / self.axes]);
            }
        }
        let time_errors = solution.snapshot.as_ref().map_or(Vec::new(), |snapshot| {
            vec![snapshot.error.value, snapshot.error.value * per_scale(span) * scales[GRADIENTS]]
        });
        let mut evaluation = Evaluation {
            values,
            least_errors: errors,
            scales: scales.into(),
            span,
            time_errors,
            facts: Vec::new(),
            indicators,
        };
        self.set_stated(model, solution, &mut evaluation)?;
        Ok(evaluation)
    }

    fn kind_of(&self, output: usize) -> usize {
        if output % self.width() < self.channels { VALUES } else { GRADIENTS }
    }

    /// On a flat wall the value is known, so the target is for the gradient.
    fn has_target(&self, output: usize) -> bool {
        let point = output / self.width() % self.places.len();
        self.kind_of(output) == VALUES || self.wall_gradients[point].is_some_and(|own| own.doubt == 0.0)
    }
}

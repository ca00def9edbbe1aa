//! Flows, means and extremes, for each boundary entry, contact and material.

use glam::DVec3;

use super::evaluation::{EXACT, Evaluation, Outputs, adjoint_weight, least_error, per_scale};
use super::extremes::{Extreme, Finder};
use super::layout::OutputLayout;
use crate::error::Result;
use crate::galerkin::load::{Load, PointLoad, or_zero};
use crate::galerkin::marking::Indicators;
use crate::galerkin::mesh::cell::Cell;
use crate::galerkin::model::GalerkinModel;
use crate::galerkin::record::Record;
use crate::galerkin::solution::{Snapshot, Solution};
use crate::geometry::area_sampler::GOLDEN_SHARE;
use crate::pde::boundary::Boundary;
use crate::pde::problem::Problem;

/// The kinds of outputs.
const FLOWS: usize = 0;
const MEANS: usize = 1;
const VALUES: usize = 2;
const HEATS: usize = 3;
/// Flows and means that cancel are measured against this share of what would be there if they did not.
const CANCELLED_SHARE: f64 = 0.02;
/// `u` is constant if it spans less than this share of its level, and drives less than this flow for a level of 1.
const CONSTANT_SHARE: f64 = 2e-7;
const ROUNDED_FLOW: f64 = 1e-8;
/// The loads after the scene's own are mixes of the adjoints of the flows, of the means, and of the extremes.
const FLOW_ADJOINT: usize = 1;
const MEAN_ADJOINT: usize = 2;
const EXTREME_ADJOINT: usize = 3;
/// The last has so many of the extremes: those with the widest error bars.
const LOADED_EXTREMES: usize = 16;

#[derive(Clone)]
pub struct TotalsOutputs {
    layout: OutputLayout,
    /// What a flow of 1 in the unit frame stands for.
    flow_unit: f64,
    /// By entry: false if its flow is no number.
    has_flow: Vec<bool>,
    /// Of the scene's channels, in the solution's first load.
    pub(super) weights: DVec3,
}

/// Numbers from -1 to 1, no two of which are alike, so that no adjoints cancel in a mix.
fn mixing_weight(number: usize) -> f64 {
    1.0 - 2.0 * (number as f64 * GOLDEN_SHARE).fract()
}

/// The area of each entry, and the volume of each material. That of a material which reaches to infinity is infinite.
fn sizes(model: &GalerkinModel, layout: OutputLayout) -> [Vec<f64>; 2] {
    let mut areas = vec![0.0; layout.entries + 1];
    let mut volumes = vec![0.0; layout.materials];
    for (form, cell) in model.forms.iter().zip(model.cells()) {
        form.walls.iter().for_each(|wall| areas[wall.entry] += wall.area());
        volumes[cell.material as usize] += form.volume();
    }
    let subdomains = &model.setting.problem.subdomains;
    subdomains.outer.iter().for_each(|&outer| volumes[subdomains.materials[outer as usize] as usize] = f64::INFINITY);
    areas.pop();
    [areas, volumes]
}

fn is_dirichlet(model: &GalerkinModel, entry: usize) -> bool {
    model.setting.problem.spec.stated().get(entry).is_some_and(Boundary::is_held)
}

impl TotalsOutputs {
    pub fn new(problem: &Problem, layout: OutputLayout, has_flow: Vec<bool>) -> Self {
        Self { layout, flow_unit: problem.flow_unit(), has_flow, weights: DVec3::X }
    }

    /// Fills in all flows and means. Gives the flow through the walls if nothing cancelled.
    fn integrate(&self, model: &GalerkinModel, solution: &Solution, values: &mut [f64]) -> f64 {
        let layout = self.layout;
        let load = solution.load(0);
        let mut gross = 0.0;
        for (cell, form) in model.forms.iter().enumerate() {
            for wall in &form.walls {
                let ambient = solution.ambient(0, wall.entry);
                let added = ambient * wall.loss[0] + or_zero(&load.fluxes, wall.entry) * wall.area();
                let inflow = wall.load[0].dot(self.weights) + added;
                let flow = self.flow_unit * (inflow - solution.weighted(0, cell, &wall.loss));
                gross += flow.abs();
                values[layout.imbalance()] += flow;
                if wall.entry == layout.entries {
                    values[layout.afar()] += flow;
                    continue;
                }
                values[layout.flow(wall.entry)] += flow;
                if layout.has_radiation {
                    let radiated = self.flow_unit * wall.radiated;
                    let is_convection = model.setting.problem.spec.boundaries[wall.entry].is_convection;
                    values[layout.convected(wall.entry)] += if is_convection { flow - radiated } else { 0.0 };
                    values[layout.radiated(wall.entry)] += radiated;
                }
                values[layout.entry_mean(wall.entry)] += if model.setting.is_floating(wall.entry) {
                    ambient * wall.area()
                } else if is_dirichlet(model, wall.entry) {
                    wall.data.dot(self.weights) + ambient * wall.area()
                } else {
                    solution.weighted(0, cell, &wall.integrals)
                };
            }
            let integral = solution.weighted(0, cell, &form.integrals);
            let material = model.cells()[cell].material as usize;
            let added = or_zero(&load.sources, material) * form.volume();
            let source = form.source.as_ref().map_or(0.0, |source| source.load[0].dot(self.weights)) + added;
            values[layout.material_mean(material)] += integral;
            values[layout.sources()] += self.flow_unit * (source - model.setting.screening * integral);
        }
        let of_points: f64 = Load::blended_points(model, self.weights).iter().map(|point| point.strength).sum();
        let of_contacts: f64 = model.interfaces.iter().flat_map(|interface| interface.heat()).sum();
        values[layout.sources()] += self.flow_unit * (of_points + of_contacts);
        values[layout.imbalance()] += values[layout.sources()];
        for interface in &model.interfaces {
            let Some((contact, sign)) = model.contact_of(interface) else { continue };
            let sides = interface.cells.into_iter().zip(interface.flow(model.setting.basis.size()));
            let flow: f64 = sides.map(|(cell, factors)| solution.weighted(0, cell as usize, &factors)).sum();
            let heat_to_first = interface.heat()[usize::from(sign < 0.0)];
            values[layout.contact_flow(contact)] += self.flow_unit * (sign * flow - heat_to_first);
        }
        let [areas, volumes] = sizes(model, layout);
        areas.iter().enumerate().for_each(|(entry, area)| values[layout.entry_mean(entry)] /= area);
        for (material, volume) in volumes.into_iter().enumerate() {
            values[layout.material_mean(material)] /= if volume.is_finite() { volume } else { f64::NAN };
        }
        for (number, entry) in model.setting.problem.spec.stated().iter().enumerate() {
            values[layout.flow(number)] = entry.floating.unwrap_or(values[layout.flow(number)]);
        }
        (0..layout.entries)
            .filter(|&entry| !self.has_flow[entry])
            .for_each(|entry| values[layout.flow(entry)] = f64::NAN);
        gross
    }

    /// Fills in what is stored, and takes its rate off the imbalance. Gives the stored heat if nothing cancelled.
    fn add_storage(&self, model: &GalerkinModel, solution: &Solution, snapshot: &Snapshot, values: &mut [f64]) -> f64 {
        let layout = self.layout;
        let mut gross = 0.0;
        for (number, cell) in model.cells().iter().enumerate() {
            let heat = self.flow_unit * solution.stored_heat(model, number);
            values[layout.material_heat(cell.material as usize)] += heat;
            values[layout.stored_heat()] += heat;
            gross += heat.abs();
        }
        values[layout.storage_rate()] = self.flow_unit * snapshot.storage_rate;
        values[layout.imbalance()] -= values[layout.storage_rate()];
        // A sudden start makes some flows infinite, so none is given there.
        let flows = (0..values.len()).filter(|&output| solution.is_start() && self.kind_of(output) == FLOWS);
        flows.for_each(|output| values[output] = f64::NAN);
        gross
    }

    /// By material: the error of its stored heat, from those of the flows and of the means. In open space, where the
    /// capacity has no end, only the flows count.
    fn heat_errors(&self, model: &GalerkinModel, snapshot: &Snapshot, [of_flows, of_means]: [f64; 2]) -> Vec<f64> {
        let error = |(material, volume): (u32, &f64)| match volume.is_finite() {
            true => self.flow_unit * model.setting.heat_capacity(material) * volume * of_means,
            false => of_flows * snapshot.time,
        };
        (0..).zip(&model.setting.problem.subdomains.volumes).map(error).collect()
    }

    /// Those that the scene states: a constant flux, a constant Dirichlet value or the flow of a floating entry.
    fn stated_outputs(&self, model: &GalerkinModel) -> Vec<usize> {
        let problem = model.setting.problem;
        let constant = problem.spec.stated().iter().enumerate().filter(|(_, entry)| entry.value.is_constant());
        let output = |(number, entry): (usize, &Boundary)| match entry.coefficient {
            None if entry.is_floating() => Some(self.layout.flow(number)),
            None => Some(self.layout.entry_mean(number)),
            Some(coefficient) => (coefficient == 0.0 && entry.emitting().is_none()).then_some(self.layout.flow(number)),
        };
        let has_steady_sources = problem.has_steady_source() && problem.spec.screening == 0.0;
        let sources = has_steady_sources.then_some(self.layout.sources());
        let layout = self.layout;
        let absent_parts = |(number, entry): (usize, &Boundary)| {
            let convected = (!entry.is_convection).then_some(layout.convected(number));
            convected.into_iter().chain(entry.emitting().is_none().then_some(layout.radiated(number)))
        };
        let absent = problem.spec.stated().iter().enumerate().filter(|_| layout.has_radiation).flat_map(absent_parts);
        constant
            .filter_map(output)
            .chain(absent)
            .chain(sources)
            .chain((!problem.loses_afar()).then_some(self.layout.afar()))
            .collect()
    }

    /// An extreme often lies at a corner, where the cells of other materials spoil it too. Its adjoint finds those.
    fn loads_at_extremes(&self, model: &GalerkinModel, record: &Record) -> Vec<PointLoad> {
        let layout = self.layout;
        let error_of = |slot: usize| record.errors.get(layout.extreme(slot / 2, slot % 2)).copied().unwrap_or(0.0);
        let mut slots: Vec<usize> = (0..2 * layout.regions()).filter(|&slot| error_of(slot) > 0.0).collect();
        slots.sort_by(|&a, &b| error_of(b).total_cmp(&error_of(a)));
        let point_load = |&slot: &usize| {
            let place = DVec3::from_slice(&record.facts[layout.place(slot / 2, slot % 2)..]);
            let at = model.setting.problem.to_unit(place);
            let material = (slot / 2).checked_sub(layout.entries);
            let is_around = |(_, cell): &(u32, &Cell)| {
                material.is_none_or(|own| own == cell.material as usize) && cell.surrounds(at)
            };
            let (cell, _) =
                (0..).zip(model.cells()).filter(is_around).min_by(|a, b| a.1.diameter().total_cmp(&b.1.diameter()))?;
            Some(PointLoad { cell, at, strength: error_of(slot) / error_of(slots[0]) })
        };
        slots.iter().take(LOADED_EXTREMES).filter_map(point_load).collect()
    }

    fn add_extremes(
        &self,
        model: &GalerkinModel,
        solution: &Solution,
        extremes: &[Option<Extreme>],
        per_span: f64,
        evaluation: &mut Evaluation,
    ) {
        for (slot, extreme) in extremes.iter().enumerate() {
            let Some(extreme) = extreme else { continue };
            let error = &mut evaluation.least_errors[self.layout.extreme(slot / 2, slot % 2)];
            *error = if extreme.is_exact { EXACT } else { error.hypot(extreme.error) };
            let place = model.setting.problem.surface.frame.to_user(extreme.at);
            let axes = model.setting.problem.dimension();
            evaluation.facts[self.layout.place(slot / 2, slot % 2)..][..axes]
                .copy_from_slice(&place.to_array()[..axes]);
            if !extreme.is_exact {
                evaluation.indicators.peaks.push(extreme.at);
            }
            let weight = per_span / (extreme.doubts.len() as f64).sqrt();
            for &(cell, doubt) in &extreme.doubts {
                evaluation.indicators.add_local(model, solution.residual(0, cell), cell, weight * doubt);
            }
        }
    }
}

impl Outputs for TotalsOutputs {
    fn loads(&self, model: &GalerkinModel, record: &Record) -> Result<(Vec<Load>, usize)> {
        let layout = self.layout;
        // Entries that touch must be at one level, or the adjoint would have no finite energy.
        let ambient = |entry: usize| if self.has_flow[entry] { mixing_weight(entry) } else { 0.0 };
        let flows = Load {
            ambients: (0..layout.entries).map(ambient).collect(),
            jumps: (0..layout.contacts).map(|contact| 0.5 * mixing_weight(layout.entries + contact)).collect(),
            ..Load::default()
        };
        let [areas, volumes] = sizes(model, layout);
        let regions = layout.regions() as f64;
        let weight = |region: usize| regions.recip() + 0.5 * mixing_weight(region) / regions.sqrt();
        let flux =
            |entry: usize| if is_dirichlet(model, entry) { 0.0 } else { weight(entry) * per_scale(areas[entry]) };
        let means = Load {
            fluxes: (0..layout.entries).map(flux).collect(),
            sources: (0..layout.materials).map(|own| weight(layout.entries + own) * per_scale(volumes[own])).collect(),
            ..Load::default()
        };
        let extremes = Load { points: self.loads_at_extremes(model, record), ..Load::default() };
        Ok((vec![Load::of_scene(model, 0), flows, means, extremes], 1))
    }

    fn read(&self, model: &GalerkinModel, solution: &Solution) -> Result<Evaluation> {
        let layout = self.layout;
        let mut values = vec![0.0; layout.outputs()];
        let gross = self.integrate(model, solution, &mut values);
        let snapshot = solution.snapshot.as_ref();
        let gross_heat = snapshot.map_or(0.0, |snapshot| self.add_storage(model, solution, snapshot, &mut values));
        let extremes = Finder { model, solution, layout, weights: self.weights }.find()?;
        for (value, extreme) in values[layout.extreme(0, 0)..].iter_mut().zip(&extremes) {
            *value = extreme.as_ref().map_or(f64::NAN, |extreme| extreme.value);
        }

        let of_kind = |kind: usize| (0..values.len()).filter(move |&at| self.kind_of(at) == kind).map(|at| values[at]);
        let largest = |kind: usize| of_kind(kind).map(f64::abs).fold(0.0, f64::max);
        let span = model.setting.bounds.span_with(of_kind(VALUES));
        // Where `u` is constant, all flows are rounding.
        let is_constant =
            span <= CONSTANT_SHARE * largest(MEANS) && gross <= self.flow_unit * ROUNDED_FLOW * largest(MEANS);
        let gross = if is_constant { self.flow_unit * largest(MEANS) } else { gross };
        // Where all flows have ended, their rounding is measured against those that there were.
        let gross = snapshot.filter(|own| own.time > 0.0).map_or(gross, |own| gross.max(gross_heat / own.time));
        let rounding = [CONSTANT_SHARE * gross, CONSTANT_SHARE * largest(MEANS)];
        let least_heat = snapshot.map_or(0.0, |own| self.heat_errors(model, own, rounding).into_iter().sum());
        let scales = [
            largest(FLOWS).max(CANCELLED_SHARE * gross),
            largest(MEANS).max(CANCELLED_SHARE * span),
            span,
            gross_heat.max(least_heat),
        ];
        let overall = solution.overall_scales(scales);
        let mut indicators = Indicators::new(model);
        let flow_weight = self.flow_unit * per_scale(overall[FLOWS]);
        let of_flows = self.flow_unit * indicators.add_weighted(model, solution, [0, FLOW_ADJOINT], flow_weight);
        let mean_weight = adjoint_weight(overall[VALUES].min(overall[MEANS]));
        let of_means = indicators.add_weighted(model, solution, [0, MEAN_ADJOINT], mean_weight);
        let per_span = per_scale(overall[VALUES]);
        indicators.add_weighted(model, solution, [0, EXTREME_ADJOINT], per_span);
        let least = |output: usize| least_error(0.0, if self.kind_of(output) == FLOWS { of_flows } else { of_means });
        let mut least_errors: Vec<f64> = (0..values.len()).map(least).collect();
        let mut time_errors = Vec::new();
        if let Some(snapshot @ Snapshot { error, .. }) = snapshot {
            // That of stored heat differs from material to material, so it is added here.
            time_errors = vec![self.flow_unit * error.flow, error.value, error.value, 0.0];
            let whole = [(of_flows, FLOWS), (of_means, MEANS)].map(|(own, kind)| least_error(time_errors[kind], own));
            let of_heats = self.heat_errors(model, snapshot, whole);
            least_errors[layout.stored_heat()] = of_heats.iter().sum();
            least_errors[layout.material_heat(0)..].copy_from_slice(&of_heats);
        }
        let facts = vec![f64::NAN; layout.facts()];
        let mut evaluation =
            Evaluation { values, least_errors, scales: scales.into(), span, time_errors, facts, indicators };
        self.add_extremes(model, solution, &extremes, per_span, &mut evaluation);
        self.stated_outputs(model).into_iter().for_each(|output| evaluation.least_errors[output] = EXACT);
        evaluation.least_errors[layout.imbalance()] = 0.0;
        Ok(evaluation)
    }

    fn kind_of(&self, output: usize) -> usize {
        let output = output % self.layout.outputs();
        match output {
            _ if output >= self.layout.stored_heat() => HEATS,
            _ if output >= self.layout.convected(0) => FLOWS,
            _ if output >= self.layout.material_mean(0) => VALUES,
            _ if output < self.layout.sources() && output % 2 == 1 => MEANS,
            _ => FLOWS,
        }
    }
}

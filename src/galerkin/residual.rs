//! How far a solution is from meeting the equation, cell by cell.
//!
//! On each face, the flux of the method differs from that of the cell's own polynomial. The difference holds both the
//! jump in `u` and that in its flux. Its square, times the resistance of a thin layer of the cell, is about the energy
//! of the error.

use faer::{Mat, MatRef};
use glam::DVec3;
use rayon::prelude::*;

use super::form::quadrature::Node;
use super::form::side::CellSide;
use super::load::{Load, or_zero};
use super::model::GalerkinModel;
use super::solver::{LOADS, Loads};

/// The share of the energy in a cell's highest degree that counts as error.
const HIGHEST_SHARE: f64 = 0.02;

/// With this share of their conductance, the faces of a cube hold its values as firmly as its inside does.
const FACE_SHARE: f64 = 0.1;

/// Of one load in one cell.
#[derive(Clone, Copy, Default)]
pub struct Residual {
    /// About that of the error.
    pub energy: f64,
    /// The size of the error in the gradient and in `u` that would have that energy.
    pub slope_error: f64,
    pub value_error: f64,
    /// By axis: the energy of the highest degree that varies along it.
    pub demand: DVec3,
    /// About how far the heat that is put into the cell is off, since its data were sampled.
    pub load_error: f64,
    /// The same for the integral of the values on its Dirichlet walls, and the mean size of the flux through those.
    pub held_error: f64,
    pub held_flux: f64,
}

impl Residual {
    /// The worse of two.
    pub fn max(&self, other: &Self) -> Self {
        Self {
            energy: self.energy.max(other.energy),
            slope_error: self.slope_error.max(other.slope_error),
            value_error: self.value_error.max(other.value_error),
            demand: self.demand.max(other.demand),
            load_error: self.load_error.max(other.load_error),
            held_error: self.held_error.max(other.held_error),
            held_flux: self.held_flux.max(other.held_flux),
        }
    }

    /// At most that of a blend of two loads, which takes `share` of the other.
    pub fn blended(&self, other: &Self, share: f64) -> Self {
        let linear = |own: f64, its: f64| own + share * (its - own);
        Self {
            energy: linear(self.energy.sqrt(), other.energy.sqrt()).powi(2),
            slope_error: linear(self.slope_error, other.slope_error),
            value_error: linear(self.value_error, other.value_error),
            demand: self.demand.lerp(other.demand, share),
            load_error: linear(self.load_error, other.load_error),
            held_error: linear(self.held_error, other.held_error),
            held_flux: linear(self.held_flux, other.held_flux),
        }
    }
}

/// Over some faces of one cell.
#[derive(Clone, Copy, Default)]
struct FaceSums {
    /// By load.
    energies: Loads,
    /// From the cell to what lies beyond them. It says how firmly they hold the cell's values.
    conductance: f64,
    /// The area of the Dirichlet walls among them, and by load the integral of the size of the flux through those.
    held_area: f64,
    held_flows: Loads,
    /// By load: about how far the flow through its walls is off, since their convection coefficient was sampled.
    film_errors: Loads,
}

/// Half the length over which a cell's error varies: across a needle, or along a flat cell.
fn half_breadth(side: &CellSide) -> f64 {
    let frame = side.stretched();
    frame.half[frame.axes_by_length()[frame.dimension - 2]]
}

struct Meter<'a> {
    model: &'a GalerkinModel<'a>,
    loads: &'a [Load],
    coefficients: &'a [Loads],
}

impl Meter<'_> {
    fn coefficients_of(&self, cell: usize) -> MatRef<'_, f64> {
        let size = self.model.setting.basis.size();
        MatRef::from_row_major_slice(self.coefficients[cell * size..][..size].as_flattened(), size, LOADS)
    }

    fn side(&self, cell: usize) -> CellSide<'_> {
        self.model.forms[cell].side(self.model.setting, &self.model.cells()[cell])
    }

    /// By node and load: `u`, and `k∂u/∂n`.
    fn traces(&self, cell: usize, nodes: &[Node]) -> [Mat<f64>; 2] {
        let side = self.side(cell);
        let traces = side.traces(self.model.setting, nodes);
        let mut slopes = traces.slopes.times(self.coefficients_of(cell));
        slopes *= side.conductivity;
        [traces.values.times(self.coefficients_of(cell)), slopes]
    }

    /// The resistance of the layer behind a face that the cell's polynomials can no longer resolve.
    fn layer(&self, cell: usize, normal: DVec3) -> f64 {
        let side = self.side(cell);
        let degree = self.model.setting.basis.degree as f64;
        side.cell.width_along(normal) / (side.conductivity_along(normal) * degree * (degree + 1.0))
    }

    /// That behind a face whose flux is imposed on the cell. In a flat cell, what is not resolved must spread sideways.
    fn spreading_layer(&self, cell: usize, normal: DVec3) -> f64 {
        let side = self.side(cell);
        let degree = self.model.setting.basis.degree as f64;
        let length = 2.0 * half_breadth(&side) / (degree * (degree + 1.0));
        let sideways = length * length / (side.conductivity * side.cell.width_along(normal));
        self.layer(cell, normal).max(sideways)
    }

    /// Adds to the energy of each load. `compliance` is that of the cell's own side, and `miss` gives the difference of
    /// the fluxes for a load.
    fn add(&self, sums: &mut FaceSums, cell: usize, node: &Node, compliance: f64, miss: impl Fn(usize) -> f64) {
        let layer = if compliance > 0.0 { compliance } else { self.spreading_layer(cell, node.normal) };
        let weight = node.weight.max(0.0) * layer;
        (0..self.loads.len()).for_each(|load| sums.energies[load] += weight * miss(load).powi(2));
    }

    fn on_interface(&self, number: usize) -> [FaceSums; 2] {
        let interface = &self.model.interfaces[number];
        let cells = interface.cells.map(|cell| cell as usize);
        let nodes: Vec<Node> = interface.samples.iter().map(|sample| sample.0).collect();
        let traces = cells.map(|cell| self.traces(cell, &nodes));
        let contact = self.model.contact_of(interface);
        let mut sums = [FaceSums::default(); 2];
        for (at, (node, flux)) in interface.samples.iter().enumerate() {
            let mut misses = [[0.0; 2]; LOADS];
            let own_heat = [0, 1].map(|side| flux.heat_to(side));
            for (lane, load) in self.loads.iter().enumerate() {
                let given = contact.map_or(0.0, |(contact, sign)| sign * or_zero(&load.jumps, contact));
                let slopes = [traces[0][1][(at, lane)], traces[1][1][(at, lane)]];
                let across = flux.at(traces[0][0][(at, lane)] - traces[1][0][(at, lane)] - given, slopes);
                let heat = if load.channel.is_some() { own_heat } else { [0.0; 2] };
                misses[lane] = [across - heat[0] + slopes[0], across + heat[1] + slopes[1]];
            }
            for side in 0..2 {
                self.add(&mut sums[side], cells[side], node, flux.compliances[side], |lane| misses[lane][side]);
                let way = self.layer(cells[side], node.normal)
                    + flux.resistance
                    + self.spreading_layer(cells[1 - side], node.normal);
                sums[side].conductance += node.weight / way;
            }
        }
        sums
    }

    fn on_walls(&self, cell: usize, sums: &mut FaceSums) {
        for wall in &self.model.forms[cell].walls {
            let nodes: Vec<Node> = wall.samples.iter().map(|sample| sample.0).collect();
            let [values, slopes] = self.traces(cell, &nodes);
            for (at, (node, law)) in wall.samples.iter().enumerate() {
                let miss = |lane: usize| {
                    let load = &self.loads[lane];
                    let rise = values[(at, lane)] - or_zero(&load.ambients, wall.entry);
                    let inflow = load.of_channel(law.inflow) + or_zero(&load.fluxes, wall.entry);
                    law.flux.at(rise, [slopes[(at, lane)], 0.0]) - inflow + slopes[(at, lane)]
                };
                self.add(sums, cell, node, law.flux.compliances[0], miss);
                sums.conductance += node.weight / (self.layer(cell, node.normal) + law.flux.resistance);
                for (lane, load) in self.loads.iter().enumerate().filter(|_| wall.film_error > 0.0) {
                    let outflow = law.flux.conductance() * values[(at, lane)] - load.of_channel(law.inflow);
                    sums.film_errors[lane] += wall.film_error * node.weight * outflow.abs();
                }
                if law.flux.resistance == 0.0 {
                    sums.held_area += node.weight;
                    (0..LOADS).for_each(|lane| sums.held_flows[lane] += node.weight * slopes[(at, lane)].abs());
                }
            }
        }
    }

    fn in_cell(&self, cell: usize, mut sums: FaceSums) -> [Residual; LOADS] {
        self.on_walls(cell, &mut sums);
        let basis = &self.model.setting.basis;
        let form = &self.model.forms[cell];
        let side = self.side(cell);
        let frame = &side.cell.frame;
        let conductivity = side.conductivity;
        let least_conductivity = conductivity * side.tensor.map_or(1.0, |tensor| tensor.mean.min_element());
        let first = basis.count_to(basis.degree - 1);
        let highest = form.highest.transpose() * self.coefficients_of(cell).get(first.., ..);
        let longest = side.stretched().half.max_position();
        let depth = frame.half[longest] * self.layer(cell, frame.axes.col(longest));
        let firmness = conductivity * form.volume() / half_breadth(&side).powi(2) + FACE_SHARE * sums.conductance;
        let mut residuals = [Residual::default(); LOADS];
        for (lane, load) in self.loads.iter().enumerate() {
            let terms = highest.col(lane).iter().zip(&basis.exponents[first..]);
            let demand: DVec3 =
                terms.map(|(term, powers)| term * term * DVec3::from(powers.map(|own| own as f64))).sum();
            let demand = demand / basis.degree as f64;
            let mut energy = sums.energies[lane] + HIGHEST_SHARE * demand.element_sum();
            if let Some(misfit) = &form.misfit {
                let own = self.coefficients_of(cell).col(lane);
                energy += (own.transpose() * (misfit * own)).max(0.0);
            }
            let mut load_error = sums.film_errors[lane];
            let mut held_error = 0.0;
            if let Some(source) = &form.source {
                energy += load.of_channel(source.misfit) * depth / basis.degree as f64;
                load_error += load.of_channel(source.error);
            }
            for wall in form.walls.iter().filter(|wall| wall.data_error != DVec3::ZERO) {
                let Some((node, law)) = wall.samples.first() else { continue };
                if law.flux.resistance == 0.0 {
                    held_error += load.of_channel(wall.data_error);
                    energy += load.of_channel(wall.data_error).powi(2) / (wall.area() * self.layer(cell, node.normal));
                } else {
                    let per_value = self.model.setting.flux_per_value(conductivity);
                    load_error += per_value * load.of_channel(wall.data_error) * law.flux.share_of_flux();
                }
            }
            let slope_error = (energy / (least_conductivity * form.volume())).sqrt();
            let value_error = (energy / firmness).sqrt();
            let held_flux = sums.held_flows[lane] / sums.held_area.max(f64::MIN_POSITIVE);
            residuals[lane] = Residual { energy, slope_error, value_error, demand, load_error, held_error, held_flux };
        }
        residuals
    }
}

/// By cell, for up to four loads and their solutions.
pub fn residuals(model: &GalerkinModel, loads: &[Load], coefficients: &[Loads]) -> Vec<[Residual; LOADS]> {
    let meter = Meter { model, loads, coefficients };
    let by_interface: Vec<[FaceSums; 2]> =
        (0..model.interfaces.len()).into_par_iter().map(|number| meter.on_interface(number)).collect();
    let mut sums = vec![FaceSums::default(); model.forms.len()];
    for (interface, sides) in model.interfaces.iter().zip(&by_interface) {
        for (&cell, side) in interface.cells.iter().zip(sides) {
            let own = &mut sums[cell as usize];
            own.conductance += side.conductance;
            own.energies.iter_mut().zip(side.energies).for_each(|(sum, energy)| *sum += energy);
        }
    }
    sums.into_par_iter().enumerate().map(|(cell, sums)| meter.in_cell(cell, sums)).collect()
}

//! The antiderivative networks in burn: SIRENs (Sitzmann et al. 2020) on `(u, v)`, which differ only in how
//! the step's centre and radius enter.

use burn::tensor::{Int, Tensor, TensorData, activation::relu};

use super::architecture::{Architecture, Model};
use super::jet::Jet;
use super::weights::{Slot, WeightReader, Weights, tensor};
use crate::error::{Result, require};
use crate::math::simd::LANES;
use crate::walk::control_variate::LoggedStep;
use crate::walk::sampling::maps::Shape;

/// A network is told the centre and the radius.
pub const PLACE: usize = 4;
/// Features on each level of the hashed grid (Müller et al. 2022).
pub const FEATURES: usize = 2;
pub const HASH_PRIMES: [u32; 3] = [1, 2_654_435_761, 805_459_861];

/// The network of one shape.
#[derive(Clone, Copy)]
pub struct Network {
    pub architecture: Architecture,
    pub shape: Shape,
}

impl Network {
    pub fn all(architecture: Architecture) -> Vec<Self> {
        architecture.shapes().into_iter().map(|shape| Self { architecture, shape }).collect()
    }

    /// Which of a step's two pairs of coordinates are this network's.
    pub fn head(&self) -> usize {
        usize::from(self.shape == Shape::Disk)
    }

    /// How `c` grows with the radius.
    pub fn reach(&self, radius: f32) -> f32 {
        if self.shape == Shape::Disk { radius * radius } else { radius }
    }

    /// The inverse of [`reach`](Self::reach).
    pub fn radius_of(&self, reach: f32) -> f32 {
        if self.shape == Shape::Disk { reach.sqrt() } else { reach }
    }

    /// The factor between the network's output and `c`.
    pub fn scale(&self, radius: f32) -> f32 {
        self.architecture.scales[self.head()] * self.reach(radius)
    }

    /// What a step's term is in proportion to, so the variance that it can take away goes as the square. It is known
    /// before the direction is drawn, so to choose steps by it brings no bias.
    pub fn size(&self, step: &LoggedStep) -> f32 {
        step.weight.abs().min(1.0) * self.reach(step.radius)
    }

    /// Where a checkpoint keeps the least size of the steps that this network serves.
    pub fn least_size_slot(&self) -> Slot {
        Slot::new(format!("{:?}.least_size", self.shape).to_lowercase(), [1, 1], 0.0)
    }

    /// Without one, it serves every step from `least_radius` up.
    pub fn least_size(&self, weights: &Weights) -> Result<Option<f32>> {
        let slot = self.least_size_slot();
        if !weights.contains_key(&slot.name) {
            return Ok(None);
        }
        let size = slot.find(weights)?.data[0];
        require!(size > 0.0, "the tensor `{}` must be above 0", slot.name);
        Ok(Some(size))
    }

    #[inline(always)]
    pub fn place(&self, step: &LoggedStep) -> [f32; PLACE] {
        let place = (step.centre / self.architecture.half).clamp(glam::Vec3::splat(-1.0), glam::Vec3::splat(1.0));
        place.extend((4.0 * step.radius / self.architecture.half).min(4.0) - 1.0).into()
    }

    /// `(u, v)` and the Jacobian from uniform coordinates to them.
    #[inline(always)]
    pub fn coordinates(&self, step: &LoggedStep) -> [f32; 3] {
        let [s, t] = step.coordinates[self.head()];
        let (u, slope) = self.architecture.map.first(self.shape, s);
        [u, 2.0 * t - 1.0, slope * self.shape.rank() as f32]
    }

    /// The corners of the square, each with its sign in the integral.
    pub fn corners(&self) -> Vec<([f32; 2], f32)> {
        let u = self.architecture.map.extent(self.shape);
        [([u, 1.0], 1.0), ([-u, 1.0], -1.0), ([u, -1.0], -1.0), ([-u, -1.0], 1.0)][..2 * self.shape.rank()].to_vec()
    }

    /// Calls `visit` with the row and the weight of each corner of the place's cell on one level.
    #[inline(always)]
    pub fn grid_corners(&self, place: [f32; PLACE], level: usize, mut visit: impl FnMut(usize, f32)) {
        let Architecture { dimension, table_size, .. } = self.architecture;
        let scaled = (glam::Vec3::from_slice(&place) + 1.0) * self.architecture.cells_per_unit(level);
        let (cell, within) = (scaled.as_uvec3(), scaled - scaled.as_uvec3().as_vec3());
        for corner in 0..1u32 << dimension {
            let (mut hash, mut weight) = (0u32, 1.0);
            for (axis, prime) in HASH_PRIMES.into_iter().enumerate().take(dimension) {
                let side = corner >> axis & 1;
                hash ^= (cell[axis] + side).wrapping_mul(prime);
                weight *= if side == 1 { within[axis] } else { 1.0 - within[axis] };
            }
            visit(level * table_size + (hash as usize & (table_size - 1)), weight);
        }
    }

    /// The matrices, in the order in which the network uses them.
    pub fn slots(&self) -> Vec<Slot> {
        let is_flow = self.architecture.model == Model::Flow;
        let mut slots = if is_flow { self.flow_slots() } else { self.siren_slots() };
        slots.iter_mut().for_each(|slot| slot.name = format!("{:?}.{}", self.shape, slot.name).to_lowercase());
        slots
    }

    fn siren_slots(&self) -> Vec<Slot> {
        let Architecture { model, width, layers, levels, table_size, channels, .. } = self.architecture;
        let (hidden, mut slots) = ((6.0 / width as f32).sqrt(), Vec::new());
        match model {
            Model::CatSiren => slots.push(Slot::new("place", [PLACE, width], 3.0)),
            Model::GridSiren => slots.extend([
                Slot::new("grid", [levels * table_size, FEATURES], 1e-3),
                Slot::new("place", [PLACE + levels * FEATURES, width], 1.0),
            ]),
            Model::ModSiren => {
                for layer in 0..layers {
                    let inputs = PLACE + if layer > 0 { width } else { 0 };
                    slots.push(Slot::new(
                        format!("modulator{layer}.weight"),
                        [inputs, width],
                        (4.0 / inputs as f32).sqrt(),
                    ));
                    slots.push(Slot { centre: 0.3, ..Slot::new(format!("modulator{layer}.bias"), [1, width], 0.5) });
                }
            }
            _ => {}
        }
        for layer in 0..layers {
            let (inputs, spread) = if layer == 0 { (self.shape.rank(), 2.0) } else { (width, hidden) };
            slots.push(Slot::new(format!("layer{layer}.weight"), [inputs, width], spread));
            slots.push(Slot::new(format!("layer{layer}.bias"), [1, width], 1.5));
        }
        slots.push(Slot::new("output", [width, if model == Model::FactoredSiren { LANES } else { channels }], 0.0));
        slots
    }

    /// `G` or its highest derivative at `coordinates`, for the factored model, whose SIREN knows no place.
    pub fn unconditioned(&self, matrices: &[Tensor<2>], coordinates: Tensor<2>, with_derivatives: bool) -> Tensor<2> {
        Conditioned { shift: None, gains: Vec::new(), layers: matrices }.evaluate(coordinates, with_derivatives)
    }

    pub fn conditioned<'a>(&self, matrices: &'a [Tensor<2>], steps: &[LoggedStep]) -> Conditioned<'a> {
        let (mut cursor, device) = (WeightReader(matrices.iter()), matrices[0].device());
        let place = tensor(steps.iter().flat_map(|step| self.place(step)).collect(), PLACE, &device);
        let (mut shift, mut gains) = (None, Vec::<Tensor<2>>::new());
        match self.architecture.model {
            Model::CatSiren => shift = Some(place.matmul(cursor.take::<1>()[0].clone())),
            Model::GridSiren => {
                let [grid, weights] = cursor.take();
                shift = Some(Tensor::cat(vec![place, self.grid_features(grid, steps)], 1).matmul(weights.clone()));
            }
            Model::ModSiren => {
                for _ in 0..self.architecture.layers {
                    let [weights, bias] = cursor.take();
                    let input = Tensor::cat([place.clone()].into_iter().chain(gains.last().cloned()).collect(), 1);
                    gains.push(relu(input.matmul(weights.clone()) + bias.clone()));
                }
            }
            _ => {}
        }
        Conditioned { shift, gains, layers: cursor.0.as_slice() }
    }

    fn grid_features(&self, grid: &Tensor<2>, steps: &[LoggedStep]) -> Tensor<2> {
        let (levels, corners) = (self.architecture.levels, 1 << self.architecture.dimension);
        let (mut rows, mut weights) = (Vec::new(), Vec::new());
        for (place, level) in steps.iter().flat_map(|step| (0..levels).map(|level| (self.place(step), level))) {
            self.grid_corners(place, level, |row, weight| {
                rows.push(row as i32);
                weights.extend([weight; FEATURES]);
            });
        }
        let (count, device) = (rows.len(), grid.device());
        let picked = grid.clone().select(0, Tensor::<1, Int>::from_data(TensorData::new(rows, [count]), &device));
        let weighted = (picked * tensor(weights, FEATURES, &device)).reshape([count / corners, corners * FEATURES]);
        let adder = (0..corners * FEATURES * FEATURES).map(|at| f32::from(at / FEATURES % FEATURES == at % FEATURES));
        weighted.matmul(tensor(adder.collect(), FEATURES, &device)).reshape([steps.len(), levels * FEATURES])
    }

    /// `weight·(c - C)` for each step and channel.
    pub fn terms(&self, matrices: &[Tensor<2>], steps: &[LoggedStep]) -> Tensor<2> {
        let device = matrices[0].device();
        let factors = tensor(steps.iter().map(|step| step.weight * self.scale(step.radius)).collect(), 1, &device);
        if self.architecture.model == Model::Flow {
            let (amplitude, density) = self.flow(matrices, steps);
            return amplitude * ((density - 1.0) * factors);
        }
        let (network, rank) = (self.conditioned(matrices, steps), self.shape.rank());
        let inputs: Vec<[f32; 3]> = steps.iter().map(|step| self.coordinates(step)).collect();
        let coordinates = tensor(inputs.iter().flat_map(|input| &input[..rank]).copied().collect(), rank, &device);
        let jacobians = tensor(inputs.iter().map(|input| input[2]).collect(), 1, &device);
        (network.evaluate(coordinates, true) * jacobians - self.integrals(network, steps.len())) * factors
    }

    /// The corner sum of each step. All corners go through the layers in one tensor.
    fn integrals(&self, network: Conditioned, steps: usize) -> Tensor<2> {
        let device = network.layers[0].device();
        let corners = self.corners();
        let rank = self.shape.rank();
        let repeat = |by_step: Tensor<2>| Tensor::cat(vec![by_step; corners.len()], 0);
        let network = Conditioned {
            shift: network.shift.map(repeat),
            gains: network.gains.into_iter().map(repeat).collect(),
            layers: network.layers,
        };
        let coordinates = corners.iter().flat_map(|(corner, _)| corner[..rank].repeat(steps)).collect();
        let values = network.evaluate(tensor(coordinates, rank, &device), false);
        let signs = tensor(corners.iter().map(|&(_, sign)| sign).collect(), corners.len(), &device);
        let channels = self.architecture.channels;
        signs.matmul(values.reshape([corners.len(), steps * channels])).reshape([steps, channels])
    }
}

/// A SIREN with the places of some steps worked in.
pub struct Conditioned<'a> {
    shift: Option<Tensor<2>>,
    gains: Vec<Tensor<2>>,
    layers: &'a [Tensor<2>],
}

impl Conditioned<'_> {
    /// `G`, or its highest derivative.
    pub fn evaluate(&self, coordinates: Tensor<2>, with_derivatives: bool) -> Tensor<2> {
        let mut cursor = WeightReader(self.layers.iter());
        let [weights, bias] = cursor.take();
        let shift = self.shift.clone().map_or(bias.clone(), |shift| shift + bias.clone());
        let mut jet = Jet::start(coordinates, weights, shift, with_derivatives).sine().scaled(self.gains.first());
        for layer in 1..self.layers.len() / 2 {
            let [weights, bias] = cursor.take();
            jet = jet.linear(weights, bias).sine().scaled(self.gains.get(layer));
        }
        jet.last().matmul(cursor.take::<1>()[0].clone())
    }
}

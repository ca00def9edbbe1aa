//! The networks again, for solving: sixteen steps to a vector, with the jet and the corners side by side.

mod flow;
mod grid;
mod layer;
mod served;
mod siren;

use super::architecture::{Architecture, Model};
use super::siren::Network;
use super::weights::{Matrix, Weights};
use crate::error::Result;
use crate::math::simd::*;
use crate::walk::control_variate::{ControlTerms, ControlVariate, StepLog};
use flow::Flow;
use served::Served;
use siren::Siren;

enum Kernel {
    Siren(Siren),
    Flow(Flow),
}

/// The network of one shape.
pub struct Head {
    network: Network,
    kernel: Kernel,
    least_size: f32,
}

impl Head {
    /// It serves the steps whose [size](Network::size) is at least `least_size`.
    pub fn new(network: Network, matrices: &[Matrix], least_size: f32) -> Self {
        let kernel = match network.architecture.model {
            Model::Flow => Kernel::Flow(Flow::new(&network, matrices)),
            _ => Kernel::Siren(Siren::new(&network, matrices)),
        };
        Self { network, kernel, least_size }
    }

    pub fn add_terms(&self, steps: &StepLog, terms: &mut ControlTerms) {
        let served = vectorized!(simd => Served::new(simd, &self.network, steps, self.least_size));
        match (&self.kernel, self.network.shape.rank()) {
            (Kernel::Flow(flow), _) => vectorized!(simd => flow.add_terms(simd, &served, terms)),
            (Kernel::Siren(siren), 1) => vectorized!(simd => siren.add_terms::<_, 4>(simd, &served, terms)),
            (Kernel::Siren(siren), _) => vectorized!(simd => siren.add_terms::<_, 8>(simd, &served, terms)),
        }
    }
}

pub struct Fused {
    heads: Vec<Head>,
    channels: usize,
    least_radius: f32,
}

impl Fused {
    pub fn new(architecture: Architecture, weights: &Weights) -> Result<Self> {
        let load = |network: Network| {
            let matrices: Vec<Matrix> =
                network.slots().iter().map(|slot| slot.find(weights).cloned()).collect::<Result<_>>()?;
            Ok(Head::new(network, &matrices, network.least_size(weights)?.unwrap_or(0.0)))
        };
        let heads: Vec<Head> = Network::all(architecture).into_iter().map(load).collect::<Result<_>>()?;
        let shortest = heads.iter().map(|head| head.network.radius_of(head.least_size)).fold(f32::MAX, f32::min);
        Ok(Self { heads, channels: architecture.channels, least_radius: shortest.max(architecture.least_radius) })
    }
}

impl ControlVariate for Fused {
    fn least_radius(&self) -> f32 {
        self.least_radius
    }

    fn evaluate(&self, steps: &StepLog, terms: &mut ControlTerms) {
        terms.reset(steps.len, self.channels);
        self.heads.iter().for_each(|head| head.add_terms(steps, terms));
    }
}

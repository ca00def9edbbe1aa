//! Which steps each network serves: those from a least [size](Network::size) up, chosen by variance times cost.
//!
//! Costs are counted and not timed, so that one seed gives one result.

use super::cache::Pair;
use crate::control::architecture::{Architecture, Model};
use crate::control::fused::Head;
use crate::control::siren::{FEATURES, Network, PLACE};
use crate::control::weights::Matrix;
use crate::walk::control_variate::{ControlTerms, StepLog};

/// A threshold moves by this factor in radius, a *notch*. Networks learn from one notch below it.
const NOTCH: f32 = std::f32::consts::SQRT_2;
/// At first, the steps that are left out have this share of the sum of squared sizes.
const FIRST_SHARE: f32 = 0.01;

/// No threshold rises before this share of the training: a network that has yet to learn would be left no steps to
/// learn from.
const RISES_FROM: f64 = 0.6;

/// In the time of one multiplication in a layer: a sine, a corner of the hashed grid, and a plain step with and without
/// reflecting walls.
const SINE_COST: usize = 10;
const LOOKUP_COST: usize = 30;
const STEP_COST: f64 = 1500.0;
const WALL_STEP_COST: f64 = 10_000.0;

pub fn cost_of_plain_walk(steps: f64, has_walls: bool) -> f64 {
    steps * if has_walls { WALL_STEP_COST } else { STEP_COST }
}

fn cost_of_call(network: &Network) -> f64 {
    let Architecture { model, width, layers, levels, dimension, .. } = network.architecture;
    let corners = network.corners().len();
    let siren =
        width * (PLACE + 3 * SINE_COST) + (layers - 1) * width * (2 * corners * width + (corners + 2) * SINE_COST);
    let cost = match model {
        Model::Flow => (layers + 2) * width * (width + SINE_COST),
        Model::ModSiren => siren + (layers - 1) * width * width,
        Model::GridSiren => siren + levels * (FEATURES * width + (LOOKUP_COST << dimension)),
        _ => siren,
    };
    cost as f64
}

/// The size `notches` away from `size`.
pub fn moved(network: &Network, size: f32, notches: i32) -> f32 {
    size * network.reach(NOTCH).powi(notches)
}

/// A threshold for a network that has learned nothing yet.
pub fn first(network: &Network, pairs: &[Pair]) -> f32 {
    let mut sizes: Vec<f32> = pairs.iter().flat_map(|pair| pair.steps).map(|step| network.size(step)).collect();
    sizes.sort_unstable_by(f32::total_cmp);
    let total: f32 = sizes.iter().map(|size| size * size).sum();
    let mut left_out = 0.0;
    let retained = sizes.into_iter().find(|size| {
        left_out += size * size;
        left_out > FIRST_SHARE * total
    });
    retained.unwrap_or(network.reach(network.architecture.least_radius))
}

/// One network with one threshold, on some pairs of walks.
struct ThresholdTrial {
    least_size: f32,
    /// By pair and channel.
    sums: Vec<f32>,
    cost_per_walk: f64,
}

/// A network's threshold as it stands, a notch lower and a notch higher.
fn trials(network: &Network, matrices: &[Matrix], least_size: f32, pairs: &[Pair]) -> [ThresholdTrial; 3] {
    let channels = network.architecture.channels;
    let mut steps = StepLog::default();
    pairs.iter().flat_map(|pair| pair.steps).for_each(|&step| steps.push(step));
    let mut terms = ControlTerms::default();
    terms.reset(steps.len, channels);
    Head::new(*network, matrices, moved(network, least_size, -1)).add_terms(&steps, &mut terms);
    [0, -1, 1].map(|notches| {
        let least_size = moved(network, least_size, notches);
        let mut sums = vec![0.0; pairs.len() * channels];
        let mut calls = 0.0;
        let owned = pairs.iter().enumerate().flat_map(|(owner, pair)| pair.steps.iter().map(move |step| (owner, step)));
        for (at, (owner, _)) in owned.enumerate().filter(|(_, (_, step))| network.size(step) >= least_size) {
            (0..channels).for_each(|channel| sums[owner * channels + channel] += terms.values[channel][at]);
            calls += 1.0;
        }
        ThresholdTrial { least_size, sums, cost_per_walk: calls * cost_of_call(network) / (2 * pairs.len()) as f64 }
    })
}

/// Moves each network's threshold by a notch, if that lowers variance times cost on these pairs. `share` of the
/// training has passed.
pub fn improve(
    networks: &[(Network, Vec<Matrix>)],
    least_sizes: &mut [f32],
    pairs: &[Pair],
    plain_cost: f64,
    share: f64,
) {
    let channels = networks[0].0.architecture.channels;
    let by_network: Vec<[ThresholdTrial; 3]> = networks
        .iter()
        .zip(&*least_sizes)
        .map(|((network, matrices), &least_size)| trials(network, matrices, least_size, pairs))
        .collect();
    let product = |chosen: &[&ThresholdTrial]| {
        let mut variance = 0.0;
        for (index, pair) in pairs.iter().enumerate() {
            for channel in 0..channels {
                let control: f32 = chosen.iter().map(|trial| trial.sums[index * channels + channel]).sum();
                variance += f64::from(pair.difference[channel] - control).powi(2);
            }
        }
        variance * (plain_cost + chosen.iter().map(|trial| trial.cost_per_walk).sum::<f64>())
    };
    let mut chosen: Vec<&ThresholdTrial> = by_network.iter().map(|trials| &trials[0]).collect();
    for (head, trials) in by_network.iter().enumerate() {
        let allowed = if share < RISES_FROM { &trials[1..2] } else { &trials[1..] };
        for trial in allowed {
            let mut other = chosen.clone();
            other[head] = trial;
            if product(&other) < product(&chosen) {
                chosen = other;
            }
        }
        least_sizes[head] = chosen[head].least_size;
    }
}

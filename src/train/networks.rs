//! Training the three SIRENs and the flow from the data cache.

use burn::tensor::{IndexingUpdateOp, Int, Tensor, TensorData};
use rayon::prelude::*;

use super::cache::{Cache, Pair, Pairs};
use super::learner::Learner;
use super::optimiser::{Trainee, gradients, schedule};
use super::settings::{Device, Loss, Training};
use super::source::Source;
use super::thresholds;
use crate::control::architecture::{Architecture, Model};
use crate::control::siren::Network;
use crate::control::weights::{Matrix, Weights, tensor};
use crate::error::Result;
use crate::math::random::{Key, Purpose, Stream};
use crate::walk::control_variate::LoggedStep;

/// A SIREN's learning rate is 1 over its number of units, but no more than this. The flow learns far less at such
/// rates.
const HIGHEST_RATE: f64 = 0.03;
const FLOW_RATE: f64 = 0.006;
/// An update sums this many parts, which run in parallel, of about this many steps each.
const PARTS: usize = 4;
const PART_STEPS: usize = 320;
/// The cache is refilled with this many batches at a time.
const BATCHES: usize = 8;

/// Thresholds are chosen on this many steps, each time that this share of the training has passed...
const CHOICE_STEPS: usize = 1 << 17;
const CHOICE_GAP: f64 = 0.06;
/// ...with at least this many updates.
const LEAST_UPDATES_PER_CHOICE: u64 = 100;

pub struct NetworkLearner {
    architecture: Architecture,
    trainees: Vec<Trainee>,
    /// Whether each network gets a threshold, beside `least_radius`.
    chooses_steps: bool,
    /// By network, once there are any.
    least_sizes: Vec<f32>,
    /// The share of the training and the updates at which they were last chosen.
    last_choice: (f64, u64),
    cache: Cache,
    random: Stream,
    loss: Loss,
    rate: f64,
    is_parallel: bool,
    updates: u64,
    /// Pairs drawn from the cache, less fresh pairs put in.
    debt: isize,
}

/// The steps of some pairs that one network learns from.
#[derive(Default)]
struct Minibatch {
    steps: Vec<LoggedStep>,
    /// By step and channel.
    labels: Vec<f32>,
    /// The index of each step's pair.
    owners: Vec<i32>,
}

impl NetworkLearner {
    pub fn new(architecture: Architecture, training: &Training, saved: Option<&Weights>) -> Result<Self> {
        let networks = Network::all(architecture);
        let least_sizes: Option<Vec<f32>> = match saved {
            Some(weights) => networks.iter().map(|network| network.least_size(weights)).collect::<Result<_>>()?,
            None => None,
        };
        let units = architecture.width * architecture.layers;
        let usual_rate =
            if architecture.model == Model::Flow { FLOW_RATE } else { HIGHEST_RATE.min(1.0 / units as f64) };
        let trainees = networks.into_iter().map(|network| Trainee::new(network, training, saved));
        Ok(Self {
            architecture,
            trainees: trainees.collect::<Result<_>>()?,
            chooses_steps: if saved.is_some() { least_sizes.is_some() } else { training.least_radius.is_none() },
            least_sizes: least_sizes.unwrap_or_default(),
            last_choice: (0.0, 0),
            cache: Cache::default(),
            random: Stream::new(Key::new(training.seed, Purpose::Training)),
            loss: training.loss.unwrap_or(Loss::Walk),
            rate: training.learning_rate.unwrap_or(usual_rate),
            is_parallel: training.device != Some(Device::Wgpu),
            updates: 0,
            debt: 0,
        })
    }

    /// The least size of the steps that a network learns from.
    fn least_learned(&self, network: &Network) -> f32 {
        self.least_sizes.get(network.head()).map_or(0.0, |&size| thresholds::moved(network, size, -1))
    }

    fn minibatch(&self, network: &Network, pairs: &[Pair]) -> Minibatch {
        let least_size = self.least_learned(network);
        let mut minibatch = Minibatch::default();
        for (owner, pair) in pairs.iter().enumerate() {
            for (step, label) in pair.steps.iter().zip(pair.labels_on(network.head())) {
                // The first is always kept, since a tensor cannot be empty.
                if network.size(step) >= least_size || minibatch.steps.is_empty() {
                    minibatch.steps.push(*step);
                    minibatch.labels.extend(label);
                    minibatch.owners.push(owner as i32);
                }
            }
        }
        minibatch
    }

    fn loss(&self, matrices: &[Vec<Tensor<2>>], pairs: &[Pair]) -> Tensor<1> {
        let channels = self.architecture.channels;
        let device = matrices[0][0].device();
        let differences = pairs.iter().flat_map(|pair| pair.difference);
        let mut excess = tensor(differences.map(|difference| -difference).collect(), channels, &device);
        let mut by_step = Vec::new();
        for (Trainee { network, .. }, matrices) in self.trainees.iter().zip(matrices) {
            let Minibatch { steps, labels, owners } = self.minibatch(network, pairs);
            let terms = network.terms(matrices, &steps);
            if self.loss == Loss::Walk {
                let owners = Tensor::<1, Int>::from_data(TensorData::new(owners, [steps.len()]), &device);
                excess = excess.select_assign(0, owners, terms, IndexingUpdateOp::Add);
            } else {
                by_step.push(terms - tensor(labels, channels, &device));
            }
        }
        let residuals = if self.loss == Loss::Walk { excess } else { Tensor::cat(by_step, 0) };
        (residuals / self.architecture.scales[0].max(1e-30)).square().sum()
    }

    fn refill(&mut self, source: &mut Source) -> Result<()> {
        let least_radius = self.architecture.least_radius;
        let means = &source.means.clone();
        let radii = self.trainees.iter().map(|Trainee { network, .. }| network.radius_of(self.least_learned(network)));
        let shortest = radii.fold(f32::MAX, f32::min).max(least_radius);
        for pairs in source.draw(BATCHES, 2, shortest, |batch| Pairs::of(batch, means))? {
            self.cache.add(pairs);
        }
        self.debt -= (BATCHES * source.batch_size / 2) as isize;
        Ok(())
    }

    fn choose_steps(&mut self, source: &Source, share: f64) {
        let (last_share, last_updates) = self.last_choice;
        if self.least_sizes.is_empty() {
            let pairs = self.cache.latest(CHOICE_STEPS);
            self.least_sizes =
                self.trainees.iter().map(|trainee| thresholds::first(&trainee.network, &pairs)).collect();
        } else if share >= last_share + CHOICE_GAP && self.updates >= last_updates + LEAST_UPDATES_PER_CHOICE {
            let with_matrices = |trainee: &Trainee| (trainee.network, trainee.weights().map(|named| named.1).collect());
            let networks: Vec<_> = self.trainees.iter().map(with_matrices).collect();
            let plain_cost = thresholds::cost_of_plain_walk(source.steps_per_walk, source.has_walls());
            thresholds::improve(&networks, &mut self.least_sizes, &self.cache.latest(CHOICE_STEPS), plain_cost, share);
            self.last_choice = (share, self.updates);
        }
    }
}

impl Learner for NetworkLearner {
    fn round(&mut self, source: &mut Source, share: f64, _: u64) -> Result<u64> {
        if self.debt >= 0 {
            self.refill(source)?;
        }
        if self.cache.is_empty() {
            self.debt = 0;
            return Ok((BATCHES * source.batch_size) as u64);
        }
        if self.chooses_steps {
            self.choose_steps(source, share);
        }
        let parts: Vec<Vec<Pair>> = (0..PARTS).map(|_| self.cache.draw(&mut self.random, PART_STEPS)).collect();
        let gradient = |part: &Vec<Pair>| gradients(&self.trainees, |matrices| self.loss(matrices, part));
        let gradients: Vec<_> =
            if self.is_parallel { parts.par_iter().map(gradient).collect() } else { vec![gradient(&parts.concat())] };
        let pairs: usize = parts.iter().map(Vec::len).sum();
        for (index, trainee) in self.trainees.iter_mut().enumerate() {
            trainee.descend(gradients.iter().map(|part| &part[index]), self.rate * schedule(share, self.updates));
        }
        self.updates += 1;
        self.debt += pairs as isize;
        Ok(2 * pairs as u64)
    }

    fn least_walks(&self, source: &Source) -> usize {
        BATCHES * source.batch_size
    }

    fn weights(&self) -> Weights {
        let thresholds =
            self.trainees.iter().zip(&self.least_sizes).map(|(trainee, &size)| {
                (trainee.network.least_size_slot().name, Matrix { columns: 1, data: vec![size] })
            });
        self.trainees.iter().flat_map(Trainee::weights).chain(thresholds).collect()
    }
}

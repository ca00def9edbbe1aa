//! The networks again, for solving: sixteen steps to a vector, with the jet and the corners side by side.

use std::f32::consts::TAU;

use super::architecture::{Architecture, Model};
use super::flow::{BINS, KNOTS, STEEPEST, hat_shares};
use super::siren::{FEATURES, Network, PLACE};
use super::weights::{Cursor, Matrix, Weights};
use crate::error::Result;
use crate::math::functions::{exp, sin_cos_turns};
use crate::math::simd::*;
use crate::walk::steps::{ControlVariate, Step, Steps, Terms};

pub struct Fused {
    networks: Vec<(Network, Vec<Matrix>)>,
}

impl Fused {
    pub fn new(architecture: Architecture, weights: &Weights) -> Result<Self> {
        let load = |network: Network| {
            let matrices = network.slots().iter().map(|slot| slot.find(weights).cloned()).collect::<Result<_>>()?;
            Ok((network, matrices))
        };
        Ok(Self { networks: Network::all(architecture).into_iter().map(load).collect::<Result<_>>()? })
    }
}

impl ControlVariate for Fused {
    fn least_radius(&self) -> f32 {
        self.networks[0].0.architecture.least_radius
    }

    fn evaluate(&self, steps: &Steps, terms: &mut Terms) {
        terms.reset(steps.len, self.networks[0].0.architecture.channels);
        for (network, matrices) in &self.networks {
            match (network.architecture.model, network.shape.rank()) {
                (Model::Flow, _) => vectorized!(simd => add_flow(simd, network, matrices, steps, terms)),
                (_, 1) => vectorized!(simd => add_siren::<_, 4>(simd, network, matrices, steps, terms)),
                _ => vectorized!(simd => add_siren::<_, 8>(simd, network, matrices, steps, terms)),
            }
        }
    }
}

/// A layer's units, each with `N` streams.
type Units<S, const N: usize> = Vec<[Floats<S>; N]>;

/// `out = input·weights`, `B` outputs at a time.
#[inline(always)]
fn multiply<S: Simd, const N: usize, const B: usize>(
    simd: S,
    input: &[[Floats<S>; N]],
    weights: &Matrix,
    out: &mut Units<S, N>,
) {
    out.clear();
    for block in (0..weights.columns).step_by(B) {
        let columns: [usize; B] = std::array::from_fn(|i| (block + i).min(weights.columns - 1));
        let mut sums = [[splat(simd, 0.0); N]; B];
        for (streams, row) in input.iter().zip(weights.data.chunks_exact(weights.columns)) {
            for (sums, column) in sums.iter_mut().zip(columns) {
                let weight = splat(simd, row[column]);
                for (sum, stream) in sums.iter_mut().zip(streams) {
                    *sum = stream.mul_add(weight, *sum);
                }
            }
        }
        out.extend_from_slice(&sums[..B.min(weights.columns - block)]);
    }
}

#[inline(always)]
fn affine<S: Simd>(simd: S, input: &[[Floats<S>; 1]], weights: &Matrix, bias: &Matrix, out: &mut Units<S, 1>) {
    multiply::<S, 1, 8>(simd, input, weights, out);
    for ([unit], &bias) in out.iter_mut().zip(&bias.data) {
        *unit += bias;
    }
}

#[inline(always)]
fn sin_cos<S: Simd>(angle: Floats<S>) -> (Floats<S>, Floats<S>) {
    sin_cos_turns(angle * (1.0 / TAU))
}

/// Some numbers of each of sixteen steps.
#[inline(always)]
fn gather<S: Simd, const N: usize>(
    simd: S,
    steps: &[Step; LANES],
    numbers: impl Fn(&Step) -> [f32; N],
) -> [[Floats<S>; 1]; N] {
    let (mut rows, mut vectors) = ([Row::default(); N], [[splat(simd, 0.0)]; N]);
    for (lane, step) in steps.iter().enumerate() {
        rows.iter_mut().zip(numbers(step)).for_each(|(row, number)| row.0[lane] = number);
    }
    for (vector, row) in vectors.iter_mut().zip(&rows) {
        *vector = [row.load(simd)];
    }
    vectors
}

#[inline(always)]
fn steps_of(steps: &Steps, row: usize) -> [Step; LANES] {
    std::array::from_fn(|lane| steps.get((row * LANES + lane).min(steps.len - 1)))
}

#[inline(always)]
fn add_to<S: Simd>(simd: S, terms: &mut Terms, channel: usize, row: usize, value: Floats<S>) {
    let row = &mut terms.values[channel].rows[row];
    row.store(row.load(simd) + value);
}

/// The first half of the `N` streams is the jet, and the second half the corners.
#[inline(always)]
fn add_siren<S: Simd, const N: usize>(
    simd: S,
    network: &Network,
    matrices: &[Matrix],
    steps: &Steps,
    terms: &mut Terms,
) {
    let (Architecture { model, width, layers, levels, .. }, zero, corners) =
        (network.architecture, splat(simd, 0.0), network.corners());
    let (mut input, mut shift, mut gains): (Units<S, 1>, Units<S, 1>, Vec<Units<S, 1>>) =
        (Vec::new(), vec![[zero]; width], vec![Vec::new(); layers]);
    let (mut units, mut next): (Units<S, N>, Units<S, N>) = Default::default();
    for row in 0..steps.rows() {
        let (steps, mut cursor) = (steps_of(steps, row), Cursor(matrices.iter()));
        input.clear();
        input.extend(gather::<S, PLACE>(simd, &steps, |step| network.place(step)));
        if model == Model::GridSiren {
            let [grid] = cursor.take();
            for level in 0..levels {
                input.extend(gather(simd, &steps, |step| {
                    let mut features = [0.0; FEATURES];
                    network.grid_corners(network.place(step), level, |row, weight| {
                        features
                            .iter_mut()
                            .zip(&grid.data[row * FEATURES..])
                            .for_each(|(sum, value)| *sum += weight * value);
                    });
                    features
                }));
            }
        }
        if model == Model::ModSiren {
            for gain in &mut gains {
                let [weights, bias] = cursor.take();
                affine(simd, &input, weights, bias, gain);
                for [unit] in gain.iter_mut() {
                    *unit = unit.max(0.0);
                }
                input.truncate(PLACE);
                input.extend_from_slice(gain);
            }
        } else {
            multiply::<S, 1, 8>(simd, &input, &cursor.take::<1>()[0], &mut shift);
        }
        let [[u], [v], [jacobian]] = gather(simd, &steps, |step| network.coordinates(step));
        for (layer, gains) in gains.iter().enumerate() {
            let [weights, bias] = cursor.take();
            if layer == 0 {
                next.clear();
                for (unit, &[shift]) in shift.iter().enumerate() {
                    let (du, dv) = (weights.data[unit], if N == 8 { weights.data[width + unit] } else { 0.0 });
                    let mut streams = [zero; N];
                    (streams[0], streams[1], streams[2]) = (u.mul_add(du, v.mul_add(dv, shift)), zero + du, zero + dv);
                    for (stream, ([u, v], _)) in streams[N / 2..].iter_mut().zip(&corners) {
                        *stream = shift + (u * du + v * dv);
                    }
                    next.push(streams);
                }
            } else {
                multiply::<S, N, 2>(simd, &units, weights, &mut next);
            }
            for (unit, (streams, &bias)) in next.iter_mut().zip(&bias.data).enumerate() {
                activate(streams, bias);
                if let Some(&[gain]) = gains.get(unit) {
                    for stream in streams {
                        *stream *= gain;
                    }
                }
            }
            std::mem::swap(&mut units, &mut next);
        }
        multiply::<S, N, 1>(simd, &units, &cursor.take::<1>()[0], &mut next);
        let [[factor]] = gather(simd, &steps, |step| [step.weight * network.scale(step.radius)]);
        for (channel, streams) in next.iter().enumerate() {
            let mut centred = streams[N / 2 - 1] * jacobian;
            for (&stream, (_, sign)) in streams[N / 2..].iter().zip(&corners) {
                centred = stream.mul_add(-sign, centred);
            }
            add_to(simd, terms, channel, row, centred * factor);
        }
    }
}

#[inline(always)]
fn activate<S: Simd, const N: usize>(streams: &mut [Floats<S>; N], bias: f32) {
    let (sin, cos) = sin_cos(streams[0] + bias);
    if N == 8 {
        streams[3] = cos * streams[3] - sin * streams[1] * streams[2];
        streams[2] *= cos;
    }
    (streams[0], streams[1]) = (sin, cos * streams[1]);
    for corner in &mut streams[N / 2..] {
        *corner = sin_cos(*corner + bias).0;
    }
}

#[inline(always)]
fn add_flow<S: Simd>(simd: S, network: &Network, matrices: &[Matrix], steps: &Steps, terms: &mut Terms) {
    let [mut trunk, mut hidden, mut amplitude, mut logits]: [Units<S, 1>; 4] = Default::default();
    for row in 0..steps.rows() {
        let (steps, mut cursor, rank) = (steps_of(steps, row), Cursor(matrices.iter()), network.shape.rank());
        trunk.clear();
        trunk.extend(gather::<S, PLACE>(simd, &steps, |step| network.place(step)));
        for _ in 0..2 {
            let [weights, bias] = cursor.take();
            affine(simd, &trunk, weights, bias, &mut hidden);
            for [unit] in &mut hidden {
                *unit = sin_cos(*unit).0;
            }
            std::mem::swap(&mut trunk, &mut hidden);
        }
        let [weights, bias] = cursor.take();
        affine(simd, &trunk, weights, bias, &mut amplitude);
        let (mut point, mut density) =
            (gather(simd, &steps, |step| step.coordinates[network.head()]), splat(simd, 1.0));
        for layer in 0..network.architecture.layers {
            let ([from_trunk, from_other, bias, output], axis) = (cursor.take(), layer % rank);
            let other = if rank == 2 { point[1 - axis][0].mul_add(2.0, -1.0) } else { splat(simd, 0.0) };
            affine(simd, &trunk, from_trunk, bias, &mut hidden);
            for ([unit], &weight) in hidden.iter_mut().zip(&from_other.data) {
                *unit = sin_cos(other.mul_add(weight, *unit)).0;
            }
            multiply::<S, 1, KNOTS>(simd, &hidden, output, &mut logits);
            let [mut total, mut height, mut passed] = [splat(simd, 0.0); 3];
            for (knot, [logit]) in logits.iter().enumerate() {
                let (weight, (within, below)) = (exp(logit.max(-STEEPEST).min(STEEPEST)), hat_shares(knot));
                let offset = point[axis][0].mul_add(BINS, -(knot as f32)).max(-1.0).min(1.0);
                total = weight.mul_add(within, total);
                height = weight.mul_add(offset.abs().mul_add(-BINS, BINS), height);
                passed = weight.mul_add(offset.mul_add(offset.abs().mul_add(-0.5, 1.0), 0.5 - below), passed);
            }
            (density, point[axis]) = (density * height / total, [passed / total]);
        }
        let [[factor]] = gather(simd, &steps, |step| [step.weight * network.scale(step.radius)]);
        for (channel, &[amplitude]) in amplitude.iter().enumerate() {
            add_to(simd, terms, channel, row, amplitude * (density - 1.0) * factor);
        }
    }
}

//! How `u` varies around each relay. Any shapes are unbiased, and good ones take most of the noise out of a leg.

use glam::{DMat3, DVec3};
use nalgebra::{SMatrix, SVector};
use rayon::prelude::*;

use super::network::{Network, Round};
use super::system::Transfers;
use crate::walk::relays::Shape;

/// Three slopes and five curvatures.
const TERMS: usize = 8;
/// How much a slope keeps to its guess, and a curvature to 0, beside what the neighbours' values say.
const SLOPE_RIDGE: f64 = 0.002;
const CURVATURE_RIDGE: f64 = 0.03;
/// Keeps a regression from failing along an axis on which no leg swings.
const SWING_RIDGE: f64 = 1e-9;

/// Weighs each relay's legs so that their swings add up to 0, as they do on average. Without that, a chance drift spoils
/// the inverse over long distances. Gives what the legs' values gain with the swing, by relay and channel.
pub fn steady(round: &mut Round, relays: usize, channels: usize) -> Vec<DVec3> {
    let mut slopes = Vec::with_capacity(relays * channels);
    for row in &round.rows[..relays] {
        let legs = &round.legs[row.legs.clone()];
        let share = 1.0 / legs.len() as f64;
        let mean = share * legs.iter().map(|leg| leg.swing.as_dvec3()).sum::<DVec3>();
        let swings = || legs.iter().map(|leg| leg.swing.as_dvec3() - mean);
        let square = |swing: DVec3| DMat3::from_cols(swing * swing.x, swing * swing.y, swing * swing.z);
        let spread = swings().map(square).sum::<DMat3>();
        let ridge = SWING_RIDGE * spread.diagonal().element_sum() + f64::from(f32::MIN_POSITIVE);
        let inverse = (spread + DMat3::from_diagonal(DVec3::splat(ridge))).inverse();
        let drift = inverse * mean;
        for (own, swing) in round.shares[row.legs.clone()].iter_mut().zip(swings()) {
            *own = share - drift.dot(swing);
        }
        for channel in 0..channels {
            let gains = swings().zip(legs).map(|(swing, leg)| swing * (leg.value - row.target)[channel]);
            slopes.push(inverse * gains.sum::<DVec3>());
        }
    }
    slopes
}

fn terms_at(offset: DVec3, dimension: usize) -> SVector<f64, TERMS> {
    let DVec3 { x, y, z } = offset;
    let along_z = if dimension == 3 { (2.0 * z * z - x * x - y * y) / 12f64.sqrt() } else { 0.0 };
    [x, y, z, x * y, x * z, y * z, 0.5 * (x * x - y * y), along_z].into()
}

/// `scale` is the unit of the offsets that the weights are for.
fn shape_of(weights: SVector<f64, TERMS>, scale: f64) -> Shape {
    let [x, y, z, xy, xz, yz, across, along_z] = weights.into();
    let along_z = along_z / 3f64.sqrt();
    let curvature = [[across - along_z, xy, xz], [xy, -across - along_z, yz], [xz, yz, 2.0 * along_z]];
    Shape {
        slope: (DVec3::new(x, y, z) / scale).as_vec3(),
        curvature: (DMat3::from_cols_array_2d(&curvature) / (scale * scale)).as_mat3(),
    }
}

/// Fits each shape to the values of the relays that its legs reach. Those may all lie in a plane, so the slopes start
/// from a guess, which goes by relay and channel.
pub fn fit(
    network: &Network,
    transfers: &Transfers,
    values: &[DVec3],
    guesses: &[DVec3],
    dimension: usize,
) -> Vec<Shape> {
    let relays = &network.relays.list;
    let channels = guesses.len() / relays.len();
    let scale = f64::from(network.spacing);
    let shapes_of = |relay: usize| {
        let guesses = &guesses[relay * channels..][..channels];
        let ridge = |term: usize, _| if term < 3 { SLOPE_RIDGE } else { CURVATURE_RIDGE };
        let mut normal = SMatrix::from_diagonal(&SVector::<f64, TERMS>::from_fn(ridge));
        let mut sides = vec![SVector::<f64, TERMS>::zeros(); channels];
        // The slope breaks at a contact.
        let is_alike = |other: usize| relays[other].medium == relays[relay].medium;
        let neighbours: Vec<(usize, f64)> =
            transfers.row(relay).filter(|&(end, weight)| end != relay && weight > 0.0 && is_alike(end)).collect();
        let all: f64 = neighbours.iter().map(|neighbour| neighbour.1).sum();
        for (other, weight) in neighbours {
            let offset = (relays[other].centre - relays[relay].centre).as_dvec3();
            let terms = terms_at(offset / scale, dimension);
            // Further off, the terms that are left out grow.
            let weight = weight / all / (offset / scale).length().max(1.0).powi(4);
            normal += weight * terms * terms.transpose();
            for (channel, side) in sides.iter_mut().enumerate() {
                *side += weight * ((values[other] - values[relay])[channel] - guesses[channel].dot(offset)) * terms;
            }
        }
        let factors = normal.cholesky();
        let shape = move |(side, guess): (SVector<f64, TERMS>, &DVec3)| {
            let shape = factors.as_ref().map_or(Shape::FLAT, |factors| shape_of(factors.solve(&side), scale));
            let shape = Shape { slope: shape.slope + guess.as_vec3(), ..shape };
            // Values can be beyond single precision.
            if shape.slope.is_finite() && shape.curvature.is_finite() { shape } else { Shape::FLAT }
        };
        sides.into_iter().zip(guesses).map(shape)
    };
    (0..relays.len()).into_par_iter().flat_map_iter(shapes_of).collect()
}

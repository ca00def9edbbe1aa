//! A motion across many layers at once, from the middle of an interval to one of its ends.
//!
//! The interval is scaled to run from -1 to 1. Its modes solve `(εφ')' = -k²εφ` with `φ = 0` at both ends, and are
//! sines within each layer. Until the motion leaves, its density is
//!
//! ```text
//! p(z, t) = ε(z) Σ φ(0) φ(z) exp(-k²t/2) / ∫εφ²
//! ```

use std::f64::consts::PI;
use std::ops::Index;
use std::sync::{Arc, PoisonError, RwLock};

use rustc_hash::FxHashMap;

use super::exit_time::{EARLIEST, MODES, decays, time_at};
use crate::math::random::Stream;

/// The modes must give the chances of the two ends to this precision.
const PRECISION: f64 = 1e-6;
const MOST_ITERATIONS: usize = 100;
/// The stacks that are kept at one time.
const MOST_STACKS: usize = 20_000;

#[derive(Clone, Copy)]
pub struct Layer {
    pub thickness: f64,
    pub permittivity: f64,
}

/// By mode: its term of the density at the time 0 is `amplitude·sin(phase + k·height)`, within one layer.
struct LayerModes {
    bottom: f64,
    thickness: f64,
    amplitudes: [f64; MODES],
    phases: [f64; MODES],
    /// The integral of each term from -1 to the layer's top.
    masses: [f64; MODES],
}

pub struct Stack {
    wavenumbers: [f64; MODES],
    rates: [f64; MODES],
    /// For the lower and the upper end: the chance of leaving there, and the weights of the law of its time.
    chances: [f64; 2],
    weights: [[f64; MODES]; 2],
    layers: Vec<LayerModes>,
}

/// A solution `amplitude·sin(phase)`, and the derivative of its phase by the wavenumber.
#[derive(Clone, Copy)]
struct Wave {
    amplitude: f64,
    phase: f64,
    slope: f64,
}

/// Follows the solution that is 0 at the bottom through the layers. Visits it at the bottom of each, and gives it at
/// the top of the last.
fn follow(layers: &[Layer], wavenumber: f64, mut visit: impl FnMut(usize, Wave)) -> Wave {
    let mut wave = Wave { amplitude: 1.0, phase: 0.0, slope: 0.0 };
    for (number, layer) in layers.iter().enumerate() {
        visit(number, wave);
        wave.phase += wavenumber * layer.thickness;
        wave.slope += layer.thickness;
        let Some(above) = layers.get(number + 1) else { break };
        // `φ` and `εφ'` are the same on both sides.
        let ratio = above.permittivity / layer.permittivity;
        let (sin, cos) = wave.phase.sin_cos();
        let growth = sin * sin + (cos / ratio).powi(2);
        wave.amplitude *= growth.sqrt();
        wave.slope /= ratio * growth;
        wave.phase += ((ratio - 1.0) * sin * cos / (cos * cos + ratio * sin * sin)).atan();
    }
    wave
}

/// That of the mode with this many half-waves. `lower` is that of the mode before, or 0.
fn wavenumber_of(layers: &[Layer], half_waves: f64, lower: f64) -> f64 {
    let mut bracket = [lower, f64::INFINITY];
    let mut wavenumber = lower + 0.5 * PI;
    let mut last_change = f64::INFINITY;
    for _ in 0..MOST_ITERATIONS {
        let top = follow(layers, wavenumber, |_, _| ());
        let excess = top.phase - half_waves * PI;
        bracket[usize::from(excess > 0.0)] = wavenumber;
        let change = -excess / top.slope;
        if change.abs() < 1e-13 * wavenumber {
            break;
        }
        let converges = change.abs() < 0.5 * last_change && (bracket[0]..bracket[1]).contains(&(wavenumber + change));
        let next = if converges { wavenumber + change } else { bracket[0].midpoint(bracket[1]).min(wavenumber + PI) };
        last_change = (next - wavenumber).abs();
        wavenumber = next;
    }
    wavenumber
}

impl Stack {
    /// The layers must be 2 thick together, and that with the number `start` must begin at 0. None if rounding spoils
    /// the modes.
    pub fn new(layers: &[Layer], start: usize) -> Option<Self> {
        let resistance = |layers: &[Layer]| layers.iter().map(|own| own.thickness / own.permittivity).sum::<f64>();
        let upward = resistance(&layers[..start]) / resistance(layers);
        let empty = [0.0; MODES];
        let blank = |top: &mut f64, &Layer { thickness, .. }: &Layer| {
            let bottom = std::mem::replace(top, *top + thickness);
            Some(LayerModes { bottom, thickness, amplitudes: empty, phases: empty, masses: empty })
        };
        let mut stack = Self {
            wavenumbers: empty,
            rates: empty,
            chances: [1.0 - upward, upward],
            weights: [empty; 2],
            layers: layers.iter().scan(-1.0, blank).collect(),
        };
        let mut wavenumber = 0.0;
        for mode in 0..MODES {
            wavenumber = wavenumber_of(layers, (mode + 1) as f64, wavenumber);
            stack.set_mode(mode, wavenumber, layers, start);
        }
        let is_right = |(weights, chance): (&[f64; MODES], f64)| {
            let total: f64 = decays(&stack.rates, EARLIEST).zip(weights).map(|(decay, weight)| decay * weight).sum();
            (total - chance).abs() < PRECISION
        };
        stack.weights.iter().zip(stack.chances).all(is_right).then_some(stack)
    }

    fn set_mode(&mut self, mode: usize, wavenumber: f64, layers: &[Layer], start: usize) {
        let mut waves = Vec::with_capacity(layers.len());
        let top = follow(layers, wavenumber, |_, wave| waves.push(wave));
        // That is `∫εφ²`, by the Sturm-Liouville identity.
        let norm = 0.5 * layers[layers.len() - 1].permittivity * top.amplitude.powi(2) * top.slope;
        let factor = waves[start].amplitude * waves[start].phase.sin() / norm;
        let downward = factor * layers[0].permittivity / wavenumber;
        let mut mass = 0.0;
        for ((own, layer), wave) in self.layers.iter_mut().zip(layers).zip(waves) {
            let amplitude = factor * layer.permittivity * wave.amplitude;
            mass = downward - amplitude * (wave.phase + wavenumber * layer.thickness).cos() / wavenumber;
            own.amplitudes[mode] = amplitude;
            own.phases[mode] = wave.phase;
            own.masses[mode] = mass;
        }
        self.wavenumbers[mode] = wavenumber;
        self.rates[mode] = 0.5 * wavenumber * wavenumber;
        self.weights[0][mode] = downward;
        self.weights[1][mode] = mass - downward;
    }

    /// Whether it leaves at the upper end, and when.
    pub fn exit(&self, random: &mut Stream) -> (bool, f64) {
        let is_upward = random.fine_uniform() < self.chances[1];
        let end = usize::from(is_upward);
        (is_upward, time_at(&self.weights[end], &self.rates, EARLIEST, self.chances[end] * random.fine_uniform()))
    }

    /// Where it is at a time of at least [`EARLIEST`], if it has not left by then.
    pub fn place_at(&self, time: f64, random: &mut Stream) -> f64 {
        let mut factors = [0.0; MODES];
        let modes = factors.iter_mut().zip(decays(&self.rates, time)).map(|(own, decay)| *own = decay).count();
        let factors = &factors[..modes];
        let mass = |layer: &LayerModes| factors.iter().zip(&layer.masses).map(|(a, b)| a * b).sum::<f64>();
        let last = self.layers.len() - 1;
        let due = random.fine_uniform() * mass(&self.layers[last]);
        let layer = &self.layers[self.layers[..last].partition_point(|layer| mass(layer) < due)];
        let bound: f64 = factors.iter().zip(&layer.amplitudes).map(|(a, b)| (a * b).abs()).sum();
        let mut height = 0.0;
        // Only a layer that is hardly ever reached can use up the attempts.
        for _ in 0..MOST_ITERATIONS * MOST_ITERATIONS {
            height = random.fine_uniform() * layer.thickness;
            let term =
                |mode: usize| layer.amplitudes[mode] * (layer.phases[mode] + self.wavenumbers[mode] * height).sin();
            if random.fine_uniform() * bound < (0..modes).map(|mode| factors[mode] * term(mode)).sum() {
                break;
            }
        }
        layer.bottom + height
    }
}

/// The stacks that walks have met, by a hash of all that makes them. Threads share it.
#[derive(Default)]
pub struct Stacks(RwLock<FxHashMap<u64, Option<Arc<Stack>>>>);

impl Stacks {
    fn get(&self, key: u64, make: impl FnOnce() -> Option<Stack>) -> Option<Arc<Stack>> {
        if let Some(known) = self.0.read().unwrap_or_else(PoisonError::into_inner).get(&key) {
            return known.clone();
        }
        let stack = make().map(Arc::new);
        let mut all = self.0.write().unwrap_or_else(PoisonError::into_inner);
        if all.len() >= MOST_STACKS {
            all.clear();
        }
        all.insert(key, stack.clone());
        stack
    }
}

#[derive(Clone, Copy)]
pub struct StackId(usize);

/// Those that one thread has met, which it then finds without a lock.
pub struct KnownStacks<'a> {
    shared: Option<&'a Stacks>,
    ids: FxHashMap<u64, Option<StackId>>,
    list: Vec<Arc<Stack>>,
}

impl<'a> KnownStacks<'a> {
    /// Without shared ones it finds none, so that moves cross one contact at a time.
    pub fn new(shared: Option<&'a Stacks>) -> Self {
        Self { shared, ids: FxHashMap::default(), list: Vec::new() }
    }

    pub fn find(&mut self, key: u64, make: impl FnOnce() -> Option<Stack>) -> Option<StackId> {
        let shared = self.shared?;
        *self.ids.entry(key).or_insert_with(|| {
            self.list.push(shared.get(key, make)?);
            Some(StackId(self.list.len() - 1))
        })
    }
}

impl Index<StackId> for KnownStacks<'_> {
    type Output = Stack;

    fn index(&self, id: StackId) -> &Stack {
        &self.list[id.0]
    }
}

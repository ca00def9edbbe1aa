//! Makes a control variate without training, from the gradients of an approximate solution: `c = r·∇ũ·ω`.
//!
//! It has the form of `factored-siren`, whose first amplitudes on each leaf are the gradient there.

use glam::Vec3;

use super::settings::Training;
use super::source::Source;
use crate::control::factored::{Amplitudes, Factored, centred};
use crate::control::{Control, CurvePoint, Header};
use crate::error::Result;
use crate::geometry::search::cells::{CellIndex, Cube, Root};
use crate::math::random::{Key, Purpose};
use crate::math::simd::LANES;
use crate::scene::handle::Scene;
use crate::walk::probe::variance::Measure;
use crate::walk::trace::batch::Batch;
use crate::walk::trace::tracer::Tracer;

/// Pairs of walks that show the noise, with the control variate and without.
const PAIRS: usize = 512;
/// Batches of walks that show where steps are taken.
const BATCHES: usize = 16;
/// A leaf is split while it has more than this many of those steps, and more than this share of their noise.
const MOST_STEPS: usize = 4;
const MOST_SHARE: f32 = 1e-4;

/// Where a step was taken, and its squared size, which its noise is in proportion to.
type SeenStep = (Vec3, f32);

/// The leaves of a tree, depth first, each with a point of the domain that stands for it.
struct Leaves {
    root: Root,
    deepest: u32,
    most_noise: f32,
    cubes: Vec<Cube>,
    places: Vec<Vec3>,
}

impl Leaves {
    /// A cube without steps takes the place of its parent.
    fn add(&mut self, cube: Cube, steps: &[SeenStep], of_parent: Vec3) {
        let noise: f32 = steps.iter().map(|(_, noise)| noise).sum();
        let mean = steps.iter().map(|&(centre, own)| own / noise * centre).sum::<Vec3>();
        let nearest =
            steps.iter().map(|&(centre, _)| centre).min_by(|a, b| a.distance(mean).total_cmp(&b.distance(mean)));
        let place = nearest.unwrap_or(of_parent);
        if steps.len() <= MOST_STEPS || noise <= self.most_noise || cube.depth == self.deepest {
            self.cubes.push(cube);
            self.places.push(place);
            return;
        }
        let middle = self.root.centre_of(cube);
        for (octant, child) in (0..).zip(cube.children(self.root.dimension)) {
            let is_own = |(centre, _): &SeenStep| centre.cmpgt(middle).bitmask() == octant;
            self.add(child, &steps.iter().copied().filter(is_own).collect::<Vec<_>>(), place);
        }
    }
}

/// `gradients_at` gives the gradient in the unit frame, by place and channel. None if that was stopped.
pub fn control(
    scene: &Scene,
    tracer: &Tracer,
    starts: &[Vec3],
    seed: u64,
    gradients_at: impl FnOnce(&[Vec3]) -> Result<Option<Vec<Vec3>>>,
) -> Result<Option<Control>> {
    let held_out = Key::new(seed, Purpose::HeldOut);
    let plain = Measure::new(tracer, starts, held_out, PAIRS, None)?;
    let architecture = Training::default().architecture(&tracer.engine, &plain)?;
    let seen = |batch: &mut Batch| {
        let steps = (0..batch.steps.len).map(|at| batch.steps.get(at));
        steps.map(|step| (step.centre, (step.weight * step.radius).powi(2))).collect::<Vec<SeenStep>>()
    };
    let mut source = Source::new(tracer.clone(), starts, Key::new(seed, Purpose::Training), &plain);
    let steps = source.draw(BATCHES, 1, architecture.least_radius, seen)?.concat();
    let root = architecture.root();
    let most_noise = MOST_SHARE * steps.iter().map(|(_, noise)| noise).sum::<f32>();
    let mut leaves =
        Leaves { root, deepest: architecture.deepest_leaf(), most_noise, cubes: Vec::new(), places: Vec::new() };
    leaves.add(Cube::default(), &steps, starts[0]);
    let Some(gradients) = gradients_at(&leaves.places)? else { return Ok(None) };

    let shapes = architecture.shapes();
    // The first functions of the direction are its coordinates, scaled to a mean square of 1.
    let scale = (architecture.dimension as f32).sqrt().recip();
    let pack = |gradient: &Vec3| {
        let mut values = [0.0; LANES];
        (scale * if gradient.is_finite() { *gradient } else { Vec3::ZERO }).write_to_slice(&mut values);
        Amplitudes::pack(&values)
    };
    let mut amplitudes = Vec::new();
    for of_leaf in gradients.chunks(architecture.channels) {
        amplitudes.extend(of_leaf.iter().map(pack));
        amplitudes.extend(vec![Amplitudes::default(); (shapes.len() - 1) * architecture.channels]);
    }
    let tables = shapes.iter().map(|&shape| (shape, centred(&shape.harmonics()))).collect();
    let index = CellIndex::new(root, &leaves.cubes);
    let baked = Factored { architecture, cells: leaves.cubes, index, amplitudes, tables };
    let mut control = Control::new(Header::new(architecture, scene), baked.to_weights())?;
    let variance_reduction =
        Measure::new(tracer, starts, held_out, PAIRS, Some(control.variate()))?.variance_reduction();
    control.header.best = CurvePoint { variance_reduction: variance_reduction.min(f64::MAX), ..CurvePoint::default() };
    control.potential = scene.problem.potential.clone();
    Ok(Some(control))
}

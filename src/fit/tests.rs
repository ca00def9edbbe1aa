//! The parts of a fit, each against a known answer.

use std::time::Instant;

use glam::{DVec3, Vec3};

use super::budget::{FitBudget, Spending, Walk};
use super::clusters::Clusters;
use super::normal::NormalEquations;
use super::{boundary, collocation};
use crate::deadline::Deadline;
use crate::geometry::search::grid::Detail;
use crate::math::doubles::Octet;
use crate::math::random::Key;
use crate::potential::Potential;
use crate::walk::trace::tracer::Tracer;
use crate::{Boundary, Mesh, Scene, Value};

/// Fits `1`, `x`, `x²` and a term that is 0 everywhere to `3 - x²` and to `2x`, over more rows than one block has.
fn parabolas(goes_on: bool) -> Option<NormalEquations> {
    let rows: Vec<f64> = (0..1301).map(|row| f64::from(row) / 650.0 - 1.0).collect();
    let fill = |rows: &[f64], out: &mut [Octet]| {
        for (lane, x) in rows.iter().enumerate() {
            out.iter_mut().zip([1.0, *x, x * x, 0.0, 3.0 - x * x, 2.0 * x]).for_each(|(out, own)| out[lane] = own);
        }
    };
    NormalEquations::new(&rows, 4, 2, &fill, &|| goes_on)
}

#[test]
fn least_squares_finds_the_weights_of_each_channel() {
    let weights = parabolas(true).unwrap().solve(0.0).unwrap().weights.concat();
    let truth = [3.0, 0.0, -1.0, 0.0, 0.0, 2.0, 0.0, 0.0];
    assert!(
        weights.len() == 8 && weights.iter().zip(truth).all(|(own, truth)| (own - truth).abs() < 1e-10),
        "{weights:?}"
    );
    // `x` is orthogonal to the other terms, so doubling its square halves its weight.
    assert!((parabolas(true).unwrap().solve(1.0).unwrap().weights[1][1] - 1.0).abs() < 1e-10);
    assert!(parabolas(false).is_none());
}

#[test]
fn a_gain_counts_the_cost_of_walks_and_of_evaluations() {
    let plain = Walk { variance: 8.0, cost: 1e-6 };
    let budget = FitBudget { walks: 1e6, evaluations: 1000.0, ..FitBudget::BOUNDLESS };
    let mut spending = Spending::new(budget, plain, Instant::now());
    let fitted = Walk { variance: 0.01, cost: 4e-6 };
    assert!((spending.gain(fitted, 0.0) - 200.0).abs() < 1e-9 && (spending.gain(fitted, 5e-4) - 100.0).abs() < 1e-9);
    assert!(spending.gain(fitted, 1.0) < 1e-9);
    // A budget in walks reads no clock.
    spending.pay(0.25);
    assert_eq!((spending.spent(), spending.price(2.0)), (0.25, 2.0));
}

fn square(data: &str) -> Scene {
    let mesh = Mesh::from_bytes("square.obj", b"v 0 0\nv 1 0\nv 1 1\nv 0 1\nl 1 2 3 4 1\n").unwrap();
    Scene::builder(mesh).boundary(Boundary::dirichlet(Value::formula(data).unwrap())).build().unwrap()
}

/// One fit for each number of terms, each refined by the misfit of the one before.
fn rounds(scene: &Scene, sizes: &[usize]) -> Vec<Potential> {
    let problem = &scene.problem;
    let tracer = Tracer::new(scene.engine(Detail::Tree, None).unwrap(), Deadline::none());
    let points = collocation::draw(&tracer, &[Vec3::ZERO], 20_000, Key(1)).unwrap();
    assert!((points.iter().map(|point| point.mass).sum::<f32>() - 1.03).abs() < 0.01);
    let mut clusters = Clusters::new(problem, points);
    let round = |&terms: &usize| {
        clusters.refine(&tracer.engine, terms);
        let zero = Potential::zero(problem.equation(), 1);
        let potential = boundary::fit(problem, &zero, &clusters, &|| true).unwrap().unwrap();
        boundary::score(&scene.less(potential.clone().into()).unwrap().problem, &mut clusters).unwrap();
        potential
    };
    sizes.iter().map(round).collect()
}

#[test]
fn charges_lie_outside_and_converge_to_a_harmonic_function() {
    let scene = square("exp(2*x)*sin(2*y)");
    let place = scene.problem.to_unit(DVec3::new(0.9, 0.3, 0.0));
    let fits = rounds(&scene, &[8, 64]);
    let errors: Vec<f64> =
        fits.iter().map(|fit| (fit.at(&[place], None)[0][0] - 1.8f64.exp() * 0.6f64.sin()).abs()).collect();
    assert!(errors[1] < 1e-4 && errors[1] < 0.1 * errors[0], "{errors:?}");
    let charges = fits[1].boundary.terms.places();
    assert!(charges.len() == 64 && charges.iter().all(|&charge| !scene.problem.encloses(charge.into())));
}

#[test]
fn charges_crowd_at_a_jump() {
    let scene = square("if(y < 0.001 && x > 0.5, 1 - x, 0)");
    let charges = rounds(&scene, &[16, 28, 48, 80]).pop().unwrap().boundary.terms.places();
    let near = |x: f64, y: f64| {
        let place = scene.problem.to_unit(DVec3::new(x, y, 0.0)).as_vec3();
        charges.iter().filter(|charge| (charge.x - place.x).abs() < 0.05 && charge.y * place.y > 0.0).count()
    };
    assert!(near(0.5, 0.0) > 3 * near(0.5, 1.0).max(2), "{} and {}", near(0.5, 0.0), near(0.5, 1.0));
}

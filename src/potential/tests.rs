use glam::DVec3;

use super::Potential;
use super::charges::Equation;
use super::cosines::Cosines;
use super::panels::Outline;
use super::places::PlaceLanes;
use super::terms::{Sum, Terms};
use crate::math::random::{Key, Stream};

fn point(random: &mut Stream, dimension: usize) -> DVec3 {
    0.4 * random.in_cube(dimension).as_dvec3()
}

fn outline(random: &mut Stream, dimension: usize) -> Outline {
    let [a, b, c] = [0; 3].map(|_| point(random, dimension).to_array());
    Outline { element: 0, corners: [a, b, if dimension == 3 { c } else { b }] }
}

fn of_terms(equation: Equation, terms: Terms, weights: Vec<f64>) -> Potential {
    Potential { boundary: Sum { terms, weights: vec![weights] }, ..Potential::zero(equation, 1) }
}

fn value(potential: &Potential, at: DVec3) -> f64 {
    potential.at(&[at], None)[0][0]
}

/// Every kind of term, with random weights. Charges and panels lie beyond x = 0.6.
fn every_kind(random: &mut Stream) -> Vec<Potential> {
    let mut potentials = Vec::new();
    let away = |at: [f64; 3]| (DVec3::from(at) + DVec3::X).to_array();
    for (dimension, decay) in [2, 3].into_iter().flat_map(|d| [0.0, 0.01, 1.7, 6.0].map(|decay| (d, decay))) {
        let equation = Equation { dimension, decay };
        let mut weights = |count: usize| (0..count).map(|_| f64::from(random.signed())).collect::<Vec<f64>>();
        let [of_charges, of_panels] = [weights(70), weights(70)];
        for order in [1, 4] {
            let cosines = Cosines::new(order, DVec3::splat(0.8));
            let cosines = cosines.with_source(equation, vec![weights(cosines.terms(dimension))]);
            potentials.push(Potential { cosines: Some(cosines), ..Potential::zero(equation, 1) });
        }
        let charges = (0..70).map(|_| away(point(random, dimension).into())).collect();
        potentials.push(of_terms(equation, Terms::Charges(charges), of_charges));
        if decay == 0.0 {
            let mut panel = || Outline { element: 0, corners: outline(random, dimension).corners.map(away) }.into();
            potentials.push(of_terms(equation, Terms::TwoSidedPanels((0..35).map(|_| panel()).collect()), of_panels));
        }
    }
    potentials
}

#[test]
fn every_term_solves_its_equation_and_has_the_right_derivative() {
    let mut random = Stream::new(Key(1));
    for potential in every_kind(&mut random) {
        let Equation { dimension, decay } = potential.equation;
        let at = point(&mut random, dimension);
        let step = 2e-4;
        let mut left = decay * decay * value(&potential, at);
        for &axis in &DVec3::AXES[..dimension] {
            let [before, after] = [-step, step].map(|step| value(&potential, at + step * axis));
            left -= (before + after - 2.0 * value(&potential, at)) / (step * step);
            let slope = potential.at(&[at], Some(&[axis]))[0][0];
            assert!((slope - (after - before) / (2.0 * step)).abs() < 1e-5, "{potential:?}");
        }
        let source = |cosines: &Cosines| {
            let mut source = [[0.0; 8]];
            cosines.source_at(dimension, &PlaceLanes::new(&[at], None), &mut source);
            source[0][0]
        };
        assert!((left - potential.cosines.as_ref().map_or(0.0, source)).abs() < 1e-4, "{left} {potential:?}");
    }
}

#[test]
fn panels_match_sums_over_small_pieces() {
    let mut random = Stream::new(Key(2));
    for dimension in [2, 3].repeat(4) {
        let outline = outline(&mut random, dimension);
        let shape = outline.shape(dimension);
        let at = point(&mut random, dimension) + 0.8 * shape.area_normal().normalize();
        let count = 400_000;
        let mut sums = [0.0; 2];
        for index in 0..count {
            let u = (f64::from(index) + 0.5) / f64::from(count);
            let v = (f64::from(index) * 0.618_033_988_749_895).fract();
            let weights = if dimension == 2 { [0.0, u, 0.0] } else { [0.0, u.sqrt() * v, u.sqrt() * (1.0 - v)] };
            let offset = at - shape.at(weights);
            sums[0] += if dimension == 3 { offset.length_recip() } else { offset.length().ln() };
            sums[1] += offset.dot(shape.area_normal()) / offset.length().powi(dimension as i32);
        }
        let equation = Equation { dimension, decay: 0.0 };
        let layer = |weights: [f64; 2]| {
            value(&of_terms(equation, Terms::TwoSidedPanels(vec![outline.into()]), weights.into()), at)
        };
        assert!((layer([1.0, 0.0]) - sums[0] / f64::from(count)).abs() < 1e-4);
        assert!((layer([0.0, 1.0]).abs() - sums[1].abs() / f64::from(count)).abs() < 1e-4);
    }
}

#[test]
fn the_vector_sum_matches_a_plain_one_and_survives_storage() {
    let mut random = Stream::new(Key(3));
    let charges: Vec<[f64; 3]> = (0..203).map(|_| point(&mut random, 3).into()).collect();
    let weights: Vec<f64> = (0..203).map(|_| random.signed().into()).collect();
    let potential = of_terms(Equation { dimension: 3, decay: 0.0 }, Terms::Charges(charges.clone()), weights.clone());
    let places: Vec<DVec3> = (0..19).map(|_| point(&mut random, 3)).collect();
    let values = potential.at(&places, None);
    for (place, value) in places.iter().zip(&values) {
        let plain: f64 = charges.iter().zip(&weights).map(|(&at, weight)| weight / place.distance(at.into())).sum();
        assert!((value[0] - plain).abs() < 1e-12);
    }
    assert_eq!(Potential::from_bytes(&potential.to_bytes().unwrap()).unwrap().at(&places, None), values);
    let short = Potential { level: vec![0.0; 3], ..potential };
    assert!(Potential::from_bytes(&short.to_bytes().unwrap()).is_err());
}

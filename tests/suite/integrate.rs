//! The estimators of `wos::integrate` reproduce their theory.

use std::f64::consts::{E, FRAC_PI_2, PI};

use wos::integrate::*;

#[path = "../../examples/regression/integrands.rs"]
mod integrands;

const RUNS: u64 = 2000;

/// The mean and the variance of an estimator over seeds.
fn spread(estimator: impl Fn(u64) -> f64) -> (Estimate, f64) {
    let estimate = Estimate::of(&(0..RUNS).map(estimator).collect::<Vec<_>>());
    (estimate, estimate.stderr.powi(2) * RUNS as f64)
}

fn is_unbiased(estimate: Estimate, truth: f64) -> bool {
    (estimate.mean - truth).abs() < 4.0 * estimate.stderr
}

/// A variance from 2000 runs has a relative error of 3.2%.
fn is_near(variance: f64, theory: f64) -> bool {
    (variance / theory - 1.0).abs() < 0.13
}

fn exponential(count: usize, seed: u64) -> (Vec<f64>, Vec<f64>) {
    let x = points(Sampler::Random, 1, count, seed);
    (x.iter().map(|x| x.exp()).collect(), x)
}

#[test]
fn order_five_is_exact_on_a_polynomial_of_degree_five_in_every_channel() {
    let x = points(Sampler::Random, 2, 100, 1);
    let values: Vec<f64> = x.chunks(2).flat_map(|p| [p[0].powi(5), p[0].powi(2) * p[1].powi(3), 1.0]).collect();
    let regression = Regression::new(Basis::polynomial(2, 5));
    for estimates in [regression.same_sample(&x, &values), regression.cross_fitted(&x, &values)] {
        assert!(
            estimates
                .iter()
                .zip([1.0 / 6.0, 1.0 / 12.0, 1.0])
                .all(|(estimate, truth)| (estimate.mean - truth).abs() < 1e-9)
        );
    }
    assert!((Regression::new(Basis::polynomial(2, 4)).same_sample(&x, &values)[0].mean - 1.0 / 6.0).abs() > 1e-7);
}

#[test]
fn regression_is_no_worse_than_plain_monte_carlo() {
    for integrand in integrands::ALL {
        let plain = integrand.error(0, 60);
        assert!(integrand.orders.iter().all(|&order| integrand.error(order, 60) <= 1.02 * plain), "{}", integrand.name);
    }
}

#[test]
fn every_basis_and_unbiased_fit_is_unbiased_and_helps() {
    let (_, plain) = spread(|seed| Estimate::of(&exponential(256, seed).0).mean);
    for basis in [Basis::polynomial(1, 7), Basis::steps(1, 6), Basis::gaussians(1, 5), Basis::sines(1, 2)] {
        let (direct, descent) = (Regression::new(basis.clone()), Regression::new(basis.clone()).by_descent(0.01, 4));
        for (regression, estimator) in [
            (&direct, Regression::cross_fitted as fn(_, &[f64], &[f64]) -> _),
            (&descent, Regression::cross_fitted),
            (&descent, Regression::incremental),
        ] {
            let (estimate, variance) = spread(|seed| {
                let (y, x) = exponential(256, seed);
                estimator(regression, &x, &y)[0].mean
            });
            assert!(
                (estimate.mean - (E - 1.0)).abs() < 4.0 * estimate.stderr + 1e-12 && variance < plain,
                "{basis:?}: {estimate:?}"
            );
        }
    }
    let biased = spread(|seed| {
        Regression::new(Basis::polynomial(1, 1)).same_sample(&exponential(8, seed).1, &exponential(8, seed).0)[0].mean
    });
    assert!(!is_unbiased(biased.0, E - 1.0), "fitting on the same samples has a bias, which this test must see");
}

#[test]
fn a_fit_survives_rank_deficiency() {
    for (x, y) in [(&[0.3; 9][..], &[2.0; 9][..]), (&[0.1, 0.9], &[1.0, 3.0]), (&[0.5], &[2.0])] {
        let regression = Regression::new(Basis::polynomial(1, 7));
        assert!(
            [regression.same_sample(x, y), regression.cross_fitted(x, y)]
                .iter()
                .all(|estimate| estimate[0].mean.abs() < 4.0)
        );
    }
}

#[test]
fn control_variates_follow_their_formulas() {
    let (variance, covariance) = ((E * E - 1.0) / 2.0 - (E - 1.0).powi(2), (3.0 - E) / 2.0);
    let rho_squared = 12.0 * covariance * covariance / variance;
    assert!(
        (optimal_coefficient(&exponential(50_000, 0).0, &exponential(50_000, 0).1) - 12.0 * covariance).abs() < 0.005
    );
    for (estimator, has_bias) in
        [(with_control as fn(&[f64], &[f64], f64) -> Estimate, true), (with_split_control, false)]
    {
        let (estimate, measured) =
            spread(|seed| estimator(&exponential(400, seed).0, &exponential(400, seed).1, 0.5).mean);
        assert!(
            is_near(measured, variance * (1.0 - rho_squared) / 400.0) && (has_bias || is_unbiased(estimate, E - 1.0))
        );
    }
    let estimated = |n: usize, m: usize, seed: u64| {
        with_estimated_control(&exponential(n, seed).0, &exponential(n, seed).1, &exponential(m, !seed).1)
    };
    let theory = |n: f64, m: f64| variance / n * (1.0 - rho_squared * m / (m + n));
    assert!(is_near(spread(|seed| estimated(200, 600, seed).mean).1, theory(200.0, 600.0)));
    assert!(is_near(estimated(2000, 6000, 1).stderr.powi(2), theory(2000.0, 6000.0)));
    let at_equal_cost = |ratio: f64| theory(1e4 / (10.0 + ratio), ratio * 1e4 / (10.0 + ratio));
    let best = optimal_split(rho_squared.sqrt(), 10.0);
    assert!(
        at_equal_cost(best) < at_equal_cost(0.98 * best).min(at_equal_cost(1.02 * best))
            && optimal_split(0.1, 2.0) == 0.0
    );
}

/// The density `(k + 1)·x^k`.
struct Power(f64);

impl Density for Power {
    fn warp(&self, point: &mut [f64]) {
        point[0] = point[0].powf(1.0 / (self.0 + 1.0));
    }

    fn at(&self, point: &[f64]) -> f64 {
        (self.0 + 1.0) * point[0].powf(self.0)
    }
}

#[test]
fn importance_sampling_follows_its_formulas() {
    let f = |x: &[f64]| FRAC_PI_2 * (FRAC_PI_2 * x[0]).sin();
    let second_moment = |density: &dyn Fn(f64) -> f64| {
        (0..10_000).map(|i| (f64::from(i) + 0.5) / 1e4).map(|x| f(&[x]).powi(2) / density(x) / 1e4).sum::<f64>()
    };
    let run = |densities: &[&dyn Density]| {
        spread(|seed| monte_carlo(multiple_importance(f, densities), Sampler::Random, 1, 64, 1, seed).mean)
    };
    let (uniform, linear, both) = (run(&[&Power(0.0)]), run(&[&Power(1.0)]), run(&[&Power(0.0), &Power(3.0)]));
    assert!([uniform, linear, both].iter().all(|run| is_unbiased(run.0, 1.0)));
    assert!(
        is_near(uniform.1, (PI * PI / 8.0 - 1.0) / 64.0)
            && is_near(linear.1, (second_moment(&|x| 2.0 * x) - 1.0) / 64.0)
    );
    assert!(both.1 < (second_moment(&|x| 0.5 + 2.0 * x.powi(3)) - 1.0) / 64.0);
    let (x, weighted) = (points(Sampler::Random, 1, 64, 0), multiple_importance(f, &[&Power(1.0)]));
    let regressed =
        Regression::new(Basis::polynomial(1, 2)).cross_fitted(&x, &x.chunks(1).map(weighted).collect::<Vec<_>>())[0];
    assert!(is_unbiased(regressed, 1.0) && regressed.stderr.powi(2) < 0.01 * linear.1);
}

#[test]
fn samplers_are_unbiased_and_honest() {
    for (sampler, most) in
        [(Sampler::Random, 0.02), (Sampler::Antithetic, 0.008), (Sampler::Stratified, 0.003), (Sampler::Sobol, 0.001)]
    {
        let run = |seed: u64| monte_carlo(|x| (x[0] + x[1]).exp(), sampler, 2, 256, 40, seed);
        let covered = (0..400)
            .map(run)
            .filter(|estimate| (estimate.mean - (E - 1.0).powi(2)).abs() < 2.02 * estimate.stderr)
            .count();
        assert!((364..=394).contains(&covered) && run(0).stderr < most, "{sampler}: {covered}, {:?}", run(0));
    }
}

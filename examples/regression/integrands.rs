//! Test integrands of the kinds in Salaün et al. (2022), with their integrals.

use std::f64::consts::{E, PI};

use wos::integrate::{Basis, Regression, Sampler, points};

pub const SAMPLES: usize = 2048;

pub struct Integrand {
    pub name: &'static str,
    dimension: usize,
    f: fn(&[f64]) -> f64,
    integral: f64,
    /// The polynomial orders that have far fewer terms than there are samples.
    pub orders: &'static [usize],
}

pub const ALL: [Integrand; 6] = [
    Integrand {
        name: "step",
        dimension: 1,
        f: |x| if x[0] < 0.4 { 1.0 } else { 0.0 },
        integral: 0.4,
        orders: &[1, 3, 5],
    },
    Integrand {
        name: "Gaussian",
        dimension: 1,
        f: |x| (-200.0 * (x[0] - 0.45).powi(2)).exp(),
        integral: 0.125_331_4,
        orders: &[1, 3, 5],
    },
    Integrand {
        name: "degree 5",
        dimension: 1,
        f: |x| x[0].powi(5) - x[0].powi(2),
        integral: -1.0 / 6.0,
        orders: &[1, 3, 5],
    },
    Integrand {
        name: "high frequency",
        dimension: 1,
        f: |x| (40.0 * PI * x[0]).sin(),
        integral: 0.0,
        orders: &[1, 3, 5],
    },
    Integrand {
        name: "5D sines",
        dimension: 5,
        f: |x| x.iter().map(|x| (2.0 * PI * x).sin()).sum(),
        integral: 0.0,
        orders: &[1, 3],
    },
    Integrand {
        name: "15D exponential",
        dimension: 15,
        f: |x| x.iter().map(|x| x.exp() / (E - 1.0)).product(),
        integral: 1.0,
        orders: &[1, 2],
    },
];

impl Integrand {
    /// The root mean squared error of regression over `runs` seeds. Order 0 is plain Monte Carlo.
    pub fn error(&self, order: usize, runs: u64) -> f64 {
        let regression = Regression::new(Basis::polynomial(self.dimension, order));
        let squared_error = |seed: u64| {
            let x = points(Sampler::Random, self.dimension, SAMPLES, seed);
            let y: Vec<f64> = x.chunks(self.dimension).map(self.f).collect();
            (regression.same_sample(&x, &y)[0].mean - self.integral).powi(2)
        };
        ((0..runs).map(squared_error).sum::<f64>() / runs as f64).sqrt()
    }
}

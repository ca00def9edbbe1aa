//! Importance sampling, and several densities joined by the balance heuristic (Veach and Guibas 1995).

/// A density on the unit cube that can be sampled.
pub trait Density {
    /// Turns a uniform point into a point of this density, in place.
    fn warp(&self, point: &mut [f64]);

    /// The density at a point.
    fn at(&self, point: &[f64]) -> f64;
}

/// The weight of a sample whose own density is `own`, where the others sum to `rivals`.
pub(crate) fn balance(own: f64, rivals: f64) -> f64 {
    if own > 0.0 { own / (own + rivals) } else { 0.0 }
}

/// A function of uniform points with the same integral as `f`, which takes one sample from each density.
///
/// With one density this is importance sampling. The result is an integrand like any other, so
/// [`Regression`](super::Regression) and every [`Sampler`](super::Sampler) work on top of it.
pub fn multiple_importance<'a>(
    f: impl Fn(&[f64]) -> f64 + 'a,
    densities: &'a [&'a dyn Density],
) -> impl Fn(&[f64]) -> f64 + 'a {
    move |uniform| {
        let term = |density: &&dyn Density| {
            let mut point = uniform.to_vec();
            density.warp(&mut point);
            let total: f64 = densities.iter().map(|density| density.at(&point)).sum();
            if total > 0.0 { f(&point) / total } else { 0.0 }
        };
        densities.iter().map(term).sum()
    }
}

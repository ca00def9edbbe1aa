//! The sixteen amplitudes of one leaf, shape and channel, as they learn.
//!
//! The functions `T_j` are orthonormal and the direction is uniform, so the loss's Hessian is diagonal, and
//! Newton's step is a weighted mean: `a_j += Σ e·s·T_j / Σ s²`, for residuals `e` and step scales `s`.

use glam::Vec3;

use crate::math::simd::*;

/// The weight that earlier rounds keep, against the newest. Their labels were noisier.
const MEMORY: f32 = 0.97;
const BASELINE_MEMORY: f32 = 0.7;
/// The share of a parent's weight with which each child starts.
const INHERITANCE: f32 = 0.3;
/// The amplitudes count as known from at least this many steps. Without that, a few would throw them far off.
const REGULARISATION: f32 = 48.0;
/// The amplitudes whose variation decides whether a leaf is split.
const TESTED: usize = 8;

#[derive(Clone, Default)]
pub struct LeafFit {
    pub amplitudes: [f32; LANES],
    /// `Σ e·s·T` in this round.
    gradient: [f32; LANES],
    /// The same since the leaf was made, signed by the side of the leaf along each axis.
    contrasts: [[f32; LANES]; 3],
    /// `Σ s²` in this round, signed in that way.
    lean: Vec3,
    /// `Σ (e·s)²` and `Σ s²` since the leaf was made.
    noise: f32,
    seen: f32,
    /// `Σ s²` of earlier rounds, and of this one.
    pub mass: f32,
    fresh_mass: f32,
    /// `Σ s⁴` since the leaf was made.
    peaks: f32,
    /// The mean label at the leaf's centre, and the sums that fit it.
    pub baseline: f32,
    baseline_gradient: f32,
    baseline_mass: f32,
    fresh_baseline_mass: f32,
}

/// One step's evidence.
#[derive(Clone, Copy)]
pub struct Sample {
    pub residual: f32,
    pub scale: f32,
    /// The factor of the baseline in the label.
    pub carrier: f32,
    /// From the leaf's centre.
    pub offset: Vec3,
}

impl LeafFit {
    pub fn new(amplitudes: [f32; LANES], mass: f32, baseline: f32) -> Self {
        Self { amplitudes, mass, baseline, ..Self::default() }
    }

    /// The solution's rise from the leaf's centre, as the first amplitudes give it on the circle or sphere.
    #[inline(always)]
    pub fn rise(&self, offset: Vec3, dimension: usize) -> f32 {
        Vec3::from_slice(&self.amplitudes).dot(offset)
            * if dimension == 3 { 1.732_050_8 } else { std::f32::consts::SQRT_2 }
    }

    #[inline(always)]
    pub fn observe<S: Simd>(&mut self, simd: S, sample: Sample, functions: Floats<S>, dimension: usize) {
        let Sample { residual, scale, carrier, offset } = sample;
        let pull = functions * (residual * scale);
        (Floats::load_array_ref(simd, &self.gradient) + pull).store_array(&mut self.gradient);
        for (contrast, side) in self.contrasts.iter_mut().zip(offset.to_array()).take(dimension) {
            pull.mul_add(1f32.copysign(side), Floats::load_array_ref(simd, contrast)).store_array(contrast);
        }
        self.noise += (residual * scale).powi(2);
        self.fresh_mass += scale * scale;
        self.peaks += (scale * scale).powi(2);
        self.lean += Vec3::ONE.copysign(offset) * (scale * scale);
        self.baseline_gradient += residual * carrier;
        self.fresh_baseline_mass += carrier * carrier;
    }

    #[inline(always)]
    fn least_mass(&self) -> f32 {
        (REGULARISATION * self.peaks / self.seen).max(1e-30)
    }

    /// Ends a round, and says whether anything changed.
    #[inline(always)]
    pub fn settle(&mut self, dimension: usize) -> bool {
        if self.fresh_mass <= 0.0 {
            return false;
        }
        self.seen += self.fresh_mass;
        // Where steps crowd to one side, as on a slice, part of a contrast is just the gradient again.
        for (contrast, lean) in
            self.contrasts[..dimension].iter_mut().zip((std::mem::take(&mut self.lean) / self.fresh_mass).to_array())
        {
            contrast.iter_mut().zip(&self.gradient).for_each(|(contrast, gradient)| *contrast -= lean * gradient);
        }
        let prior = self.least_mass();
        let rate = ((MEMORY * self.mass).max(prior) + self.fresh_mass).recip();
        self.mass = MEMORY * self.mass + self.fresh_mass;
        self.baseline_mass = BASELINE_MEMORY * self.baseline_mass + self.fresh_baseline_mass;

        self.amplitudes.iter_mut().zip(&self.gradient).for_each(|(amplitude, gradient)| *amplitude += rate * gradient);
        self.baseline += self.baseline_gradient / self.baseline_mass.max(1e-30);

        (self.gradient, self.fresh_mass, self.baseline_gradient, self.fresh_baseline_mass) = Default::default();
        true
    }

    /// How far the contrasts exceed chance, as a χ² less its mean, and the summed variance that they explain.
    #[inline(always)]
    pub fn evidence(&self, dimension: usize) -> (f32, f32) {
        let squares: f32 = self.contrasts.iter().flat_map(|contrast| &contrast[..TESTED]).map(|c| c * c).sum();
        let excess = squares - (TESTED * dimension) as f32 * self.noise;
        if self.noise > 0.0 && self.seen > 0.5 * self.least_mass() {
            (excess / self.noise, excess / self.seen)
        } else {
            (0.0, 0.0)
        }
    }

    /// The start for the child at `offset`: it takes each contrast as far as that stands out from the noise.
    pub fn child(&self, offset: Vec3, baseline_rise: f32) -> Self {
        let mut amplitudes = self.amplitudes;
        for (contrasts, side) in self.contrasts.iter().zip(offset.to_array()).filter(|_| self.noise > 0.0) {
            for (amplitude, contrast) in amplitudes.iter_mut().zip(contrasts) {
                let trust = contrast * contrast / (contrast * contrast + 4.0 * self.noise);
                *amplitude += 0.7 * side.signum() * trust * contrast / (self.seen + self.least_mass());
            }
        }
        Self {
            baseline_mass: 0.01 * self.baseline_mass,
            ..Self::new(amplitudes, INHERITANCE * self.mass, self.baseline + baseline_rise)
        }
    }
}

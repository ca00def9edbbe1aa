//! A smooth function `φ` that is 1 on one Dirichlet entry and 0 on the others, with its derivatives in closed form.
//!
//! *Pads* cover the entry. Each is a box with a reach `r`, within which no other entry lies. At the distance `d` from a
//! box,
//!
//! ```text
//! φ = A / (1 + A),    A = Σ (r/d - 1)²   over the pads with d < r
//! ```

use glam::DVec3;

use crate::geometry::brick::Brick;
use crate::geometry::tree::Tree;

#[derive(Clone, Copy)]
pub struct Pad {
    pub core: Brick,
    pub reach: f64,
}

pub struct Cutoff {
    pub pads: Vec<Pad>,
    tree: Tree,
}

/// A function at one point.
#[derive(Clone, Copy, Default)]
pub struct Local {
    pub value: f64,
    pub gradient: DVec3,
    pub laplacian: f64,
}

impl Pad {
    /// The box outside which it adds nothing.
    pub fn support(&self) -> Brick {
        self.core.widened(self.reach)
    }

    /// Adds its term of `A`, which is infinite in its core.
    fn add_to(&self, sum: &mut Local, point: DVec3) {
        let local = self.core.to_local(point);
        let away = local - local.clamp(-self.core.half, self.core.half);
        let distance = away.length();
        if distance >= self.reach {
            return;
        }
        let ratio = self.reach / distance;
        let slope = -2.0 * (ratio - 1.0) * ratio / distance;
        let bend = (6.0 * ratio - 4.0) * ratio / (distance * distance);
        // The distance is straight off a face, and curved once off an edge and twice off a corner.
        let curves = f64::from(away.cmpne(DVec3::ZERO).bitmask().count_ones()) - 1.0;
        sum.value += (ratio - 1.0).powi(2);
        sum.gradient += slope / distance * (self.core.axes * away);
        sum.laplacian += bend + slope * curves / distance;
    }
}

impl Cutoff {
    pub fn new(pads: Vec<Pad>) -> Self {
        Self { tree: Tree::new(pads.len(), |pad| pads[pad].support().bounds()), pads }
    }

    pub fn at(&self, point: DVec3) -> Local {
        let mut sum = Local::default();
        self.tree.each_near([point; 2], &mut |pad| self.pads[pad].add_to(&mut sum, point));
        if sum.value.is_infinite() {
            return Local { value: 1.0, ..Local::default() };
        }
        let rest = (1.0 + sum.value).recip();
        Local {
            value: sum.value * rest,
            gradient: rest * rest * sum.gradient,
            laplacian: rest * rest * (sum.laplacian - 2.0 * rest * sum.gradient.length_squared()),
        }
    }
}

#[cfg(test)]
mod tests {
    use glam::{DMat3, DQuat};

    use super::*;
    use crate::math::random::{Key, Stream};

    #[test]
    fn its_derivatives_are_those_of_its_values() {
        const STEP: f64 = 1e-5;
        let mut random = Stream::new(Key(2));
        let mut point = || random.in_cube(3).as_dvec3();
        let mut pad = || {
            let axes = DMat3::from_quat(DQuat::from_scaled_axis(3.0 * point()));
            Pad { core: Brick { centre: 0.5 * point(), axes, half: 0.3 * point().abs(), dimension: 3 }, reach: 0.8 }
        };
        let cutoff = Cutoff::new(vec![pad(), pad(), pad()]);
        for at in (0..300).map(|_| point()) {
            let here = cutoff.at(at);
            let [ahead, behind] =
                [STEP, -STEP].map(|step| DVec3::from(DVec3::AXES.map(|axis| cutoff.at(at + step * axis).value)));
            assert!(here.gradient.distance((ahead - behind) / (2.0 * STEP)) < 1e-6);
            let laplacian = (ahead + behind - 2.0 * here.value).element_sum() / (STEP * STEP);
            assert!((here.laplacian - laplacian).abs() < 1e-3, "{} {laplacian}", here.laplacian);
        }
    }
}

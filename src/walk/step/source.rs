//! What the source adds in a step of any kind: `∫G·f` over the part of the domain that the step's ball stands for.

use glam::Vec3;

use super::kind::{Step, StepKind, Taken};
use super::{mirror, star};
use crate::geometry::search::queries::Queries;
use crate::math::simd::Simd;
use crate::walk::sampling::ball::{Ball, green_at};

/// A step, as the source sees it.
#[derive(Clone, Copy)]
pub struct StepRegion<'a, S> {
    pub kind: StepKind,
    pub centre: Vec3,
    pub ball: Ball,
    pub taken: &'a Taken,
    pub queries: Option<Queries<'a, S>>,
}

impl<S: Simd> StepRegion<'_, S> {
    #[inline(always)]
    pub fn of_step(self, step: &Step) -> Self {
        Self { kind: step.kind, centre: step.centre, ball: step.ball(self.ball.dimension), ..self }
    }

    /// The point of the domain that stands for a sample of the ball's `G` at `offset`, and its weight.
    #[inline(always)]
    pub fn place(&self, offset: Vec3) -> (Vec3, f64) {
        let (offset, weight) = match self.kind {
            StepKind::Star { normal } => star::place(self.queries, self.centre, normal, offset),
            StepKind::Mirror { axes } => {
                mirror::source::place(self.taken.axes_in(axes), self.ball.dimension, self.ball.radius as f32, offset)
            }
            _ => (offset, 1.0),
        };
        (self.centre + offset, weight)
    }

    /// Whether [`kernels`](Self::kernels) can be asked. Other steps are kept clear of point sources, or add them
    /// themselves.
    #[inline(always)]
    pub fn has_kernels(&self) -> bool {
        let StepKind::Mirror { axes } = self.kind else { return self.ball.radius > 0.0 };
        self.ball.radius > 0.0 && mirror::source::has_few_images(self.taken.axes_in(axes), self.ball.radius as f32)
    }

    /// The step's `G` at a point, and the density of its own sample of the source there.
    #[inline(always)]
    pub fn kernels(&self, point: Vec3) -> [f64; 2] {
        let ball = self.ball;
        let offset = point - self.centre;
        if f64::from(offset.length()) >= ball.radius {
            return [0.0; 2];
        }
        let mut green = 0.0;
        let mut density = 0.0;
        let mut add = |distance: f32| {
            let own = green_at(ball, distance);
            green += own;
            density += if ball.decay > 0.0 { green_at(Ball { decay: 0.0, ..ball }, distance) } else { own };
        };
        let weight = match self.kind {
            StepKind::Star { normal } => star::images(self.queries, self.centre, normal, offset, &mut add),
            StepKind::Mirror { axes } => {
                mirror::source::images(self.taken.axes_in(axes), ball.radius as f32, offset, &mut add)
            }
            _ => {
                add(offset.length());
                1.0
            }
        };
        [weight * green, density / ball.mass()]
    }
}

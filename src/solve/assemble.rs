//! The last stage: from a state's sums to values and error bars.

use super::field::Field;
use super::state::State;
use super::summary::{Seconds, Summary};
use crate::galerkin::record::Record;
use crate::math::stats::{Sums, hull_of, mean_of};
use crate::walk::trace::batch::Counts;

fn mean_square(errors: &[f64]) -> f64 {
    mean_of(errors.iter().filter(|error| error.is_finite()).map(|error| error * error))
}

impl State {
    /// The estimates so far. Of walks and a Galerkin model, it is those with the lesser error.
    pub fn field(&self) -> Field {
        let Some(modelled) = self.model().map(|model| self.field_of_model(model)) else { return self.field_of_walks() };
        let walked = (self.walks_taken() > 0).then(|| self.field_of_walks());
        walked
            .filter(|walked| walked.summary.unreached == 0 && walked.summary.mse < modelled.summary.mse)
            .unwrap_or(modelled)
    }

    fn field_of_model(&self, model: &Record) -> Field {
        let channels = self.question.channels;
        let outputs = self.question.outputs();
        let spread = |numbers: &[f64], first: usize, width: usize| {
            let mut all = vec![f64::NAN; self.query.count() * width];
            for (&index, own) in self.inside.iter().zip(numbers.chunks(outputs)) {
                all[index as usize * width..][..width].copy_from_slice(&own[first..][..width]);
            }
            all
        };
        let stderr = spread(&model.errors, 0, channels);
        let mut walks = vec![0; self.query.count()];
        self.inside.iter().for_each(|&index| walks[index as usize] = model.walks());
        let of_walks = self.summary(&stderr, &walks);
        let variance = of_walks.mse * model.walks() as f64;
        let cells = model.cells();
        Field {
            question: self.question.clone(),
            query: self.query.clone(),
            u: spread(model.values(), 0, channels),
            gradient: spread(model.values(), channels, outputs - channels),
            gradient_stderr: spread(&model.errors, channels, outputs - channels),
            summary: Summary {
                galerkin: true,
                cells,
                reuse: false,
                fit: false,
                escaped: 0,
                truncated: 0,
                variance,
                ..of_walks
            },
            stderr,
            walks,
            stake: 0.0,
            cut_shift: 0.0,
            model_warnings: model.warnings.clone(),
        }
    }

    fn field_of_walks(&self) -> Field {
        let count = self.query.count();
        let channels = self.question.channels;
        let slopes = self.question.outputs() - channels;
        let mut u = vec![f64::NAN; count * channels];
        let mut stderr = u.clone();
        let mut gradient = vec![f64::NAN; count * slopes];
        let mut gradient_stderr = gradient.clone();
        let mut walks = vec![0; count];
        for (point, index) in self.inside.iter().map(|&index| index as usize).enumerate() {
            for channel in 0..channels {
                let sums = self.sums_of(point, channel);
                u[index * channels + channel] = sums.mean();
                stderr[index * channels + channel] = self.stakes.error_of_value(point, &sums);
                walks[index] = sums.count();
            }
            for slope in 0..slopes {
                let sums = self.sums_of(point, channels + slope);
                gradient[index * slopes + slope] = sums.mean();
                gradient_stderr[index * slopes + slope] = self.stakes.error_of_slope(point, &sums);
            }
        }
        let mut summary = self.summary(&stderr, &walks);
        let stake = self.stake_of_lost_walk(&u, &summary);
        let mut cut_shift = 0.0f64;
        for (point, index) in self.inside.iter().map(|&index| index as usize).enumerate() {
            let shift = stake * self.cut_share(point, walks[index]);
            if shift > 0.0 {
                cut_shift = cut_shift.max(shift);
                stderr[index * channels..][..channels].iter_mut().for_each(|error| *error = error.hypot(shift));
                let of_slope = |error: &mut f64| *error = error.hypot(shift * f64::from(self.stakes.steepness[point]));
                gradient_stderr[index * slopes..][..slopes].iter_mut().for_each(of_slope);
            }
        }
        summary.mse = mean_square(&stderr);
        let question = self.question.clone();
        Field {
            question,
            query: self.query.clone(),
            u,
            stderr,
            walks,
            gradient,
            gradient_stderr,
            summary,
            stake,
            cut_shift,
            model_warnings: Vec::new(),
        }
    }

    /// What a point's walks had yet to collect when they were cut short, over what they did. If `q` of the weight was left,
    /// they have collected about `1 - q` of the whole.
    fn cut_share(&self, point: usize, walks: u64) -> f64 {
        let cut: f64 = self.parts.iter().filter_map(|part| part.cut.get(point)).sum();
        let cut = cut.min(walks as f64);
        cut / (walks as f64 - cut + 1.0)
    }

    /// One output of one inside point, over all parts.
    pub(super) fn sums_of(&self, point: usize, output: usize) -> Sums {
        let at = point * self.question.outputs() + output;
        let mut total = Sums::default();
        for part in &self.parts {
            part.sums.get(at).into_iter().chain(part.tails.get(at)).for_each(|&sums| total += sums);
        }
        total
    }

    fn summary(&self, stderr: &[f64], walks: &[u64]) -> Summary {
        let channels = self.question.channels;
        let reuse = self.parts.iter().any(|part| part.recipe.is_shared());
        let variance_at = |at: usize| {
            let sums = self.sums_of(at / channels, at % channels);
            if reuse { sums.squared_error() * sums.count() as f64 } else { sums.variance() }
        };
        let mut counts = Counts::default();
        let mut seconds = Seconds::default();
        for part in &self.parts {
            counts += part.counts;
            counts += part.tail_counts;
            seconds += part.seconds;
        }
        let recipe = &self.parts[0].recipe;
        Summary {
            method: recipe.method,
            sampler: recipe.sampler,
            reuse,
            fit: self.parts.iter().any(|part| part.recipe.has_fit),
            galerkin: false,
            cells: 0,
            seed: recipe.seed,
            epsilon: self.question.epsilon,
            points: self.query.count(),
            inside: self.inside.len(),
            unreached: self.inside.iter().filter(|&&index| walks[index as usize] == 0).count(),
            walks: self.walks(),
            steps: counts.steps,
            escaped: counts.escaped,
            truncated: counts.truncated,
            variance: mean_of((0..self.inside.len() * channels).map(variance_at)),
            mse: mean_square(stderr),
            seconds,
        }
    }

    /// About how far a walk that escaped or was cut short can be from the truth.
    fn stake_of_lost_walk(&self, u: &[f64], summary: &Summary) -> f64 {
        let [lowest, highest] = hull_of(u.iter().copied());
        let of_points = self.stakes.values.iter().copied().fold(0.0, f32::max);
        let spread = (highest - lowest).max(summary.variance.sqrt()).max(of_points.into());
        if summary.truncated > 0 { spread.max(highest.abs()).max(lowest.abs()) } else { spread }
    }
}

//! From a state's sums to a field of values and error bars.

use super::field::Field;
use super::state::State;
use super::summary::Summary;
use crate::galerkin::record::Record;
use crate::math::stats::{Sums, hull_of, mean_of};
use crate::run::method::Method;
use crate::run::state::combine::each_block;
use crate::run::state::question::Question;
use crate::run::state::subject::Subject;

fn mean_square(errors: &[f64]) -> f64 {
    mean_of(errors.iter().filter(|error| error.is_finite()).map(|error| error * error))
}

impl Field {
    /// Sets the outputs of a point of the query.
    fn set(&mut self, index: usize, values: &[f64], errors: &[f64]) {
        let channels = self.channels;
        let slopes = values.len() - channels;
        self.u[index * channels..][..channels].copy_from_slice(&values[..channels]);
        self.stderr[index * channels..][..channels].copy_from_slice(&errors[..channels]);
        self.gradient[index * slopes..][..slopes].copy_from_slice(&values[channels..]);
        self.gradient_stderr[index * slopes..][..slopes].copy_from_slice(&errors[channels..]);
    }

    /// Widens the error bars by the bias at a feature that walks cannot resolve.
    fn allow_for_small_features(&mut self) {
        let Some(unresolved) = &self.question.unresolved else { return };
        let ambient = self.question.bounds.ambient.into_iter().flatten();
        let [low, high] = hull_of(self.u.iter().copied().chain(ambient).filter(|value| value.is_finite()));
        let bias = unresolved.share * (high - low).max(0.0);
        self.stderr.iter_mut().for_each(|error| *error = error.hypot(bias));
        for (error, slope) in self.gradient_stderr.iter_mut().zip(&self.gradient).filter(|(_, slope)| slope.is_finite())
        {
            *error = error.hypot(unresolved.share * slope);
        }
    }
}

impl State {
    /// The estimates so far. Of walks and a Galerkin model, it is those with the lesser error. Of a state with
    /// times, it is those at the last.
    pub fn field(&self) -> Field {
        self.field_at(self.0.question.results() - 1)
    }

    /// That of the time with this number.
    fn field_at(&self, number: usize) -> Field {
        let question = &self.0.question;
        let Some(&time) = question.times().get(number) else { return self.steady_field() };
        let of_model = |model: &Record| self.field_of_model(&model.block(number, question.results()));
        Field { time: Some(time), ..self.0.model.as_deref().map_or_else(|| self.field_of_walks(), of_model) }
    }

    /// One for each time, or the steady one.
    pub(crate) fn fields(&self) -> Vec<Field> {
        (0..self.0.question.results()).map(|number| self.field_at(number)).collect()
    }

    fn steady_field(&self) -> Field {
        let Some(modelled) = self.0.model.as_deref().map(|model| self.field_of_model(model)) else {
            return self.field_of_walks();
        };
        let walked = (self.0.walks() > 0).then(|| self.field_of_walks());
        walked
            .filter(|walked| walked.summary.unreached == 0 && walked.summary.mse < modelled.summary.mse)
            .unwrap_or(modelled)
    }

    /// With no value at any point.
    fn empty_field(&self) -> Field {
        let results = &self.0;
        let subject = &results.subject;
        let count = subject.query.count();
        let mut field = Field {
            question: Question { in_time: None, ..results.question.clone() },
            time: None,
            dimension: subject.dimension,
            channels: subject.channels,
            query: subject.query.clone(),
            u: vec![f64::NAN; count * subject.channels],
            stderr: vec![f64::NAN; count * subject.channels],
            walks: vec![0; count],
            gradient: vec![f64::NAN; count * (subject.outputs() - subject.channels)],
            gradient_stderr: vec![f64::NAN; count * (subject.outputs() - subject.channels)],
            summary: self.summary(),
            error_scale: 0.0,
            cut_shift: 0.0,
            model_warnings: Vec::new(),
        };
        let [values, errors] = [f64::NAN, f64::INFINITY].map(|own| vec![own; subject.outputs()]);
        subject.inside.iter().for_each(|&index| field.set(index as usize, &values, &errors));
        field
    }

    /// What does not depend on the estimates.
    fn summary(&self) -> Summary {
        let results = &self.0;
        let recipes = || results.parts.iter().map(|part| part.recipe());
        let counts = results.counts();
        Summary {
            method: recipes().next().map_or(Method::Plain, |recipe| recipe.method),
            sampler: recipes().next().map_or(results.overview.sampler, |recipe| recipe.sampler),
            reuse: recipes().any(|recipe| recipe.is_shared()),
            fit: recipes().any(|recipe| recipe.has_fit),
            galerkin: false,
            cells: 0,
            seed: results.overview.seed,
            epsilon: results.question.epsilon,
            points: results.subject.query.count(),
            inside: results.subject.blocks(),
            unreached: 0,
            walks: self.walks(),
            steps: counts.steps,
            escaped: counts.escaped,
            truncated: counts.truncated,
            variance: f64::NAN,
            mse: f64::NAN,
            seconds: results.seconds(),
        }
    }

    fn field_of_model(&self, model: &Record) -> Field {
        let subject = &self.0.subject;
        let mut field = self.empty_field();
        let by_point = model.values().chunks(subject.outputs()).zip(model.errors.chunks(subject.outputs()));
        for (&index, (values, errors)) in subject.inside.iter().zip(by_point) {
            field.set(index as usize, values, errors);
            field.walks[index as usize] = model.walks();
        }
        let mse = mean_square(&field.stderr);
        field.summary = Summary {
            galerkin: true,
            cells: model.cells(),
            reuse: false,
            fit: false,
            escaped: 0,
            truncated: 0,
            variance: mse * model.walks() as f64,
            mse,
            ..field.summary
        };
        field.model_warnings.clone_from(&model.warnings);
        field
    }

    fn field_of_walks(&self) -> Field {
        let subject = &self.0.subject;
        let mut field = self.empty_field();
        each_block(subject, &self.0.parts, |point, block| {
            let index = subject.inside[point] as usize;
            field.set(index, &block.means, &block.errors);
            field.walks[index] = self.sums_of(point, 0).count();
        });
        let is_shared = field.summary.reuse;
        let variance_at = |at: usize| {
            let sums = self.sums_of(at / subject.channels, at % subject.channels);
            if is_shared { sums.squared_error() * sums.count() as f64 } else { sums.variance() }
        };
        field.summary.variance = mean_of((0..subject.blocks() * subject.channels).map(variance_at));
        field.summary.unreached = subject.inside.iter().filter(|&&index| field.walks[index as usize] == 0).count();
        field.error_scale = self.error_scale_of_lost_walk(&field);
        self.allow_for_cut_walks(&mut field);
        field.allow_for_small_features();
        field.summary.mse = mean_square(&field.stderr);
        field
    }

    /// Widens the error bars by what walks had yet to collect when they were cut short. If `q` of the weight was left,
    /// they have collected about `1 - q` of the whole.
    fn allow_for_cut_walks(&self, field: &mut Field) {
        let subject = &self.0.subject;
        let channels = subject.channels;
        let slopes = subject.outputs() - channels;
        for (point, index) in subject.inside.iter().map(|&index| index as usize).enumerate() {
            let walks = field.walks[index] as f64;
            let cut = self.0.parts.iter().filter_map(|part| part.cut.get(point)).sum::<f64>().min(walks);
            let shift = field.error_scale * (cut / (walks - cut + 1.0));
            if shift > 0.0 {
                field.cut_shift = field.cut_shift.max(shift);
                field.stderr[index * channels..][..channels].iter_mut().for_each(|error| *error = error.hypot(shift));
                let steepness = &self.0.parts[0].setup.steepness;
                let of_slope = |error: &mut f64| *error = error.hypot(shift * f64::from(steepness[point]));
                field.gradient_stderr[index * slopes..][..slopes].iter_mut().for_each(of_slope);
            }
        }
    }

    /// One output of one inside point, over all parts.
    fn sums_of(&self, point: usize, output: usize) -> Sums {
        let mut total = Sums::default();
        self.0.parts.iter().for_each(|part| total += part.sums_at(point * self.0.subject.outputs() + output));
        total
    }

    /// About how far a walk that escaped or was cut short can be from the truth.
    fn error_scale_of_lost_walk(&self, field: &Field) -> f64 {
        let [lowest, highest] = hull_of(field.u.iter().copied());
        let of_points = self.0.parts.iter().flat_map(|part| &part.setup.values).copied().fold(0.0, f32::max);
        let spread = (highest - lowest).max(field.summary.variance.sqrt()).max(of_points.into());
        if field.summary.truncated > 0 { spread.max(highest.abs()).max(lowest.abs()) } else { spread }
    }
}

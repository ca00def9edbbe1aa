//! The state of totals and capacitances: the sums of each figure over all replicates so far.

use serde_json::Value;

use super::allocation::{Allocation, Floors};
use super::figure_list::{FigureKind, FigureList};
use crate::archive::{Entries, Entry};
use crate::error::{Result, require};
use crate::galerkin::record::Record;
use crate::math::stats::{Sums, mean_of};
use crate::progress::UNTRUSTED;
use crate::run::state::combine::each_block;
use crate::run::state::file::{parsed, values_of, values_or_none};
use crate::run::state::question::Question;
use crate::run::state::results::Results;
use crate::run::state::subject::{ErrorBar, Subject};
use crate::walk::setup::resolution::Unresolved;

/// Fewer lost walks than this share move no figure by its error.
const LOST_SHARE: f64 = 1e-5;

pub type Tally = Results<FigureList>;

/// All figures are one block, since some must add up to 0.
impl Subject for FigureList {
    type Setup = Allocation;

    const SEEDS_FIX_WALKS: bool = false;

    fn command(&self) -> &'static str {
        if matches!(self, Self::Flows { .. }) { "totals" } else { "capacitance" }
    }

    fn blocks(&self) -> usize {
        1
    }

    fn outputs(&self) -> usize {
        self.figures()
    }

    fn model_size(&self) -> [usize; 2] {
        self.layout().map_or([self.figures(), 0], |layout| [layout.outputs(), layout.facts()])
    }

    fn difference(&self, other: &Self) -> Option<&'static str> {
        let of_rows = (self.rows() != other.rows()).then_some("choice of `conductor`");
        of_rows.or((self.figures() != other.figures()).then_some("scene"))
    }

    fn error_bar(&self, allocation: &Allocation, _: usize, figure: usize, sums: &Sums) -> ErrorBar {
        let Floors { error_scales, biases } = &allocation.floors;
        let noise = match sums.squared_error() {
            square if square.is_nan() => f64::INFINITY,
            square => square.sqrt().max(error_scales[figure] / sums.count() as f64),
        };
        ErrorBar { noise, bias: biases[figure] }
    }

    /// That of the flows, or of the means if the flows are exact.
    fn squared_error(&self, errors: &[f64]) -> f64 {
        let squares = FigureKind::WITH_GOALS.map(|kind| mean_of(self.of_kind(kind, errors).map(|error| error * error)));
        squares.into_iter().find(|&square| square > 0.0).unwrap_or(0.0)
    }

    fn raise_floors(own: &mut Allocation, other: &Allocation) {
        let Floors { error_scales, biases } = &mut own.floors;
        for (own, other) in [(error_scales, &other.floors.error_scales), (biases, &other.floors.biases)] {
            own.iter_mut().zip(other).for_each(|(own, &other)| *own = own.max(other));
        }
    }

    fn store<'a>(&'a self, _: &mut Entries<'a>) -> Value {
        serde_json::json!(self)
    }

    fn load(command: &str, header: Value, _: &Entries) -> Result<Self> {
        require!(command != "solve", "it holds the sums of `wos solve`, not of `wos totals` or `wos capacitance`");
        let list: Self = parsed(header)?;
        require!(list.figures() > 0, "damaged state: it has no conductors");
        let columns = list.figures() / list.rows().len().max(1);
        require!(list.rows().iter().all(|&row| row < columns), "damaged state: a row has no conductor");
        Ok(list)
    }

    fn store_setup<'a>(allocation: &'a Allocation, prefix: &str, entries: &mut Entries<'a>) {
        let Allocation { floors, levels, shares, variances } = allocation;
        let named = [
            ("stakes", &floors.error_scales),
            ("floors", &floors.biases),
            ("levels", levels),
            ("shares", shares),
            ("variances", variances),
        ];
        entries.extend(named.map(|(name, values)| (format!("{prefix}{name}"), Entry::records(values))));
    }

    fn load_setup(&self, _: &Question, prefix: &str, entries: &Entries) -> Result<Allocation> {
        let name = |ending: &str| format!("{prefix}{ending}");
        let floors =
            Floors { error_scales: values_of(entries, &name("stakes"))?, biases: values_of(entries, &name("floors"))? };
        let is_sound = [floors.error_scales.len(), floors.biases.len()] == [self.figures(); 2];
        require!(is_sound, "damaged state: its parts do not fit together");
        Ok(Allocation {
            floors,
            levels: values_or_none(entries, &name("levels"))?,
            shares: values_or_none(entries, &name("shares"))?,
            variances: values_or_none(entries, &name("variances"))?,
        })
    }
}

impl Tally {
    pub fn has_replicates(&self) -> bool {
        self.parts.iter().any(|part| part.chunks[0] > 0)
    }

    /// Each figure, as walks give it.
    pub fn of_walks(&self) -> (Vec<f64>, Vec<ErrorBar>) {
        let figures = self.subject.figures();
        let mut found = (vec![f64::NAN; figures], vec![ErrorBar { noise: f64::INFINITY, bias: 0.0 }; figures]);
        each_block(&self.subject, &self.parts, |_, block| found = (block.means.clone(), block.bars.clone()));
        found
    }

    fn errors_of_walks(&self) -> Vec<f64> {
        self.of_walks().1.into_iter().map(ErrorBar::total).collect()
    }

    /// The Galerkin model, unless walks have done better.
    pub fn leading_model(&self) -> Option<&Record> {
        let worst = |errors: &[f64], kind: FigureKind| self.subject.of_kind(kind, errors).fold(0.0, f64::max);
        let leads = |model: &&Record| {
            let errors = [&model.errors[..self.subject.figures()], &self.errors_of_walks()];
            let by_kind = FigureKind::WITH_GOALS.map(|kind| errors.map(|errors| worst(errors, kind)));
            by_kind.into_iter().find(|[own, other]| own != other).is_none_or(|[own, other]| own < other)
        };
        self.model.as_deref().filter(|model| !self.has_replicates() || leads(model))
    }

    /// The value and the error of each figure that walks and the model both give, from the better of them.
    pub fn figures(&self) -> [Vec<f64>; 2] {
        let of_model =
            |model: &Record| [model.values(), &model.errors].map(|all| all[..self.subject.figures()].to_vec());
        self.leading_model().map_or_else(|| [self.of_walks().0, self.errors_of_walks()], of_model)
    }

    /// What went wrong with its walks or its model, if that could show.
    pub fn warnings(&self) -> Vec<String> {
        let counts = self.counts();
        let lost = counts.escaped as f64 + counts.truncated as f64;
        let text = format!("{UNTRUSTED}: {lost} of {} walks escaped or did not end", self.walks());
        let of_walks = (lost > LOST_SHARE * self.walks() as f64 && self.leading_model().is_none()).then_some(text);
        let has_shell = self.leading_model().is_none() && self.parts.iter().any(|part| !part.recipe().has_boxes);
        let unresolved = self.question.unresolved.as_ref().filter(|_| has_shell).map(Unresolved::warning);
        of_walks
            .into_iter()
            .chain(unresolved)
            .chain(self.model.iter().flat_map(|model| model.warnings.clone()))
            .collect()
    }
}

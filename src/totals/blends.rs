//! Totals for loads that lie between those of two scenes, from one Galerkin model.

use std::sync::Arc;

use super::figure_list::FigureList;
use super::flows::{Totals, figure_list};
use super::integral_set::IntegralSet;
use super::options::TotalsOptions;
use super::tally::Tally;
use crate::error::{Error, Result};
use crate::galerkin::budget::{Goal, ModelBudget};
use crate::galerkin::outputs::blends::BlendOutputs;
use crate::galerkin::outputs::totals::TotalsOutputs;
use crate::galerkin::rounds::{Refinement, Task};
use crate::galerkin::setting::Setting;
use crate::integrate::Sampler;
use crate::math::short;
use crate::run::job::Job;
use crate::run::seconds::Seconds;
use crate::run::state::results::Overview;
use crate::scene::handle::Scene;

/// The figures of both scenes.
fn common_list(ends: [&Scene; 2]) -> Result<FigureList> {
    let [first, second] = ends.map(|end| figure_list(&end.problem, &IntegralSet::new(&end.problem, true), &[]));
    let mut list = first?;
    list.add_faults(second?.entries().into());
    Ok(list)
}

/// `paired` has the values of the two `ends` for its channels. Each blend takes its share of the second. The shares
/// must fall from 1 to 0.
pub fn blended_totals(
    paired: &Scene,
    ends: [&Scene; 2],
    shares: &[f64],
    options: &TotalsOptions,
) -> Result<Vec<Totals>> {
    let options = options.for_totals()?;
    paired.problem.require_times(&[])?;
    let job = Job::new(paired, &options)?;
    let problem = &paired.problem;
    problem.check_unique_everywhere()?;
    let list = common_list(ends)?;
    let (FigureList::Flows { entries, .. }, Some(layout)) = (&list, list.layout()) else { return Ok(Vec::new()) };
    let has_flow = entries.iter().map(|entry| entry.fault.is_none()).collect();
    let totals = TotalsOutputs::new(problem, layout, has_flow);
    let outputs = BlendOutputs { totals, shares };
    let budget =
        ModelBudget { walks: None, goal: options.relative_error.map(Goal::Relative), seconds: job.seconds_left() };
    let task = Task { problem, outputs: &outputs, budget, seed: options.seed, deadline: &job.deadline };
    let setting = Setting::new(problem, options.seed);
    let mut refinement = Refinement::new(&task, &setting, None)?;
    while let Some(own) = &mut refinement
        && !options.monitor.is_stopped()
        && own.round()?
    {
        options.monitor.send(own.event());
    }
    let record = refinement
        .as_ref()
        .and_then(Refinement::record)
        .ok_or_else(|| Error::system("stopped before the first answer"))?;
    if let Some(goal) = options.relative_error.filter(|&goal| record.relative_error > goal) {
        let [reached, goal] = [record.relative_error, goal].map(|error| short(error, 2));
        options.monitor.warn(format!("the run ended at a relative error of {reached}, short of {goal}"));
    }
    let question = job.question();
    let of_blend = |blend: usize| {
        Totals::of(&Tally {
            question: question.clone(),
            subject: list.clone(),
            overview: Overview { seed: options.seed, sampler: Sampler::Random, model_seconds: Seconds::default() },
            parts: Vec::new(),
            model: Some(Arc::new(record.block(blend, shares.len()))),
            unsaved: None,
        })
    };
    (0..shares.len()).map(of_blend).collect()
}

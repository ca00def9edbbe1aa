//! What the Galerkin model does for totals and capacitances.

use super::choose::Chooser;
use super::options::TotalsOptions;
use super::subject::Subject;
use super::units;
use crate::deadline::Deadline;
use crate::error::{Result, bad};
use crate::fit::choice::Fit;
use crate::galerkin::budget::{Budget, Goal};
use crate::galerkin::outputs::matrix::Matrix;
use crate::galerkin::outputs::reading::Outputs;
use crate::galerkin::outputs::totals::Figures;
use crate::galerkin::record::Record;
use crate::galerkin::rounds::{self, Task};
use crate::galerkin::suitability::{Galerkin, is_intricate, obstacle};
use crate::pde::problem::Problem;
use crate::scene::handle::Scene;

/// Each conductor is one more load for the model, while a plain walk serves all of them. Beyond this many, short walks win.
const MANY_CONDUCTORS: usize = 12;
/// Beside walks, the model gets this share of the time.
const TIME_SHARE: f64 = 1.0 / 3.0;

#[derive(Clone, Copy, PartialEq)]
pub enum Role {
    None,
    /// It gives the figures of the parts. Unless it meets the goal by that, walks then give the flows.
    Beside,
    /// It answers, and short walks follow only if it fails.
    First,
    Alone,
}

pub fn role(scene: &Scene, options: &TotalsOptions, chooser: &Chooser) -> Result<Role> {
    let problem = &scene.problem;
    let with_walks = if chooser.conductors.is_some() { Role::None } else { Role::Beside };
    let has_many_conductors = chooser.conductors.is_some_and(|all| all.len() > MANY_CONDUCTORS);
    Ok(match (options.galerkin.unwrap_or(Galerkin::Auto), obstacle(problem)) {
        (Galerkin::On, Some(why)) => return Err(bad!("{why}; leave `galerkin` at `auto`, or turn it `off`")),
        (Galerkin::On, None) => Role::Alone,
        (Galerkin::Off, _) | (_, Some(_)) => Role::None,
        _ if options.fit == Some(Fit::On) || !problem.may_trap() => with_walks,
        _ if (has_many_conductors || is_intricate(problem)) && !chooser.has_long_walks()? => with_walks,
        _ => Role::First,
    })
}

pub struct Wanted<'a> {
    pub scene: &'a Scene,
    pub conductors: Option<&'a [usize]>,
    pub subject: &'a Subject,
}

impl Wanted<'_> {
    /// Goes on from an earlier model, and hands each better one to `save`. None if it was stopped before any answer.
    pub fn run(
        &self,
        role: Role,
        options: &TotalsOptions,
        deadline: &Deadline,
        earlier: Option<&Record>,
        save: &mut dyn FnMut(&Record),
    ) -> Result<Option<Record>> {
        if earlier.zip(options.goal()).is_some_and(|(earlier, goal)| earlier.relative_error <= goal) {
            return Ok(earlier.cloned());
        }
        let seconds = deadline.seconds_left() * if role == Role::Beside { TIME_SHARE } else { 1.0 };
        let budget = Budget { walks: None, goal: options.goal().map(Goal::Relative), seconds };
        let mut run = |problem: &Problem, outputs: &dyn Outputs| {
            let task = Task { problem, outputs, budget, seed: options.seed, monitor: &options.monitor, deadline };
            rounds::run(&task, earlier, save)
        };
        let problem = &self.scene.problem;
        match (self.subject, self.subject.layout()) {
            (Subject::Flows { entries, .. }, Some(layout)) => {
                problem.check_unique_everywhere()?;
                let has_flow = entries.iter().map(|entry| entry.fault.is_none()).collect();
                run(problem, &Figures::new(problem, layout, units::of_flow(problem), has_flow))
            }
            _ => {
                let matrix =
                    Matrix { conductors: self.conductors.unwrap_or_default(), unit: units::of_capacitance(problem) };
                run(&self.scene.with_raised(&[]).problem, &matrix)
            }
        }
    }
}

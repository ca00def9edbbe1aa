//! Error against wall time for every method, on the user's own scene.

mod entrants;
mod page;
pub mod plots;
pub mod results;

use std::path::{Path, PathBuf};
use std::time::Instant;

use crate::error::{Result, require};
use crate::geometry::search::grid::Detail;
use crate::math::short;
use crate::math::stats::mean_of;
use crate::pde::formula::Formula;
use crate::{Event, Field, Fit, Model, Options, Query, Reuse, Scene, Training, files, solve};
use entrants::{Fitted, entrants, ways_to_share};
use results::{Contender, MethodResult, RUNGS, Report, Rung, SHARED_ENDING, seconds_of};

/// The share of the time that goes to the reference.
const REFERENCE_SHARE: f64 = 0.25;
/// A network trains for this many times as long as its solves take.
const TRAINING_OVER_SOLVING: f64 = 1.5;

impl Report {
    /// Spends about `seconds`. `options` give the sampler, the seed, epsilon, sharing, the fit and the networks' sizes.
    pub fn new(
        scene: &Scene,
        query: &Query,
        options: &Options,
        contenders: &[Contender],
        exact: Option<&str>,
        seconds: f64,
    ) -> Result<Self> {
        let (began, monitor) = (Instant::now(), &options.monitor);
        scene.engine(Detail::Fine, options.epsilon)?;
        require!(!query.inside(scene)?.is_empty(), "every point is outside the domain");
        let base = Options {
            walks: None,
            target_error: None,
            shard: None,
            state: None,
            plan: None,
            gradient: false,
            monitor: monitor.silent(),
            ..options.clone()
        };
        let (truth, noise, truth_note) = match exact {
            Some(text) => (exact_values(text, scene, query)?, 0.0, format!("the exact solution {text}")),
            None => {
                monitor.note("computing the reference");
                let reference = Options {
                    method: None,
                    sampler: None,
                    reuse: None,
                    fit: None,
                    galerkin: None,
                    seed: !options.seed,
                    ..base.clone()
                }
                .time(REFERENCE_SHARE * seconds);
                let field = solve(scene, query, &reference)?;
                let noise = field.summary().mse;
                (
                    field.u().to_vec(),
                    noise,
                    format!("an independent reference, whose own squared error of {} is subtracted", short(noise, 2)),
                )
            }
        };
        let entrants = entrants(scene, options, contenders)?;
        let ways = ways_to_share(scene, options)?;
        let has_fit = entrants.iter().any(|entrant| entrant.has_fit);
        let learned =
            entrants.iter().filter(|entrant| entrant.contender.model.is_some()).count() + usize::from(has_fit);
        // Plain walks get one more run, which is twice as long as all their others.
        let plain = entrants.iter().filter(|entrant| entrant.is_plain()).count();
        let ladders = (ways.len() * (2 * plain + entrants.len())) as f64;
        let left = (seconds - began.elapsed().as_secs_f64()).max(0.1 * seconds);
        let solving = 0.96 * left / (ladders + learned as f64 * TRAINING_OVER_SOLVING);
        let ladder = Ladder { scene, query, truth: &truth, noise, seconds: solving };
        let mut fitted: Option<Fitted> = None;
        let mut outcomes = Vec::new();
        'methods: for entrant in &entrants {
            monitor.note(format!("running {}", entrant.name()));
            let mut options = base.clone().method(entrant.contender.method).fit(Fit::Off);
            let mut train_seconds = 0.0;
            let mut learned_scene = scene.clone();
            if entrant.has_fit {
                if fitted.is_none() {
                    fitted = Fitted::new(scene, query, &options, (1.0 + TRAINING_OVER_SOLVING) * solving)?;
                }
                let Some(fitted) = &fitted else { break };
                options = Options { potential: Some(fitted.potential.clone()), ..options.fit(Fit::On) };
                train_seconds = fitted.seconds;
                learned_scene = scene.less(fitted.potential.clone())?;
            }
            let training = Training {
                walks: None,
                epsilon: options.epsilon,
                seed: options.seed,
                monitor: monitor.clone(),
                ..options.training.clone()
            };
            let training = training.region(query.clone()).fit(Fit::Off).time(TRAINING_OVER_SOLVING * solving);
            let train = |model: Model| crate::train(&learned_scene, &training.model(model));
            options.control = entrant.contender.model.map(train).transpose()?;
            train_seconds += options.control.as_ref().map_or(0.0, |control| control.train_seconds());
            for &reuse in ways {
                let (rungs, field) = ladder.climb(&options.clone().reuse(reuse), entrant.is_plain())?;
                if monitor.is_stopped() {
                    break 'methods;
                }
                let name = entrant.name() + if reuse == Reuse::On { SHARED_ENDING } else { "" };
                outcomes.push(MethodResult { name, train_seconds, rungs, field });
            }
            let share = (began.elapsed().as_secs_f64() / seconds).min(1.0);
            let walks = outcomes.iter().map(|outcome| outcome.field.summary().walks).sum();
            monitor.send(Event::Solving { share, walks });
        }
        let scene = scene.file.as_ref().map_or(String::new(), |file| file.path.clone());
        Ok(Self { scene, outcomes, truth, truth_note, threads: rayon::current_num_threads() })
    }

    /// The page, the table, and the three plots.
    pub fn paths(page: &Path) -> [PathBuf; 5] {
        let stem = page.file_stem().unwrap_or_default().to_string_lossy();
        let beside = |ending: &str| page.with_file_name(format!("{stem}{ending}"));
        [page.into(), beside(".csv"), beside("-time.svg"), beside("-time-with-training.svg"), beside("-walks.svg")]
    }

    pub fn save(&self, page: &Path) -> Result<()> {
        let mut table = String::from("method,walks,seconds,train_seconds,mse\n");
        for outcome in &self.outcomes {
            let row = |rung: &Rung| {
                format!(
                    "{},{:.1},{:.4},{:.3},{:.4e}\n",
                    outcome.name, rung.walks, rung.seconds, outcome.train_seconds, rung.mse
                )
            };
            table.extend(outcome.rungs.iter().map(row));
        }
        let plots = plots::errors(&self.outcomes)?;
        let texts = [&page::write(self, &plots), &table, &plots[0], &plots[1], &plots[2]];
        Self::paths(page).iter().zip(texts).try_for_each(|(path, text)| files::write(path, text.as_bytes()))
    }
}

/// Solves of rising length, which take about `seconds` in all.
struct Ladder<'a> {
    scene: &'a Scene,
    query: &'a Query,
    truth: &'a [f64],
    /// The truth's own squared error.
    noise: f64,
    seconds: f64,
}

impl Ladder<'_> {
    fn rung(&self, options: &Options, number: i32) -> Result<(Rung, Field)> {
        let seed = options.seed.wrapping_add(number as u64);
        let options = Options { detail: Some(Detail::Fine), ..options.clone() }.seed(seed);
        let field = solve(self.scene, self.query, &options.time(self.seconds * 2f64.powi(number - RUNGS)))?;
        let summary = field.summary();
        let errors = field.u().iter().zip(self.truth).map(|(u, truth)| (u - truth).powi(2));
        let walks = summary.walks as f64 / summary.inside as f64;
        Ok((Rung { walks, seconds: seconds_of(summary), mse: mean_of(errors) - self.noise }, field))
    }

    /// Also gives the longest solve that every method has.
    fn climb(&self, options: &Options, is_plain: bool) -> Result<(Vec<Rung>, Field)> {
        let mut rungs =
            (0..RUNGS - 1).map(|number| Ok(self.rung(options, number)?.0)).collect::<Result<Vec<Rung>>>()?;
        let (top, field) = self.rung(options, RUNGS - 1)?;
        rungs.push(top);
        // Plain walks get one more run, as long as the others take with their training.
        if is_plain {
            rungs.push(self.rung(options, RUNGS + 1)?.0);
        }
        Ok((rungs, field))
    }
}

fn exact_values(text: &str, scene: &Scene, query: &Query) -> Result<Vec<f64>> {
    let formula = Formula::parse(text)?;
    require!(
        scene.channels() == 1 && !formula.uses_normal(),
        "`--exact` takes a formula in x y z, for a scene with one channel"
    );
    let mut values = vec![f64::NAN; query.count()];
    for index in query.inside(scene)?.into_iter().map(|point| point.0 as usize) {
        let [x, y, z] = query.point(index);
        values[index] = formula.at([x, y, z, 0.0, 0.0, 0.0]);
        require!(values[index].is_finite(), "`--exact` is not a finite number at ({x}, {y}, {z})");
    }
    Ok(values)
}

//! Tunes a design on walks that are not kept: its levels, each term's share of the sites, and the form of each figure.

use super::design::{Design, IntegralReplicate};
use super::figure_list::{FigureKind, FigureList};
use super::form::{Figures, LinearForm};
use crate::error::Result;
use crate::fit::cost;
use crate::math::random::Key;
use crate::math::stats::{Sums, mean_of};
use crate::pde::error_scale::ErrorScale;
use crate::run::job::{Job, Trial};
use crate::walk::setup::engine::EPSILON;
use crate::walk::setup::resolution::Unresolved;
use crate::walk::step::star::LEAST_STAR;
use crate::walk::trace::tracer::Tracer;

/// The pilot has this many replicates. Each has this many sites, and at least so many for each term.
const REPLICATES: usize = 16;
const PILOT_SITES: usize = 2048;
const LEAST_PILOT_SITES: usize = 128;
/// Shares and forms depend on each other, and are improved in turn this many times.
const ROUNDS: usize = 8;
/// This share of the work is spread evenly over the terms, in case the pilot missed some noise.
const EVEN_SHARE: f64 = 0.12;
/// The bias of steps along walls and contacts is measured with a wider shell. That is wide enough to scale the pilot's
/// noise down to this share of the goal, and at least this many times the run's own.
const NOISE_SHARE: f64 = 0.2;
const LEAST_WIDENING: f64 = 2.0;
/// It is at most this many times the usual width, and no shell is wider than this share of the diagonal.
const WIDE_SHELL: f64 = 100.0;
const WIDEST_SHELL: f64 = 0.1;
/// The seconds that a site takes, on the scale of [`cost`].
const SITE_COST: f64 = 0.3e-6;

/// By figure: the least that its error bar can be.
#[derive(Clone)]
pub struct Floors {
    /// What one more walk could add to its sum over all sites.
    pub error_scales: Vec<f64>,
    pub biases: Vec<f64>,
}

/// All that a pilot settles. A state keeps it, so that no resumed run and no shard needs a pilot of its own.
#[derive(Clone)]
pub struct Allocation {
    pub floors: Floors,
    /// Those of the design.
    pub levels: Vec<f64>,
    /// By term.
    pub shares: Vec<f64>,
    /// By integral and column: that of one site, from which the form of each figure follows.
    pub variances: Vec<f64>,
}

/// A design with its allocation.
pub struct Tuned {
    pub design: Design,
    pub allocation: Allocation,
    /// For a relative error of 1: the sites, their walks, and the seconds of those on one core by a model.
    pub sites: f64,
    pub walks: f64,
    pub work: f64,
    /// The relative error that the pilot itself has.
    pub pilot_error: f64,
    /// The integrals of each replicate of the pilot.
    pilot: Vec<Vec<f64>>,
}

/// What the pilot saw of a term. All is for one site.
struct TermTrial {
    /// By column.
    variances: Vec<f64>,
    mass: f64,
    walks: f64,
    cost: f64,
}

/// Each is the mean of `u` over the starts in its medium, or else over all of its integral.
fn set_levels(design: &mut Design, replicate: &IntegralReplicate) {
    let columns = design.columns.count();
    let media = design.media();
    for (integral, levels) in design.levels.chunks_mut(media * columns).enumerate() {
        let yields: Vec<_> =
            design.terms.iter().zip(&replicate.yields).filter(|(term, _)| term.integral == integral).collect();
        let mean = |among: std::ops::Range<usize>, column: usize| {
            let parts = yields.iter().flat_map(|(_, given)| among.clone().map(move |medium| (given, medium)));
            let moment: f64 = parts.clone().map(|(given, medium)| given.moments[medium * columns + column]).sum();
            Some(moment / parts.map(|(given, medium)| given.masses[medium]).sum::<f64>())
                .filter(|mean| mean.is_finite())
        };
        let level = |medium: usize, column: usize| mean(medium..medium + 1, column).or_else(|| mean(0..media, column));
        (0..).zip(levels).for_each(|(at, own)| *own = level(at / columns, at % columns).unwrap_or(0.0));
    }
}

fn trials(design: &Design, pilot: &[IntegralReplicate], count: usize) -> Vec<TermTrial> {
    let sites = (count * pilot.len()) as f64;
    let cost_of =
        |walks: u64, steps: u64| walks as f64 * cost::of_walk(design.problem(), steps as f64 / walks.max(1) as f64);
    let trial = |term: usize| {
        let yields = || pilot.iter().map(|replicate| &replicate.yields[term]);
        let variance =
            |column: usize| Sums::of(&yields().map(|own| own.sums[column]).collect::<Vec<_>>(), 1).variance();
        let of_walks: f64 = yields().map(|own| cost_of(own.walks, own.counts.steps)).sum();
        TermTrial {
            variances: (0..design.columns.count()).map(|column| count as f64 * variance(column)).collect(),
            mass: mean_of(yields().map(|own| own.masses.iter().sum())),
            walks: yields().map(|own| own.walks).sum::<u64>() as f64 / sites,
            cost: SITE_COST + of_walks / sites,
        }
    };
    (0..design.terms.len()).map(trial).collect()
}

/// By integral and column: the sum over its terms of a number for each term and column.
fn by_integral(design: &Design, of_term: impl Fn(usize, usize) -> f64) -> Vec<f64> {
    let columns = design.columns.count();
    let mut sums = vec![0.0; design.size()];
    for (number, term) in design.terms.iter().enumerate() {
        (0..columns).for_each(|column| sums[term.integral * columns + column] += of_term(number, column));
    }
    sums
}

/// The shares of the sites that give the least sum of squared relative errors for their work (Neyman 1934).
fn best_shares(design: &Design, trials: &[TermTrial], forms: &[LinearForm], scales: &[f64]) -> Vec<f64> {
    let columns = design.columns.count();
    let mut leverages = vec![0.0; design.size()];
    for (form, scale) in forms.iter().zip(scales) {
        form.weights().for_each(|(integral, weight)| leverages[integral] += (weight / scale).powi(2));
    }
    let work_for = |(term, trial): (&super::term::Term, &TermTrial)| {
        let noise: f64 =
            trial.variances.iter().zip(&leverages[term.integral * columns..]).map(|(own, by)| own * by).sum();
        (noise * trial.cost).sqrt()
    };
    let works: Vec<f64> = design.terms.iter().zip(trials).map(work_for).collect();
    let even = EVEN_SHARE * mean_of(works.iter().copied()).max(f64::MIN_POSITIVE);
    let sites: Vec<f64> = works.iter().zip(trials).map(|(work, trial)| (work + even) / trial.cost).collect();
    let all: f64 = sites.iter().sum();
    sites.iter().map(|sites| sites / all).collect()
}

/// By figure: what its error is measured against. That is infinite if there is no goal for it.
fn scales_of(list: &FigureList, sizes: &[f64]) -> Vec<f64> {
    let largest = |kind: FigureKind| list.of_kind(kind, sizes).fold(0.0, f64::max);
    let scales = FigureKind::WITH_GOALS.map(|kind| (kind, largest(kind)));
    let scale = |figure: usize| scales.iter().find(|&&(kind, size)| kind == list.kind_of(figure) && size > 0.0);
    let of_row = |figure: usize| list.diagonal_of(figure).map(|diagonal| sizes[diagonal]).filter(|&size| size > 0.0);
    let of_kind = |figure: usize| scale(figure).map_or(f64::INFINITY, |&(_, size)| size);
    (0..sizes.len()).map(|figure| of_row(figure).unwrap_or_else(|| of_kind(figure))).collect()
}

/// The bias that steps along walls and contacts may have, as a share of a figure.
///
/// They are exact but within the least star of an edge, so they solve the problem for walls that are moved by up to
/// that length. A figure changes by about itself if its walls move by a diagonal. The bound counts as two error bars.
fn foreseen_bias(design: &Design) -> f64 {
    let problem = design.problem();
    let moved = f64::from(LEAST_STAR) * design.case.epsilon / problem.diagonal();
    if problem.may_trap() { 0.5 * moved } else { 0.0 }
}

/// The sites of each term in a replicate of the pilot.
fn pilot_sites(design: &Design) -> usize {
    (PILOT_SITES / design.terms.len().max(1)).max(LEAST_PILOT_SITES)
}

/// None if it is stopped or late.
fn run_pilot(design: &Design, tracer: &Tracer, key: Key) -> Result<Option<Vec<IntegralReplicate>>> {
    let counts = vec![pilot_sites(design); design.terms.len()];
    (0..REPLICATES as u64).map(|number| design.replicate(&counts, key.child(number), tracer)).collect()
}

impl Tuned {
    /// Runs a pilot. None if it is stopped or late.
    pub fn new(job: &Job, list: &FigureList, figures: &dyn Figures, mut design: Design) -> Result<Option<Self>> {
        let terms = design.terms.len();
        let count = pilot_sites(&design);
        let key = job.key_of(Trial::Allocation);
        let case = design.case.clone();
        let tracer = case.tracer(case.epsilon, &job.deadline)?;
        let first = design.replicate(&vec![4 * count; terms], key.child(REPLICATES as u64), &tracer)?;
        let Some(first) = first else { return Ok(None) };
        set_levels(&mut design, &first);
        let Some(pilot) = run_pilot(&design, &tracer, key)? else { return Ok(None) };

        let sites = (count * REPLICATES) as f64;
        let (error_scale, rounding) = match &design.problem().potential {
            Some(potential) => (potential.quality.rare_misfit(), potential.quality.least_error()),
            None => (ErrorScale::of(design.problem(), &job.survey).any, 0.0),
        };
        let mut trials = trials(&design, &pilot, count);
        // As if one more walk had found what the others missed.
        let missable = |term: usize| design.usual_factors[term] * error_scale + design.missable_data[term];
        for (term, trial) in trials.iter_mut().enumerate() {
            trial.variances.iter_mut().for_each(|variance| *variance += missable(term).powi(2) / sites);
        }
        let all: Vec<Vec<f64>> = pilot.iter().map(|replicate| design.integrals(replicate)).collect();
        let means: Vec<f64> = (0..all[0].len()).map(|at| mean_of(all.iter().map(|integrals| integrals[at]))).collect();
        let doubts = by_integral(&design, |term, column| trials[term].variances[column] / sites);
        let size_of = |form: &LinearForm| form.at(&means).abs().max(form.variance(&doubts).sqrt());
        let first_forms = figures.forms(&doubts);
        let scales = scales_of(list, &first_forms.iter().map(size_of).collect::<Vec<_>>());
        let noises = first_forms.iter().map(|form| form.variance(&doubts).sqrt());
        let pilot_error = noises.zip(&scales).map(|(noise, scale)| noise / scale).fold(0.0, f64::max);

        let variances_at =
            |shares: &[f64]| by_integral(&design, |term, column| trials[term].variances[column] / shares[term]);
        let mut shares = vec![(terms as f64).recip(); terms];
        for _ in 0..ROUNDS {
            shares = best_shares(&design, &trials, &figures.forms(&variances_at(&shares)), &scales);
        }
        let variances = variances_at(&shares);
        let forms = figures.forms(&variances);
        let needed = forms.iter().zip(&scales).map(|(form, scale)| form.variance(&variances) / (scale * scale));
        let needed = needed.fold(0.0, f64::max);
        let in_all = |of_site: fn(&TermTrial) -> f64| {
            needed * trials.iter().zip(&shares).map(|(own, share)| share * of_site(own)).sum::<f64>()
        };
        let by_figure = |squares: Vec<f64>| forms.iter().map(|form| form.variance(&squares).sqrt()).collect();
        let error_scales: Vec<f64> = by_figure(by_integral(&design, |term, _| (missable(term) / shares[term]).powi(2)));
        let mut biases: Vec<f64> = by_figure(by_integral(&design, |term, _| (trials[term].mass * rounding).powi(2)));
        let span = ErrorScale::of(&job.stated.problem, &job.survey).any;
        let epsilon = case.epsilon / design.problem().diagonal();
        let at_features = Unresolved::of(design.problem(), epsilon).map_or(0.0, |bias| bias.share);
        let of_walks = by_integral(&design, |term, column| design.usual_factors[term] * trials[term].variances[column]);
        for (figure, form) in forms.iter().enumerate().filter(|(_, form)| form.variance(&of_walks) > 0.0) {
            // A constant that is added to `u` changes its means, but not their bias.
            let most = if list.kind_of(figure) == FigureKind::Mean { span } else { f64::INFINITY };
            let size = form.at(&means).abs().min(most);
            biases[figure] = biases[figure].max(foreseen_bias(&design).max(at_features) * size);
        }
        let walks = in_all(|trial| trial.walks);
        let work = in_all(|trial| trial.cost);
        let allocation =
            Allocation { floors: Floors { error_scales, biases }, levels: design.levels.clone(), shares, variances };
        Ok(Some(Self { design, allocation, sites: needed, walks, work, pilot_error, pilot: all }))
    }

    /// Measures the bias of steps along walls and contacts, in case it is more than was foreseen. The pilot is run
    /// again with a wider shell. What that shows, with its noise, is scaled back and becomes the least error of each
    /// figure. The bias stops growing in a wide shell, so that is no wider than the `goal` needs. False if it is
    /// stopped or late.
    pub fn measure_bias(&mut self, job: &Job, figures: &dyn Figures, goal: f64) -> Result<bool> {
        let design = &self.design;
        let problem = design.problem();
        let own = design.case.epsilon / problem.diagonal();
        let needed = own * (1.0 + self.pilot_error / (NOISE_SHARE * goal));
        let wide = needed.min(WIDE_SHELL * EPSILON).max(LEAST_WIDENING * own);
        if !problem.may_trap() || wide > WIDEST_SHELL {
            return Ok(true);
        }
        let tracer = design.case.tracer(wide * problem.diagonal(), &job.deadline)?;
        let Some(others) = run_pilot(design, &tracer, job.key_of(Trial::Allocation))? else { return Ok(false) };
        let others: Vec<Vec<f64>> = others.iter().map(|replicate| design.integrals(replicate)).collect();
        for (form, bias) in figures.forms(&self.allocation.variances).iter().zip(&mut self.allocation.floors.biases) {
            let changes: Vec<f64> =
                others.iter().zip(&self.pilot).map(|(its, own)| form.at(its) - form.at(own)).collect();
            let change = Sums::of(&changes, 1);
            *bias = bias.max(change.mean().hypot(change.squared_error().sqrt()) * own / (wide - own));
        }
        Ok(true)
    }
}

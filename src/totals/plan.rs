//! Tunes a design on walks that are not kept: its levels, each term's share of the sites, and the form of each figure.

use glam::Vec3;
use rayon::prelude::*;

use super::design::{Design, Replicate, random_shift};
use super::form::{Figures, Form};
use super::subject::{Kind, Subject};
use super::term::Site;
use crate::deadline::Deadline;
use crate::error::Result;
use crate::fit::cost;
use crate::math::random::Key;
use crate::math::scattered;
use crate::math::stats::{Sums, hull_of, mean_of};
use crate::progress::Monitor;

/// Sites of each term that show the size of its factors.
const FIRST_SITES: usize = 1024;
/// Starts that are kept as a sample, for each term.
const SAMPLE_STARTS: usize = 256;
/// The pilot has this many replicates. Each has this many sites, and at least so many for each term.
const REPLICATES: usize = 16;
const PILOT_SITES: usize = 2048;
const LEAST_PILOT_SITES: usize = 128;
/// Shares and forms depend on each other, and are improved in turn this many times.
const ROUNDS: usize = 8;
/// This share of the work is spread evenly over the terms, in case the pilot missed some noise.
const EVEN_SHARE: f64 = 0.12;
/// Steps along walls and contacts have a bias of first order. It is at most about this many shell widths of a figure.
const BIAS_SHELLS: f64 = 3.0;
/// The seconds that a site takes, on the scale of [`cost`].
const SITE_COST: f64 = 0.3e-6;

/// What is asked for, and what runs it.
pub struct Task<'a> {
    pub subject: &'a Subject,
    pub figures: &'a dyn Figures,
    pub monitor: &'a Monitor,
    pub deadline: &'a Deadline<'a>,
}

pub struct Plan {
    pub design: Design,
    /// By term.
    pub shares: Vec<f64>,
    /// By figure: its form; what one more walk could add to its sum over all sites; and its least error.
    pub forms: Vec<Form>,
    pub stakes: Vec<f64>,
    pub floors: Vec<f64>,
    /// For a relative error of 1: the walks, and their seconds on one core by a model.
    pub walks: f64,
    pub work: f64,
}

/// What the pilot saw of a term. All is for one site.
struct Trial {
    /// By column.
    variances: Vec<f64>,
    mass: f64,
    walks: f64,
    cost: f64,
}

/// Finds the usual size of each term's factors, and gives a sample of the points that walks start from.
pub fn glance(design: &mut Design) -> Vec<Vec3> {
    let of_term = |number: usize| {
        let mut sites = design.terms[number].sites(design.problem(), 0..FIRST_SITES, FIRST_SITES, random_shift(Key(0)));
        sites.retain(|site| site.of_value != 0.0);
        sites
    };
    let sites: Vec<Vec<Site>> = (0..design.terms.len()).into_par_iter().map(of_term).collect();
    let usual = |sites: &Vec<Site>| mean_of(sites.iter().map(|site| site.of_value.abs())).max(0.0);
    design.usual_factors = sites.iter().map(usual).collect();
    sites.iter().flat_map(|sites| scattered(sites.len()).take(SAMPLE_STARTS).map(|at| sites[at].start)).collect()
}

/// Each is the mean of `u` over the starts in its medium, or else over all of its reading.
fn set_levels(design: &mut Design, replicate: &Replicate) {
    let columns = design.columns.count();
    for (reading, levels) in design.levels.iter_mut().enumerate() {
        let yields: Vec<_> =
            design.terms.iter().zip(&replicate.yields).filter(|(term, _)| term.reading == reading).collect();
        let Some(media) = yields.first().map(|(_, given)| given.masses.len()) else { continue };
        let mean = |among: std::ops::Range<usize>, column: usize| {
            let parts = yields.iter().flat_map(|(_, given)| among.clone().map(move |medium| (given, medium)));
            let moment: f64 = parts.clone().map(|(given, medium)| given.moments[medium * columns + column]).sum();
            Some(moment / parts.map(|(given, medium)| given.masses[medium]).sum::<f64>())
                .filter(|mean| mean.is_finite())
        };
        let level = |medium: usize, column: usize| mean(medium..medium + 1, column).or_else(|| mean(0..media, column));
        *levels = (0..media * columns).map(|at| level(at / columns, at % columns).unwrap_or(0.0)).collect();
    }
}

fn trials(design: &Design, pilot: &[Replicate], count: usize) -> Vec<Trial> {
    let sites = (count * pilot.len()) as f64;
    let cost_of =
        |walks: u64, steps: u64| walks as f64 * cost::of_walk(design.problem(), steps as f64 / walks.max(1) as f64);
    let trial = |term: usize| {
        let yields = || pilot.iter().map(|replicate| &replicate.yields[term]);
        let variance =
            |column: usize| Sums::of(&yields().map(|own| own.sums[column]).collect::<Vec<_>>(), 1).variance();
        let of_walks: f64 = yields().map(|own| cost_of(own.walks, own.counts.steps)).sum();
        Trial {
            variances: (0..design.columns.count()).map(|column| count as f64 * variance(column)).collect(),
            mass: mean_of(yields().map(|own| own.masses.iter().sum())),
            walks: yields().map(|own| own.walks).sum::<u64>() as f64 / sites,
            cost: SITE_COST + of_walks / sites,
        }
    };
    (0..design.terms.len()).map(trial).collect()
}

/// By reading and column: the sum over its terms of a number for each term and column.
fn by_reading(design: &Design, of_term: impl Fn(usize, usize) -> f64) -> Vec<f64> {
    let columns = design.columns.count();
    let mut sums = vec![0.0; design.levels.len() * columns];
    for (number, term) in design.terms.iter().enumerate() {
        (0..columns).for_each(|column| sums[term.reading * columns + column] += of_term(number, column));
    }
    sums
}

/// The shares of the sites that give the least sum of squared relative errors for their work (Neyman 1934).
fn best_shares(design: &Design, trials: &[Trial], forms: &[Form], scales: &[f64]) -> Vec<f64> {
    let columns = design.columns.count();
    let mut leverages = vec![0.0; design.levels.len() * columns];
    for (form, scale) in forms.iter().zip(scales) {
        form.weights().for_each(|(reading, weight)| leverages[reading] += (weight / scale).powi(2));
    }
    let work_for = |(term, trial): (&super::term::Term, &Trial)| {
        let noise: f64 =
            trial.variances.iter().zip(&leverages[term.reading * columns..]).map(|(own, by)| own * by).sum();
        (noise * trial.cost).sqrt()
    };
    let works: Vec<f64> = design.terms.iter().zip(trials).map(work_for).collect();
    let even = EVEN_SHARE * mean_of(works.iter().copied()).max(f64::MIN_POSITIVE);
    let sites: Vec<f64> = works.iter().zip(trials).map(|(work, trial)| (work + even) / trial.cost).collect();
    let all: f64 = sites.iter().sum();
    sites.iter().map(|sites| sites / all).collect()
}

/// By figure: what its error is measured against. That is infinite if there is no goal for it.
fn scales_of(subject: &Subject, sizes: &[f64]) -> Vec<f64> {
    let largest = |kind: Kind| subject.of_kind(kind, sizes).fold(0.0, f64::max);
    let scales = Kind::WITH_GOALS.map(|kind| (kind, largest(kind)));
    let scale = |figure: usize| scales.iter().find(|&&(kind, size)| kind == subject.kind_of(figure) && size > 0.0);
    (0..sizes.len()).map(|figure| scale(figure).map_or(f64::INFINITY, |&(_, size)| size)).collect()
}

/// By figure: what its bias is a share of. That is a flow itself, the span of the means, or for a check the largest flow.
fn spans_of(subject: &Subject, figures: &[f64]) -> Vec<f64> {
    let [lowest, highest] = hull_of(subject.of_kind(Kind::Mean, figures));
    let largest = subject.of_kind(Kind::Flow, figures).map(f64::abs).fold(0.0, f64::max);
    let span = |figure: usize| match subject.kind_of(figure) {
        Kind::Flow => figures[figure].abs(),
        Kind::Mean => (highest - lowest) / BIAS_SHELLS,
        Kind::Check => largest,
    };
    (0..figures.len()).map(span).collect()
}

impl Plan {
    /// The design must have had its [`glance`]. None if the monitor stops it.
    pub fn new(task: &Task, mut design: Design, key: Key) -> Result<Option<Self>> {
        let terms = design.terms.len();
        let count = (PILOT_SITES / terms.max(1)).max(LEAST_PILOT_SITES);
        let run = |design: &Design, count: usize, number: usize| {
            design.replicate(&vec![count; terms], key.child(number as u64), task.deadline)
        };
        let Some(first) = run(&design, 4 * count, REPLICATES)? else { return Ok(None) };
        set_levels(&mut design, &first);
        let pilot: Option<Vec<Replicate>> =
            (0..REPLICATES).map(|number| run(&design, count, number)).collect::<Result<_>>()?;
        let Some(pilot) = pilot else { return Ok(None) };

        let sites = (count * REPLICATES) as f64;
        let worth = design.case.worth;
        let rounding = design.case.rounding;
        let mut trials = trials(&design, &pilot, count);
        // As if one more walk had found what the others missed.
        for (trial, usual) in trials.iter_mut().zip(&design.usual_factors) {
            trial.variances.iter_mut().for_each(|variance| *variance += (usual * worth).powi(2) / sites);
        }
        let all: Vec<Vec<f64>> = pilot.iter().map(|replicate| design.readings(replicate)).collect();
        let means: Vec<f64> = (0..all[0].len()).map(|at| mean_of(all.iter().map(|readings| readings[at]))).collect();
        let doubts = by_reading(&design, |term, column| trials[term].variances[column] / sites);
        let size_of = |form: &Form| form.at(&means).abs().max(form.variance(&doubts).sqrt());
        let scales = scales_of(task.subject, &task.figures.forms(&doubts).iter().map(size_of).collect::<Vec<_>>());

        let variances_at =
            |shares: &[f64]| by_reading(&design, |term, column| trials[term].variances[column] / shares[term]);
        let mut shares = vec![(terms as f64).recip(); terms];
        for _ in 0..ROUNDS {
            shares = best_shares(&design, &trials, &task.figures.forms(&variances_at(&shares)), &scales);
        }
        let variances = variances_at(&shares);
        let forms = task.figures.forms(&variances);
        let needed = forms.iter().zip(&scales).map(|(form, scale)| form.variance(&variances) / (scale * scale));
        let needed = needed.fold(0.0, f64::max);
        let in_all = |of_site: fn(&Trial) -> f64| {
            needed * trials.iter().zip(&shares).map(|(own, share)| share * of_site(own)).sum::<f64>()
        };
        let by_figure = |squares: Vec<f64>| forms.iter().map(|form| form.variance(&squares).sqrt()).collect();
        let stakes: Vec<f64> =
            by_figure(by_reading(&design, |term, _| (design.usual_factors[term] * worth / shares[term]).powi(2)));
        let mut floors: Vec<f64> = by_figure(by_reading(&design, |term, _| (trials[term].mass * rounding).powi(2)));
        if design.problem().may_trap() {
            let bias = BIAS_SHELLS * f64::from(design.case.engine()?.epsilon);
            let spans = spans_of(task.subject, &forms.iter().map(|form| form.at(&means)).collect::<Vec<_>>());
            let walked = floors.iter_mut().zip(spans).zip(&stakes).filter(|(_, stake)| **stake > 0.0);
            walked.for_each(|((floor, span), _)| *floor = floor.max(bias * span));
        }
        Ok(Some(Self {
            stakes,
            floors,
            walks: in_all(|trial| trial.walks),
            work: in_all(|trial| trial.cost),
            design,
            shares,
            forms,
        }))
    }
}

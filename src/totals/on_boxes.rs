//! The functional of a capacitance matrix that walks on boxes find, and the rule that chooses them. Each row is a term,
//! whose sites lie on its conductor.

use std::ops::Range;
use std::sync::Arc;

use glam::Vec3;
use rayon::prelude::*;

use super::allocation::{Allocation, Floors};
use super::figure_list::FigureList;
use super::functional::MANY_CONDUCTORS;
use super::replicates::{Estimator, Replicate, Replicates, share_done, sites_by_term, warn_of_misses};
use super::tally::Tally;
use super::units;
use crate::boxes::choice::Boxes;
use crate::boxes::edges::EDGE_BIAS;
use crate::boxes::stack::Stacks;
use crate::boxes::starts::Starts;
use crate::boxes::walker::{Sink, Walker};
use crate::boxes::wiring::Wiring;
use crate::error::{Result, bad, require};
use crate::fit::budget::FitBudget;
use crate::fit::choice::Fit;
use crate::galerkin::outputs::evaluation::Outputs;
use crate::galerkin::suitability::Galerkin;
use crate::math::random::{Key, Stream};
use crate::pde::problem::Problem;
use crate::progress::Monitor;
use crate::run::estimate::estimate;
use crate::run::functional::{Demand, Functional, Sampling};
use crate::run::job::{Job, Trial};
use crate::run::measurements::Measurements;
use crate::run::method::Method;
use crate::run::options::Options;
use crate::run::state::part::{Part, Recipe};
use crate::run::state::question::{EpsilonOrigin, Question};
use crate::scene::handle::Scene;
use crate::walk::trace::batch::Counts;

/// Those of the first replicate, and of one task.
const FIRST_SITES: f64 = 128.0;
const BLOCK_SITES: usize = 16;
/// With more faces than this, the Galerkin model takes longer than walks on boxes.
const MANY_FACES: usize = 200;

struct BoxRows<'a> {
    list: &'a FigureList,
    wiring: Wiring,
    stacks: Stacks,
    /// By stated entry: its column, if it is a conductor.
    column_of: Vec<usize>,
    columns: usize,
    /// By row: its own column, and where its walks start.
    rows: Vec<(usize, Starts)>,
    farads: f64,
    monitor: &'a Monitor,
}

/// What the walks of some sites of one row carried off: to the conductor of a column, or to infinity.
struct Charges {
    row: usize,
    carried: Vec<(Option<usize>, f64)>,
    walks: u64,
    counts: Counts,
}

/// The setting that only another method can follow.
fn other_method(options: &Options) -> Option<&'static str> {
    let settings = [
        (options.method.is_some_and(|method| !matches!(method, Method::Auto | Method::Plain)), "method"),
        (options.fit == Some(Fit::On), "fit"),
        (options.galerkin == Some(Galerkin::On), "galerkin"),
        (options.epsilon.is_some(), "epsilon"),
        (options.control.is_some(), "checkpoint"),
    ];
    settings.into_iter().find(|&(is_given, _)| is_given).map(|(_, name)| name)
}

/// The wiring, if `auto` takes walks on boxes. Where nothing holds them up, walks on spheres are faster.
fn wiring_that_pays(problem: &Problem, conductors: usize, options: &Options) -> Option<Wiring> {
    let wiring = problem.may_trap().then(|| Wiring::of(problem).ok()).flatten()?;
    let lacks_model = options.galerkin == Some(Galerkin::Off) && problem.media.is_some();
    (wiring.faces.len() > MANY_FACES || conductors > MANY_CONDUCTORS || lacks_model).then_some(wiring)
}

/// None if another method is to answer.
fn chosen_wiring(problem: &Problem, conductors: usize, options: &Options) -> Result<Option<Wiring>> {
    let is_named = options.method.is_some_and(|method| method != Method::Auto);
    match (options.boxes.unwrap_or(if is_named { Boxes::Off } else { Boxes::Auto }), other_method(options)) {
        (Boxes::On, Some(name)) => Err(bad!("walks on boxes cannot follow this `{name}`; leave out one of the two")),
        (Boxes::On, None) => Wiring::of(problem)
            .map(Some)
            .map_err(|why| bad!("walks on boxes cannot solve this scene, since {why}").at(&problem.spec.place)),
        (Boxes::Auto, None) => Ok(wiring_that_pays(problem, conductors, options)),
        _ => Ok(None),
    }
}

/// For these stated entries. None if another method is to answer.
pub fn answer(scene: &Scene, conductors: &[usize], list: &FigureList, options: &Options) -> Result<Option<Tally>> {
    let problem = &scene.problem;
    let Some(wiring) = chosen_wiring(problem, conductors.len(), options)? else { return Ok(None) };
    let mut job = Job::new(scene, options)?;
    let mut functional = BoxRows::new(problem, wiring, conductors, list, &options.monitor)?;
    job.monitor.note("walks on boxes answer, since all faces lie across three axes");
    estimate(&mut job, &mut functional).map(Some)
}

impl<'a> BoxRows<'a> {
    fn new(
        problem: &Problem,
        wiring: Wiring,
        conductors: &[usize],
        list: &'a FigureList,
        monitor: &'a Monitor,
    ) -> Result<Self> {
        let entries = problem.spec.stated();
        let mut column_of = vec![0; entries.len()];
        conductors.iter().enumerate().for_each(|(column, &entry)| column_of[entry] = column);
        let mut faces = vec![Vec::new(); entries.len()];
        for face in &wiring.faces {
            face.conductor().into_iter().for_each(|entry| faces[entry as usize].push(*face));
        }
        let row = |own: usize| {
            let entry = conductors[own];
            let touching = |other: u32| {
                let names = problem.spec.entry_names();
                let [name, other] = [entry, other as usize].map(|entry| &names[entry]);
                bad!("`{name}` touches `{other}`, so their capacitance is infinite. Part them, or make them one entry")
            };
            let starts = Starts::new(&wiring, entry as u32, &faces[entry]);
            Ok((own, starts.map_err(|other| touching(other).at(&entries[entry].place))?))
        };
        let numbers: Vec<usize> =
            if list.rows().is_empty() { (0..conductors.len()).collect() } else { list.rows().into() };
        let rows = numbers.into_iter().map(row).collect::<Result<_>>()?;
        let farads = units::of_capacitance(problem);
        Ok(Self {
            list,
            wiring,
            stacks: Stacks::default(),
            column_of,
            columns: conductors.len(),
            rows,
            farads,
            monitor,
        })
    }

    fn is_whole(&self) -> bool {
        self.list.rows().is_empty()
    }

    /// Each row's share of the sites. The errors of a whole matrix count against its largest entry, so there large
    /// conductors get more.
    fn shares(&self) -> Vec<f64> {
        let need = |(_, starts): &(usize, Starts)| if self.is_whole() { starts.charge() } else { 1.0 };
        let total: f64 = self.rows.iter().map(need).sum();
        self.rows.iter().map(|row| need(row) / total.max(f64::MIN_POSITIVE)).collect()
    }

    /// Some of the `count` sites of a row. They are spread evenly over its guessed charge.
    fn walk_from(&self, row: usize, sites: Range<usize>, count: usize, key: Key) -> Charges {
        let (own, starts) = &self.rows[row];
        let mut walker = Walker::new(&self.wiring, Some(&self.stacks));
        let mut carried = Vec::new();
        for site in sites {
            let mut random = Stream::new(key.child(row as u64).child(site as u64));
            let [jitter, s, t] = [0; 3].map(|_| random.fine_uniform());
            let start = starts.draw([(site as f64 + jitter) / count as f64, s, t]);
            walker.follow(&start, starts.charge(), &mut random, |sink, charge| {
                let column =
                    if let Sink::Conductor(entry) = sink { Some(self.column_of[entry as usize]) } else { None };
                carried.extend((column != Some(*own)).then_some((column, self.farads * charge / count as f64)));
            });
        }
        Charges { row, carried, walks: walker.walks, counts: walker.counts }
    }

    /// Both conductors of a pair estimate its entry. Each counts by the inverse of the charge that one of its walks
    /// carries.
    fn make_symmetric(&self, figures: &mut [f64], sites: &[usize]) {
        let count = self.columns;
        let each = |row: usize| self.rows[row].1.charge() / sites[row] as f64;
        for (row, column) in (0..count).flat_map(|row| (0..row).map(move |column| (row, column))) {
            let [at, mirrored] = [row * count + column, column * count + row];
            let share = each(column) / (each(row) + each(column)).max(f64::MIN_POSITIVE);
            figures[at] = share * figures[at] + (1.0 - share) * figures[mirrored];
            figures[mirrored] = figures[at];
        }
    }
}

impl Estimator for &BoxRows<'_> {
    fn first_sites(&self) -> f64 {
        FIRST_SITES
    }

    fn replicate(&self, sites: &[usize], key: Key) -> Result<Option<Replicate>> {
        let charged = (0..self.rows.len()).filter(|&row| self.rows[row].1.charge() > 0.0);
        let blocks: Vec<(usize, usize)> =
            charged.flat_map(|row| (0..sites[row]).step_by(BLOCK_SITES).map(move |first| (row, first))).collect();
        let of_block = |&(row, first): &(usize, usize)| {
            let block = first..sites[row].min(first + BLOCK_SITES);
            (!self.monitor.is_stopped()).then(|| self.walk_from(row, block, sites[row], key))
        };
        let Some(all): Option<Vec<Charges>> = blocks.par_iter().map(of_block).collect() else { return Ok(None) };
        let mut replicate = Replicate { figures: vec![0.0; self.list.figures()], walks: 0, counts: Counts::default() };
        for Charges { row, carried, walks, counts } in all {
            // For now, the diagonal holds what goes to infinity, with the sign of the other entries.
            for (column, charge) in carried {
                replicate.figures[row * self.columns + column.unwrap_or(self.rows[row].0)] -= charge;
            }
            replicate.walks += walks;
            replicate.counts += counts;
        }
        if self.is_whole() {
            self.make_symmetric(&mut replicate.figures, sites);
        }
        for (figures, &(own, _)) in replicate.figures.chunks_mut(self.columns).zip(&self.rows) {
            figures[own] = -figures.iter().sum::<f64>();
        }
        Ok(Some(replicate))
    }
}

impl Demand for BoxRows<'_> {
    fn walks_on_boxes(&self) -> bool {
        true
    }

    fn places(&self) -> &[Vec3] {
        &[]
    }

    fn fit_budget(&self, _: &Job) -> Result<Option<FitBudget>> {
        Ok(None)
    }

    fn measure(&self, job: &Job) -> Result<Measurements> {
        Ok(job.measurements(0))
    }
}

impl Functional for BoxRows<'_> {
    type Subject = FigureList;

    const ADDS_RUNS: bool = true;

    fn subject(&self) -> FigureList {
        self.list.clone()
    }

    fn model_outputs(&self, _: &Job) -> Result<(Arc<Problem>, Box<dyn Outputs + '_>)> {
        Err(bad!("walks on boxes take no Galerkin model"))
    }

    fn choose_shell(&mut self, job: &mut Job, _: &mut Measurements) -> Result<Question> {
        Ok(Question { epsilon: 0.0, epsilon_origin: EpsilonOrigin::Unknown, ..job.question() })
    }

    /// A pilot gives the size of each figure, for its bias at edges.
    fn set_up(&mut self, job: &Job, recipe: &mut Recipe) -> Result<Option<Allocation>> {
        let shares = self.shares();
        let pilot = (&*self).replicate(&sites_by_term(&shares, FIRST_SITES), job.key_of(Trial::Allocation))?;
        let Some(pilot) = pilot else { return Ok(None) };
        let of_one_walk = |figure: usize| {
            let row = figure / self.columns;
            self.farads * self.rows[row].1.charge() / shares[row].max(f64::MIN_POSITIVE)
        };
        let floors = Floors {
            error_scales: (0..pilot.figures.len()).map(of_one_walk).collect(),
            biases: pilot.figures.iter().map(|figure| EDGE_BIAS * figure.abs()).collect(),
        };
        recipe.efficiency = 1.0;
        Ok(Some(Allocation { floors, levels: Vec::new(), shares, variances: Vec::new() }))
    }

    fn resume(&mut self, _: &Job, _: &mut Question, part: &mut Part<FigureList>) -> Result<()> {
        require!(part.setup.shares.len() == self.rows.len(), "damaged state: its parts do not fit together");
        Ok(())
    }

    fn is_answered(&self, job: &Job, tally: &Tally) -> bool {
        share_done(job, tally) >= 1.0
    }

    fn sampling<'a>(&'a self, job: &'a Job, tally: &mut Tally) -> Result<Option<Box<dyn Sampling<FigureList> + 'a>>> {
        Ok(Some(Box::new(Replicates::new(job, self, tally))))
    }

    fn warn_of_misses(&self, job: &Job, tally: &Tally) {
        warn_of_misses(job, tally);
    }
}

//! `wos solve`

use std::path::{Path, PathBuf};

use super::console::{Console, print, print_with};
use super::lookup;
use super::page::PageRequest;
use super::sweep::{self, SweepFlag};
use crate::error::{Result, require};
use crate::io::settings::defaults::Defaults;
use crate::io::settings::flags::SolveFlags;
use crate::io::write::save::bare_plane;
use crate::math::short;
use crate::series::save::check;
use crate::{Field, FieldSeries, Options, Picture, Query, Scene, files};

/// Where there are other outputs too, a page gets this share of the time.
const PAGE_SHARE: f64 = 0.5;

#[derive(clap::Args)]
pub struct Arguments {
    /// The scene: a path, a name in configs/, or a built-in example [default: that of the newest checkpoint]
    #[arg(long, value_name = "NAME")]
    config: Option<PathBuf>,
    #[command(flatten)]
    changes: lookup::Changes,
    #[command(flatten)]
    sweep: SweepFlag,
    #[command(flatten)]
    flags: SolveFlags,
}

pub fn run(
    Arguments { config, changes, sweep: SweepFlag { sweep }, flags }: Arguments,
    console: &Console,
) -> Result<()> {
    let monitor = &console.monitor;
    console.set_quiet(flags.quiet == Some(true));
    let loading = changes.before(sweep.as_ref()).loading(console);
    let (scene, origin) = crate::math::with_threads(flags.threads, || match &config {
        Some(name) => lookup::scene(name, &loading),
        None => lookup::scene_of_checkpoint(flags.checkpoint.as_deref(), &loading),
    })?;
    let given = flags.clone();
    let flags = flags.or(Defaults::of(&scene)?.solve);
    let has_page = flags.out.iter().any(|path| files::is_html(path));
    let is_seen = flags.surface == Some(true) || has_page;
    require!(
        given.view.is_none() && given.up.is_none() || is_seen,
        "`--view` and `--up` are for the picture of a `--surface`"
    );
    console.set_quiet(flags.quiet == Some(true));
    lookup::introduce(&scene, origin, monitor);
    let inputs = [&flags.points, &flags.checkpoint, &flags.state, &flags.plan].into_iter().flatten().cloned();
    lookup::require_apart(&flags.out, &inputs.chain(scene.inputs()).collect::<Vec<_>>())?;
    let options = Options { began: Some(console.began), ..flags.options(&scene, monitor)? };
    if let Some(sweep) = sweep {
        require!(given.checkpoint.is_none(), "a sweep solves several scenes, so it takes no `checkpoint`");
        let query = flags.query(&scene, monitor)?;
        return sweep::run(&scene, &given.out, flags.json == Some(true), console, || {
            sweep.solve(&scene, &query, &options)
        });
    }
    require!(flags.shard.is_none() || flags.state.is_some(), "a shard needs `--state FILE`, for `wos merge` to join");
    let picture = flags.picture()?;
    picture.check(scene.channels())?;
    let control = lookup::control(flags.checkpoint.as_deref(), &scene, flags.method, flags.fit, monitor)?;
    let options = Options { control, ..options };
    if !has_page {
        return solve_field(&scene, &flags.query(&scene, monitor)?, &flags, &options, console);
    }
    let request = PageRequest::new(&scene, &given, &flags)?;
    if let Some(flags) = &request.others {
        let time = options.time.map(|time| (1.0 - PAGE_SHARE) * time);
        solve_field(&scene, &flags.query(&scene, monitor)?, flags, &Options { time, ..options.clone() }, console)?;
    }
    let Some(page) = request.solve(&scene, &options, console)? else { return Ok(()) };
    note_work(page.series(), console);
    request.save(&page, &picture, console)?;
    let is_summed_up = request.others.is_none() && flags.json == Some(true);
    if is_summed_up { print(serde_json::json!(page.series().summary())) } else { Ok(()) }
}

fn solve_field(scene: &Scene, query: &Query, flags: &SolveFlags, options: &Options, console: &Console) -> Result<()> {
    let monitor = &console.monitor;
    let has_no_output = flags.out.is_empty() && flags.state.is_none() && flags.json != Some(true);
    let mut paths = flags.out.clone();
    if has_no_output && (query.lattice().is_some() || query.skin().is_some()) {
        let extensions = match query.shape().len() {
            _ if options.times.len() > 1 => &["pvd"][..],
            1 => &["vtp", "png"],
            2 => &["exr", "png"],
            _ => &["vti"],
        };
        paths = lookup::free_names("field", extensions);
    }
    paths.iter().try_for_each(|path| check(path, query, !options.times.is_empty()))?;
    let outputs = Outputs { paths: &paths, picture: &flags.picture()? };
    outputs.check_bare(query)?;
    let state = crate::solve_to_state(scene, query, options)?;
    let series = state.series();
    let saved = state.saved();
    drop(state);
    if monitor.is_stopped() && series.summary().walks == 0 {
        monitor.warn("stopped before the first walk; nothing is written");
        return Ok(());
    }
    deliver(&series, outputs, flags.json == Some(true), flags.state.is_some(), console)?;
    if has_no_output && paths.is_empty() {
        print_with(|out| crate::io::write::csv::write(series.fields(), out))?;
    }
    saved
}

/// The files that a field is written to.
#[derive(Clone, Copy)]
pub struct Outputs<'a> {
    pub paths: &'a [PathBuf],
    pub picture: &'a Picture,
}

fn is_picture(path: &Path) -> bool {
    files::extension(path) == "png"
}

impl Outputs<'_> {
    pub fn check_bare(&self, query: &Query) -> Result<()> {
        let mut pictures = self.paths.iter().filter(|path| self.picture.is_bare && is_picture(path)).peekable();
        require!(
            !self.picture.is_bare || pictures.peek().is_some(),
            "`--bare` is for a picture; give `--out FILE.png`"
        );
        pictures.try_for_each(|path| bare_plane(path, query).map(drop))
    }
}

fn note_work(series: &FieldSeries, console: &Console) {
    let (summary, monitor) = (series.summary(), &console.monitor);
    let times = match series.times().len() {
        0 | 1 => String::new(),
        count => format!(" at {count} times"),
    };
    let work =
        if summary.galerkin { format!("{} cells for", summary.cells) } else { format!("{} walks from", summary.walks) };
    let lost = [(summary.escaped, "escaped"), (summary.truncated, "truncated")].into_iter().filter(|lost| lost.0 > 0);
    monitor.note(format!(
        "{}{work} {} of {} points{times} in {:.2} s; standard error {}{}",
        if monitor.is_stopped() { "stopped after " } else { "" },
        summary.inside - summary.unreached,
        summary.points,
        summary.seconds.setup + summary.seconds.train + summary.seconds.solve,
        short(summary.mse.sqrt(), 2),
        lost.map(|(count, fate)| format!("; {count} {fate}")).collect::<String>(),
    ));
}

/// Reports on the fields, and writes them. One failed file does not keep the others from being written.
pub fn deliver(
    series: &FieldSeries,
    outputs: Outputs,
    as_json: bool,
    has_state: bool,
    console: &Console,
) -> Result<()> {
    let (summary, monitor) = (series.summary(), &console.monitor);
    note_work(series, console);
    series.warnings().into_iter().for_each(|text| monitor.warn(text));
    let is_unfinished = monitor.is_stopped() || summary.unreached > 0;
    let write = |path: &PathBuf| {
        let is_taken = |path: &Path| series.would_replace(path);
        let path = if is_unfinished { lookup::beside_older_among(path, is_taken, monitor) } else { path.clone() };
        let saved = if is_picture(&path) { series.save_picture(&path, outputs.picture) } else { series.save(&path) };
        saved.map(|()| monitor.note(format!("wrote {}", series.describe_files(&path))))
    };
    let written: Vec<Result<()>> = outputs.paths.iter().map(write).collect();
    if as_json {
        let mut object = serde_json::json!(summary);
        if !series.times().is_empty() {
            object["times"] = series.times().into();
        }
        if outputs.paths.is_empty() && !has_state {
            add_values(&mut object, series, console);
        }
        print(object)?;
    }
    written.into_iter().collect()
}

/// For values that go to no file. Those of listed points are printed, each as a list with a row for each point. With
/// times, there is such a list for each.
fn add_values(object: &mut serde_json::Value, series: &FieldSeries, console: &Console) {
    let query = series.query();
    if query.lattice().is_some() || query.skin().is_some() {
        return console.monitor.warn("`--json` prints only a summary of these values; give `--out FILE` to keep them");
    }
    let names = ["u", "stderr", "gradient", "gradient_stderr"];
    let readers = [Field::u, Field::stderr, Field::gradient, Field::gradient_stderr];
    let first = &series.fields()[0];
    for (name, read) in names.into_iter().zip(readers).filter(|(_, read)| !read(first).is_empty()) {
        let rows = |field: &Field| match read(field).len() / query.count() {
            1 => serde_json::json!(read(field)),
            width => read(field).chunks(width).collect(),
        };
        object[name] = if first.time().is_some() { series.fields().iter().map(rows).collect() } else { rows(first) };
    }
}

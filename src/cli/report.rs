//! `wos report`

use std::path::PathBuf;

use super::console::Console;
use super::lookup;
use crate::error::{Result, require};
use crate::io::settings::defaults::Defaults;
use crate::io::settings::flags::SolveFlags;
use crate::io::settings::words::{Count, List, word};
use crate::report::Brief;
use crate::report::entrants::Lineup;
use crate::report::results::{Contender, Report};
use crate::{Fit, Reuse, Sampler, Slice, files};

/// Without `--time`, a report that trains takes this many seconds, and one of checkpoints this many.
const TRAINING_SECONDS: f64 = 240.0;
const CHECKPOINT_SECONDS: f64 = 60.0;

#[derive(clap::Args)]
pub struct Arguments {
    /// The scene: a path, a name in configs/, or a built-in example [default: that of the newest checkpoint]
    #[arg(long, value_name = "NAME")]
    config: Option<PathBuf>,
    #[command(flatten)]
    changes: lookup::Changes,
    /// The page. Its tables, plots and figure are written beside it
    #[arg(long, value_name = "FILE", default_value = "report.html")]
    out: PathBuf,
    /// Seconds for everything: the reference, training and solves [default: 240, or 60 with --checkpoint]
    #[arg(long, value_name = "SECONDS", value_parser = word::<f64>)]
    time: Option<f64>,
    /// Compare at this many walks from each point, and not at equal time
    #[arg(long, value_name = "N")]
    walks: Option<Count>,
    /// The methods to compare, between commas: plain, poly, flow, cat-siren, mod-siren, grid-siren or factored-siren
    /// [default: all that there is time to train]
    #[arg(long, value_delimiter = ',', num_args = 1..)]
    methods: Vec<Contender>,
    /// Train nothing, and compare this checkpoint with plain walks. It may be repeated
    #[arg(long, value_name = "FILE", conflicts_with = "methods")]
    checkpoint: Vec<PathBuf>,
    /// The exact solution, in place of a computed reference
    #[arg(long, value_name = "FORMULA", allow_hyphen_values = true)]
    exact: Option<String>,
    /// A plane: z=0.5, z=50%
    #[arg(long)]
    slice: Option<Slice>,
    /// Cells along the longer side [default: 96]
    #[arg(long)]
    res: Option<List<usize>>,
    /// The lowest and the highest corner: x0,y0,x1,y1
    #[arg(long, allow_hyphen_values = true)]
    bounds: Option<List<f64>>,
    /// A table of points, in place of a slice
    #[arg(long, value_name = "FILE", conflicts_with = "slice")]
    points: Option<PathBuf>,
    /// The sampler of every method [default: random]
    #[arg(long)]
    sampler: Option<Sampler>,
    /// Whether points share their walks: on, off, or auto for both [default: auto]
    #[arg(long)]
    reuse: Option<Reuse>,
    /// Whether walks solve only for what a fit leaves: on, off, or auto to add that for plain and factored-siren
    /// [default: auto]
    #[arg(long)]
    fit: Option<Fit>,
    /// The shell's width
    #[arg(long, value_parser = word::<f64>)]
    epsilon: Option<f64>,
    /// Chooses the random numbers
    #[arg(long, value_parser = word::<u64>)]
    seed: Option<u64>,
    /// Worker threads [default: all cores]
    #[arg(long, value_parser = word::<usize>)]
    threads: Option<usize>,
    /// Print only warnings and errors
    #[arg(long)]
    quiet: bool,
}

pub fn run(arguments: Arguments, console: &Console) -> Result<()> {
    let Arguments {
        config,
        changes,
        out,
        time,
        walks,
        methods,
        checkpoint,
        exact,
        slice,
        res,
        bounds,
        points,
        sampler,
        reuse,
        fit,
        epsilon,
        seed,
        threads,
        quiet,
    } = arguments;
    let monitor = &console.monitor;
    console.set_quiet(quiet);
    crate::train::settings::check_time(time)?;
    require!(
        checkpoint.is_empty() || fit != Some(Fit::On),
        "a checkpoint brings its own fit or none; leave out `--fit on`"
    );
    require!(files::is_html(&out), "{}: the report must be .html", out.display());
    let loading = changes.loading(console);
    let (scene, origin) = match config {
        Some(name) => lookup::scene(&name, &loading)?,
        None => lookup::scene_of_checkpoint(checkpoint.first().map(PathBuf::as_path), &loading)?,
    };
    lookup::introduce(&scene, origin, monitor);
    let flags =
        SolveFlags { slice, res, bounds, points, sampler, reuse, fit, epsilon, seed, threads, ..SolveFlags::default() };
    let mut flags = flags.or(SolveFlags {
        res: None,
        volume: None,
        reuse: None,
        fit: None,
        at: None,
        ..Defaults::of(&scene)?.solve
    });
    flags.res.get_or_insert("96".parse()?);
    let query = flags.query(&scene, monitor)?;
    Report::paths(&out).iter().try_for_each(|path| files::check_writable(path))?;
    lookup::require_apart(
        &Report::paths(&out),
        &[scene.inputs(), flags.points.iter().chain(&checkpoint).cloned().collect()].concat(),
    )?;
    let controls: Vec<_> = checkpoint.iter().map(|path| lookup::named_control(path, &scene)).collect::<Result<_>>()?;
    let seconds = time.unwrap_or(if controls.is_empty() { TRAINING_SECONDS } else { CHECKPOINT_SECONDS });
    let lineup = match (controls.is_empty(), methods.is_empty()) {
        (false, _) => Lineup::Checkpoints(controls),
        (_, false) => Lineup::Methods(methods),
        _ => Lineup::Usual,
    };
    let brief = Brief { lineup, exact: exact.as_deref(), seconds, walks: walks.map(|walks| walks.0) };
    let threads = flags.threads.take();
    let mut options = flags.options(&scene, monitor)?;
    options.training.threads = None;
    let report = crate::math::with_threads(threads, || Report::new(&scene, &query, &options, &brief))?;
    if report.outcomes.is_empty() {
        monitor.warn("stopped before any method was done; nothing is written");
        return Ok(());
    }
    let out = if monitor.is_stopped() { lookup::beside_older(&out, monitor) } else { out };
    report.save(&out)?;
    monitor.note(format!("wrote {}, with its tables and pictures beside it", out.display()));
    Ok(())
}

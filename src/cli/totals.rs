//! `wos totals` and `wos capacitance`

use std::fmt::Display;
use std::path::{Path, PathBuf};

use serde::Serialize;

use super::console::{Console, print};
use super::lookup;
use super::sweep::{self, SweepFlag};
use crate::error::{Error, Result, require};
use crate::io::settings::flags::TotalsFlags;
use crate::series::totals::totals_series;
use crate::{Capacitance, Options, Scene, Sweep, SweepTable, Totals, TotalsOptions, TotalsSeries};

#[derive(clap::Args)]
pub struct Arguments {
    /// The scene: a path, a name in configs/, or a built-in example
    #[arg(long, value_name = "NAME", required_unless_present = "fastcap")]
    config: Option<PathBuf>,
    /// A list or a panel file of FastCap or FasterCap, in place of a scene
    #[arg(long, value_name = "FILE", conflicts_with = "config")]
    fastcap: Option<PathBuf>,
    #[command(flatten)]
    changes: lookup::Changes,
    #[command(flatten)]
    sweep: SweepFlag,
    #[command(flatten)]
    flags: TotalsFlags,
    /// .csv; for capacitances also .sp, a SPICE netlist; with --at also .png or .svg, a plot; may repeat
    #[arg(long, value_name = "FILE")]
    out: Vec<PathBuf>,
    /// Print only the table, warnings and errors
    #[arg(long)]
    quiet: bool,
    /// Print one JSON object in place of the table
    #[arg(long)]
    json: bool,
}

/// What the two commands find.
pub trait Answer: Display + Serialize {
    /// Whether it is for the scene's own values, which a checkpoint has learned.
    const TAKES_CHECKPOINTS: bool;

    fn sweep(sweep: &Sweep, scene: &Scene, options: &TotalsOptions) -> Result<SweepTable>;
    /// Its walks, the cells of its Galerkin model, and the seconds of both.
    fn effort(&self) -> (u64, usize, f64);
    /// Whether it could be written there.
    fn check(path: &Path) -> Result<()> {
        crate::io::write::totals::check(path)
    }
    fn write(&self, path: &Path) -> Result<()>;
    /// Why its state could not be saved.
    fn unsaved(&self) -> Option<Error>;
}

impl Answer for Totals {
    const TAKES_CHECKPOINTS: bool = true;

    fn sweep(sweep: &Sweep, scene: &Scene, options: &TotalsOptions) -> Result<SweepTable> {
        sweep.totals(scene, options)
    }

    fn effort(&self) -> (u64, usize, f64) {
        (self.walks, self.cells, self.seconds)
    }

    fn write(&self, path: &Path) -> Result<()> {
        self.save(path)
    }

    fn unsaved(&self) -> Option<Error> {
        self.unsaved.clone()
    }
}

impl Answer for TotalsSeries {
    const TAKES_CHECKPOINTS: bool = false;

    fn sweep(sweep: &Sweep, scene: &Scene, options: &TotalsOptions) -> Result<SweepTable> {
        sweep.totals(scene, options)
    }

    fn effort(&self) -> (u64, usize, f64) {
        self.totals[0].effort()
    }

    fn check(path: &Path) -> Result<()> {
        Self::check(path)
    }

    fn write(&self, path: &Path) -> Result<()> {
        self.save(path)
    }

    fn unsaved(&self) -> Option<Error> {
        self.totals[0].unsaved()
    }
}

impl Answer for Capacitance {
    const TAKES_CHECKPOINTS: bool = false;

    fn sweep(sweep: &Sweep, scene: &Scene, options: &TotalsOptions) -> Result<SweepTable> {
        sweep.capacitance(scene, options)
    }

    fn check(path: &Path) -> Result<()> {
        Self::check(path)
    }

    fn effort(&self) -> (u64, usize, f64) {
        (self.walks, self.cells, self.seconds)
    }

    fn write(&self, path: &Path) -> Result<()> {
        self.save(path)
    }

    fn unsaved(&self) -> Option<Error> {
        self.unsaved.clone()
    }
}

pub fn run_totals(arguments: Arguments, console: &Console) -> Result<()> {
    if arguments.flags.at.is_some() {
        run(arguments, totals_series, console)
    } else {
        run(arguments, crate::totals, console)
    }
}

pub fn run<A: Answer>(
    arguments: Arguments,
    find: fn(&Scene, &TotalsOptions) -> Result<A>,
    console: &Console,
) -> Result<()> {
    let Arguments { config, fastcap, changes, sweep: SweepFlag { sweep }, flags, out, quiet, json } = arguments;
    let monitor = &console.monitor;
    console.set_quiet(quiet);
    let loading = changes.before(sweep.as_ref()).loading(console);
    let load = || match &fastcap {
        Some(path) => Ok((loading.fastcap(path)?, format!("scene: {}", path.display()))),
        None => lookup::scene(&config.unwrap_or_default(), &loading),
    };
    let (scene, origin) = crate::math::with_threads(flags.threads, load)?;
    lookup::introduce(&scene, origin, monitor);
    if let Some(sweep) = sweep {
        require!(flags.checkpoint.is_none(), "a sweep solves several scenes, so it takes no `checkpoint`");
        let options = Options { began: Some(console.began), ..flags.options(&scene, monitor)?.0 };
        return sweep::run(&scene, &out, json, console, || A::sweep(&sweep, &scene, &TotalsOptions(options)));
    }
    require!(flags.shard.is_none() || flags.state.is_some(), "a shard needs `--state FILE`, for `wos merge` to join");
    out.iter().try_for_each(|path| A::check(path))?;
    let inputs = [&flags.checkpoint, &flags.state, &flags.plan].into_iter().flatten().cloned().chain(scene.inputs());
    lookup::require_apart(&out, &inputs.collect::<Vec<_>>())?;
    let named = flags.checkpoint.as_deref();
    let looks_up = A::TAKES_CHECKPOINTS || named.is_some();
    let control = if looks_up { lookup::control(named, &scene, flags.method, flags.fit, monitor)? } else { None };
    let options = Options { control, began: Some(console.began), ..flags.options(&scene, monitor)?.0 };
    let answer = find(&scene, &TotalsOptions(options))?;
    deliver(&answer, &out, json, console)?;
    answer.unsaved().map_or(Ok(()), Err)
}

/// Prints an answer, and writes it. One failed file does not keep the others from being written.
pub fn deliver(answer: &impl Answer, outputs: &[PathBuf], as_json: bool, console: &Console) -> Result<()> {
    let monitor = &console.monitor;
    let (walks, cells, seconds) = answer.effort();
    let work = match (walks, cells) {
        (_, 0) => format!("{walks} walks"),
        (0, _) => format!("{cells} cells"),
        _ => format!("{cells} cells and {walks} walks"),
    };
    monitor.note(format!("{}{work} in {seconds:.2} s", if monitor.is_stopped() { "stopped after " } else { "" }));
    let write = |path: &PathBuf| {
        let path = if monitor.is_stopped() { lookup::beside_older(path, monitor) } else { path.clone() };
        answer.write(&path).map(|()| monitor.note(format!("wrote {}", path.display())))
    };
    let written: Vec<Result<()>> = outputs.iter().map(write).collect();
    if as_json { print(serde_json::json!(answer)) } else { print(answer) }?;
    written.into_iter().collect()
}

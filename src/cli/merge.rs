//! `wos merge`

use std::path::PathBuf;

use super::console::Console;
use crate::error::Result;
use crate::{State, files};

#[derive(clap::Args)]
pub struct Arguments {
    /// Files that `wos solve --state` wrote
    #[arg(required = true)]
    states: Vec<PathBuf>,
    /// .exr, .png, .csv, .vti or .npy, or .state for the joined sums; may repeat
    #[arg(long, value_name = "FILE", required_unless_present = "json")]
    out: Vec<PathBuf>,
    /// Print only warnings and errors
    #[arg(long)]
    quiet: bool,
    /// Print a summary as one JSON object on standard output
    #[arg(long)]
    json: bool,
}

pub fn run(Arguments { states, out, quiet, json }: Arguments, console: &Console) -> Result<()> {
    console.set_quiet(quiet);
    let (mut merged, monitor) = (State::load(&states[0])?, &console.monitor);
    let is_state = |path: &PathBuf| {
        let extension = files::extension(path);
        let is_field = ["exr", "png", "csv", "vti", "npy"].contains(&&*extension);
        !is_field && (extension == "state" || extension == files::extension(&states[0]))
    };
    let (sums, fields): (Vec<PathBuf>, Vec<PathBuf>) = out.into_iter().partition(is_state);
    sums.iter().try_for_each(|path| files::check_writable(path))?;
    fields.iter().try_for_each(|path| crate::io::save::check(path, &merged.query))?;
    super::lookup::require_apart(&fields, &states)?;
    for path in &states[1..] {
        let state = State::load(path)?;
        let apart = merged.walks() + state.walks();
        merged.merge(state).map_err(|error| error.in_file(path))?;
        if merged.walks() < apart {
            monitor.note(format!("{} repeats walks of an earlier state; they count once", path.display()));
        }
    }
    for run in merged.parts.chunk_by(|a, b| a.recipe.seed == b.recipe.seed) {
        let count = run[0].recipe.shard.count;
        if let Some(missing) = (0..count).find(|&index| run.iter().all(|part| part.recipe.shard.index != index)) {
            monitor.warn(format!(
                "only {} of {count} shards are here ({missing}/{count} is not); the result is valid, with fewer walks",
                run.len()
            ));
        }
    }
    for path in &sums {
        merged.save(path)?;
        monitor.note(format!("wrote {}", path.display()));
    }
    super::solve::deliver(&merged.field(), &fields, json, console)
}

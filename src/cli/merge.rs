//! `wos merge`

use std::path::PathBuf;

use super::console::Console;
use crate::error::Result;
use crate::files;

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
    let monitor = &console.monitor;
    let is_state = |path: &PathBuf| {
        let extension = files::extension(path);
        let is_field = ["exr", "png", "csv", "vti", "npy"].contains(&&*extension);
        !is_field && (extension == "state" || extension == files::extension(&states[0]))
    };
    let (sums, fields): (Vec<PathBuf>, Vec<PathBuf>) = out.into_iter().partition(is_state);
    sums.iter().chain(&fields).try_for_each(|path| files::check_writable(path))?;
    super::lookup::require_apart(&fields, &states)?;
    let merged = crate::solve::merge::merge_files(&states, !sums.is_empty(), monitor)?;
    for path in &sums {
        merged.save(path)?;
        monitor.note(format!("wrote {}", path.display()));
    }
    super::solve::deliver(&merged.field(), &fields, json, console)
}

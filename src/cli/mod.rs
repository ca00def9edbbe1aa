//! The `wos` command.

mod console;
mod example;
mod info;
mod init;
mod lookup;
mod merge;
mod page;
mod report;
mod signals;
mod solve;
mod sweep;
mod totals;
mod train;

use std::ffi::OsString;

use clap::{CommandFactory, FromArgMatches, Parser};

use crate::ErrorKind;
use console::Console;

/// Solves Laplace and Poisson problems straight on a mesh or an outline, by walk on spheres
#[derive(Parser)]
#[command(name = "wos", bin_name = "wos", version, max_term_width = 120)]
#[command(after_help = "Example:\n  wos solve --config knot --time 5 --out knot.png")]
enum Command {
    /// Estimate u, with its standard error
    #[command(
        after_help = "Example:\n  wos solve --config spot --slice z=0.5 --time 10 --out field.exr --out field.png"
    )]
    Solve(Box<solve::Arguments>),
    /// Find the area, flow and mean value of each boundary entry
    #[command(after_help = "Example:\n  wos totals --config thermal-bridge")]
    Totals(totals::Arguments),
    /// Find the capacitance matrix of the Dirichlet entries
    #[command(after_help = "Example:\n  wos capacitance --config capacitor")]
    Capacitance(totals::Arguments),
    /// Fit a control variate to a scene, for later solves
    #[command(after_help = "Example:\n  wos train --config spot.toml --time 20")]
    Train(train::Arguments),
    /// Compare the methods' error against wall time
    #[command(after_help = "Example:\n  wos report --config poisson2d --time 120 --out report.html")]
    Report(report::Arguments),
    /// Write a first scene for a CAD file or a mesh, with an entry for each solid
    #[command(after_help = "Example:\n  wos init part.step")]
    Init(init::Arguments),
    /// Say what a mesh holds and what is wrong with it, or what the entries of a scene match
    #[command(after_help = "Example:\n  wos info part.step --out parts.html")]
    Info(info::Arguments),
    /// Write a scene to start from, or list them
    #[command(after_help = "Example:\n  wos example heat-sink my-folder")]
    Example(example::Arguments),
    /// Join saved states, such as the shards of one solve
    #[command(after_help = "Example:\n  wos merge 0.state 1.state --out field.exr")]
    Merge(merge::Arguments),
    /// Print a shell's completion script
    #[command(after_help = "Example:\n  wos completions bash > ~/.local/share/bash-completion/completions/wos")]
    Completions {
        /// The shell
        shell: clap_complete::Shell,
    },
}

/// Runs the command, and returns its exit status.
pub fn run(arguments: impl IntoIterator<Item = OsString>) -> u8 {
    let arguments: Vec<OsString> = arguments.into_iter().collect();
    // A negative number is then a bad value of its flag, and not an unknown flag.
    let parser = Command::command().mut_subcommands(|command| command.allow_negative_numbers(true));
    let command = match parser.try_get_matches_from(&arguments).and_then(|matches| Command::from_arg_matches(&matches))
    {
        Ok(command) => command,
        Err(error) => {
            let _ = error.print();
            return error.exit_code() as u8;
        }
    };
    let console = Console::new(&arguments);
    let outcome = match command {
        Command::Solve(arguments) => solve::run(*arguments, &console),
        Command::Totals(arguments) => totals::run_totals(arguments, &console),
        Command::Capacitance(arguments) => totals::run(arguments, crate::capacitance, &console),
        Command::Train(arguments) => train::run(arguments, &console),
        Command::Report(arguments) => report::run(arguments, &console),
        Command::Info(arguments) => info::run(arguments, &console),
        Command::Init(arguments) => init::run(arguments, &console),
        Command::Example(arguments) => example::run(arguments, &console),
        Command::Merge(arguments) => merge::run(arguments, &console),
        Command::Completions { shell } => {
            let mut script = Vec::new();
            clap_complete::generate(shell, &mut Command::command(), "wos", &mut script);
            console::print_with(|out| out.write_all(&script))
        }
    };
    console.finish(outcome.as_ref().err());
    match outcome.map_err(|error| error.kind()) {
        Ok(()) if console.monitor.is_stopped() => console::INTERRUPTED,
        Ok(()) => 0,
        Err(_) if console.has_stopped_meshing() => console::INTERRUPTED,
        Err(ErrorKind::Input) => 2,
        Err(_) => 1,
    }
}

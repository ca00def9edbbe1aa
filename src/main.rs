//! The `wos` command.

fn main() -> std::process::ExitCode {
    wos::internal::run_command(std::env::args_os()).into()
}

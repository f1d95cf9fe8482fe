//! The `usedby` binary: command line, settings, output, and the wiring of the roles.

#[cfg(all(target_os = "linux", target_arch = "x86_64"))]
mod allocator;
mod cli;
mod commands;
mod fleet;
mod lazy_store;
mod on_demand;
mod output;
mod questions;
mod scanner;
mod settings;
mod trust;

use std::process::ExitCode;

use clap::Parser;

fn main() -> ExitCode {
    match cli::run(cli::Cli::parse()) {
        Ok(code) => code,
        // Whoever reads the output, such as `head`, has had enough.
        Err(error) if output::is_closed_pipe(&error) => ExitCode::SUCCESS,
        Err(error) => {
            output::error(&format!("{error:#}"));
            ExitCode::FAILURE
        }
    }
}

//! The `usedby` binary: command line, settings, output, and the wiring of the roles.

mod cli;
mod commands;
mod fleet;
mod oracle;
mod output;
mod settings;

use std::process::ExitCode;

use clap::Parser;

/// Scans and large answers make millions of small values on many threads, for which glibc's allocator is slower and
/// keeps more memory. jemalloc is built for one page size, and on other processors that varies between machines.
#[cfg(all(target_os = "linux", target_arch = "x86_64"))]
#[global_allocator]
static ALLOCATOR: tikv_jemallocator::Jemalloc = tikv_jemallocator::Jemalloc;

#[tokio::main]
async fn main() -> ExitCode {
    match commands::run(cli::Cli::parse()).await {
        Ok(code) => code,
        // Whoever reads the output, such as `head`, has had enough.
        Err(error) if output::is_closed_pipe(&error) => ExitCode::SUCCESS,
        Err(error) => {
            output::error(&format!("{error:#}"));
            ExitCode::FAILURE
        }
    }
}

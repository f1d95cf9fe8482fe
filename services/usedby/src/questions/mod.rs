//! The commands that only ask. A question's fields are its arguments, and its file here has its answer as text.

mod code;
mod consumers;
mod dependencies;
mod history;
mod impact;
mod unresolved;

use anyhow::Result;
use clap::{Args, Subcommand};
use usedby_app::code::*;
use usedby_app::{
    Backend, ConsumersQuery, DependenciesQuery, HistoryQuery, ImpactQuery, Routed, UnresolvedQuery,
};

use crate::output::page::Page;
use crate::output::{self, Output};

pub trait Text: Routed + Args + Clone {
    fn draw(&self, page: &mut Page, answer: &Self::Answer);

    /// An answer can be worth showing, and still make the command fail.
    fn outcome(_: &Self::Answer) -> Result<()> {
        Ok(())
    }
}

#[derive(Args)]
pub struct Asked<Q: Text> {
    #[command(flatten)]
    question: Q,
    #[command(flatten)]
    output: Output,
}

impl<Q: Text> Asked<Q> {
    async fn run(self, backend: &mut Backend) -> Result<()> {
        let answer = backend.ask(self.question.clone()).await?;
        output::show(self.output, &answer, |page| self.question.draw(page, &answer))?;
        Q::outcome(&answer)
    }
}

macro_rules! commands {
    ($group:ident { $($(#[$help:meta])* $name:ident($question:ty),)* }) => {
        #[derive(Subcommand)]
        pub enum $group {
            $($(#[$help])* $name(Asked<$question>),)*
        }

        impl $group {
            pub async fn run(self, backend: &mut Backend) -> Result<()> {
                match self {
                    $(Self::$name(asked) => asked.run(backend).await,)*
                }
            }
        }
    };
}

commands!(Ask {
    /// Who uses a repository or an artifact, grouped by version
    Consumers(ConsumersQuery),
    /// What a repository uses
    Dependencies(DependenciesQuery),
    /// Every repository that a change can reach, with the path it takes
    Impact(ImpactQuery),
    /// Who adopted it, changed its version and left, and when
    History(HistoryQuery),
    /// References that look internal and are linked to nothing, with the alias that would link each
    Unresolved(UnresolvedQuery),
});

#[derive(Args)]
pub struct Code {
    #[command(subcommand)]
    pub question: AskCode,
    /// A repository that has been scanned [default: the clone you are in, at its HEAD]
    // It may stand before the question's name too. clap hands it on to the question's own `repo`.
    #[arg(long, global = true)]
    repo: Option<String>,
}

commands!(AskCode {
    /// What matters most, what belongs together, cycles, hotspots and authors
    Overview(CodeOverviewQuery),
    /// Symbols, imports, callers, consumers, authors and co-changes of files, folders or symbols
    Context(CodeContextQuery),
    /// A change's blast radius, what it may have forgotten, the tests to run, and reviewers
    Risk(CodeRiskQuery),
    /// The shortest way by which one file, symbol or repository depends on another
    Path(CodePathQuery),
    /// Unreachable files, unused exports, and artifacts that nobody consumes
    Dead(CodeDeadQuery),
    /// The decision records, comments and commits behind a piece of code
    Why(CodeWhyQuery),
});

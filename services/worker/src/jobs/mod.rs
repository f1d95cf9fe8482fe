//! The worker's jobs other than scans. Each kind is a [`runner::Handler`] and a line below.

mod code;
mod listing;
mod lookups;
mod review;
mod revisions;
mod runner;
mod suspects;

use tokio_util::sync::CancellationToken;
use usedby_store::{Abstain, ListOwner, LookUp, ReadCode, ReadRevisions, Review};

use crate::Worker;

pub(crate) async fn run_all(worker: &Worker, stop: &CancellationToken) {
    tokio::join!(
        runner::run::<ListOwner>(worker, stop),
        runner::run::<LookUp>(worker, stop),
        runner::run::<Review>(worker, stop),
        runner::run::<Abstain>(worker, stop),
        runner::run::<ReadRevisions>(worker, stop),
        runner::run::<ReadCode>(worker, stop),
    );
}

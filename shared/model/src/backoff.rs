//! The pause before another try, for work whose count of failures is kept in the store or by its caller.

use std::time::Duration;

use backon::{BackoffBuilder, ExponentialBuilder};

/// It doubles from `first` to `longest`.
#[derive(Clone, Copy)]
pub struct Backoff {
    pub first: Duration,
    pub longest: Duration,
}

impl Backoff {
    /// `retries` counts the pauses before this one.
    pub fn pause(self, retries: u32) -> Duration {
        self.nth(ExponentialBuilder::new(), retries).min(self.longest)
    }

    /// With up to as much again, so that those which failed together do not return together.
    pub fn spread(self, retries: u32) -> Duration {
        self.nth(ExponentialBuilder::new().with_jitter(), retries)
    }

    fn nth(self, pauses: ExponentialBuilder, retries: u32) -> Duration {
        let pauses = pauses.with_min_delay(self.first).with_max_delay(self.longest).without_max_times();
        // No pause can double more often than this.
        pauses.build().nth(retries.min(u64::BITS) as usize).unwrap_or(self.longest)
    }
}

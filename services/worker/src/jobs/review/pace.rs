//! When a request is looked at again, and when a look leads to a new verdict.
//!
//! A look reads the store, and at most which pipeline GitLab shows. A verdict costs a fetch and some of the forge's rate limit.

use std::time::Duration;

use usedby_model::{Backoff, Timestamp};
use usedby_store::{Job, LastVerdict, Review};

use super::holdup::Holdup;

/// Someone may be waiting for a consumer's fix to clear the check.
const BROKEN_INTERVAL: Duration = Duration::from_mins(1);
/// Between two verdicts that say the same. Each further one doubles it.
const FIRST_PAUSE: Duration = Duration::from_secs(5);
/// The least and the most between two looks at a request that waits for scans.
const WAITING_INTERVALS: (Duration, Duration) = (Duration::from_secs(1), Duration::from_secs(30));
/// Most requests have no check, and a scan wakes those that it concerns. So they are looked at this much less.
const SILENT_FACTOR: u32 = 24;

/// Holds `reconcile_interval`.
#[derive(Clone, Copy)]
pub struct Pace(pub Duration);

impl Pace {
    /// The last verdict, if it is not time for another. `basis` stands for the consumers as they are now.
    pub fn standing(self, review: &Job<Review>, basis: &str, holdup: Option<Holdup>) -> Option<LastVerdict> {
        let last = review.state.clone().filter(|_| !review.is_asked_for)?;
        if last.is_waiting {
            return holdup.is_some_and(Holdup::is_passing).then_some(last);
        }
        let is_behind = last.is_behind || last.basis != basis;
        (!is_behind || Timestamp::now() < self.end_of_pause(&last))
            .then_some(LastVerdict { is_behind, ..last })
    }

    pub fn next_look(self, review: &Job<Review>, last: &LastVerdict) -> Timestamp {
        let now = Timestamp::now();
        match last {
            LastVerdict { is_waiting: true, .. } => {
                now.plus((now.since(review.asked_at) / 10).clamp(WAITING_INTERVALS.0, WAITING_INTERVALS.1))
            }
            LastVerdict { is_behind: true, .. } => self.end_of_pause(last),
            LastVerdict { awaits_pipeline: true, .. } => {
                now.plus((now.since(review.asked_at) / 2).max(WAITING_INTERVALS.0).min(self.interval(last)))
            }
            _ if last.status.is_empty() => now.plus(self.0.saturating_mul(SILENT_FACTOR)),
            _ => now.plus(self.interval(last)),
        }
    }

    fn interval(self, last: &LastVerdict) -> Duration {
        if last.has_breaks || last.holds_merge { self.0.min(BROKEN_INTERVAL) } else { self.0 }
    }

    fn end_of_pause(self, last: &LastVerdict) -> Timestamp {
        let backoff = Backoff { first: FIRST_PAUSE, longest: self.interval(last) };
        Timestamp(last.judged_at)
            .plus(last.repeats.checked_sub(1).map_or(Duration::ZERO, |more| backoff.pause(more)))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn verdicts_that_say_the_same_come_ever_further_apart() {
        let pause = |repeats, has_breaks| {
            Pace(Duration::from_mins(15))
                .end_of_pause(&LastVerdict { repeats, has_breaks, ..LastVerdict::default() })
                .0
                / 1000
        };
        assert_eq!([0, 1, 2, 5, 9, u32::MAX].map(|repeats| pause(repeats, false)), [0, 5, 10, 80, 900, 900]);
        assert_eq!(pause(9, true), 60);
    }
}

//! The figures that show whether the service keeps up.

use usedby_model::Timestamp;

use crate::value::{args, record};
use crate::{Result, Tx};

record! {
    /// Each repository is counted under one of the first four.
    #[derive(Debug)]
    pub struct Backlog {
        pub fresh: usize,
        pub stale: usize,
        pub never_scanned: usize,
        pub parked: usize,
        /// Of a repository that is not parked.
        pub oldest_push_at: Option<Timestamp>,
        pub unreadable_files: usize,
        pub waiting_messages: usize,
        pub failed_messages: usize,
        pub oldest_message_at: Option<Timestamp>,
    }
}

impl Tx {
    pub async fn backlog(&mut self) -> Result<Backlog> {
        let sql = "SELECT * FROM
            (SELECT COUNT(*) FILTER (WHERE parked = 0 AND scanned_at IS NOT NULL AND wanted <= done) AS fresh,
                    COUNT(*) FILTER (WHERE parked = 0 AND scanned_at IS NOT NULL AND wanted > done) AS stale,
                    COUNT(*) FILTER (WHERE parked = 0 AND scanned_at IS NULL) AS never_scanned,
                    COUNT(*) FILTER (WHERE parked = 1) AS parked,
                    MIN(pushed_at) AS oldest_push_at
             FROM repositories) AS r,
            (SELECT COUNT(*) AS unreadable_files
             FROM (SELECT DISTINCT repo, file FROM diagnostics WHERE severity = 'error') AS files) AS d,
            (SELECT COUNT(*) FILTER (WHERE state = 'waiting') AS waiting_messages,
                    COUNT(*) FILTER (WHERE state = 'failed') AS failed_messages,
                    MIN(created_at) FILTER (WHERE state = 'waiting') AS oldest_message_at
             FROM outbox WHERE state <> 'sent') AS o";
        self.one(sql, args![], Backlog::read).await
    }
}

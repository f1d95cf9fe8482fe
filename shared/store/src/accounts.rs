//! The forge accounts of a browser session, and the repositories that each may read.

use std::collections::BTreeSet;

use usedby_model::Timestamp;

use crate::value::{Value, args, record};
use crate::{Result, Tx};

record! {
    #[derive(Debug, Clone)]
    pub struct Account {
        /// The hash of the session's cookie.
        pub session: String,
        pub host: String,
        /// The forge's own number.
        pub id: i64 = "account",
        /// Encrypted with the session's cookie.
        pub token: String,
        /// When the forge last said what it may read.
        pub confirmed_at: Timestamp,
    }
}

impl Tx {
    pub async fn accounts(&mut self, session: &str) -> Result<Vec<Account>> {
        let sql = "SELECT session, host, account, token, confirmed_at FROM accounts WHERE session = $1 ORDER BY host";
        self.all(sql, args![session], Account::read).await
    }

    pub async fn add_account(&mut self, account: &Account) -> Result<()> {
        let sql = "INSERT INTO accounts (session, host, account, token, asked_at, confirmed_at) VALUES ($1, $2, $3, $4, $5, $5)";
        self.execute(
            sql,
            args![account.session, account.host, account.id, account.token, account.confirmed_at],
        )
        .await
    }

    pub async fn delete_account(&mut self, account: &Account) -> Result<()> {
        self.execute(
            "DELETE FROM accounts WHERE session = $1 AND host = $2",
            args![account.session, account.host],
        )
        .await
    }

    /// False when some process has asked the forge since `since`.
    pub async fn lease_account(
        &mut self,
        account: &Account,
        since: Timestamp,
        now: Timestamp,
    ) -> Result<bool> {
        let sql = "UPDATE accounts SET asked_at = $4 WHERE session = $1 AND host = $2 AND asked_at < $3 RETURNING host";
        self.any(sql, args![account.session, account.host, since, now]).await
    }

    /// `asked_at` is when the forge's answer began. An older answer than the stored one is dropped.
    pub async fn set_grants(
        &mut self,
        account: &Account,
        readable: &BTreeSet<i64>,
        asked_at: Timestamp,
    ) -> Result<()> {
        let Account { session, host, .. } = account;
        let sql = "UPDATE accounts SET confirmed_at = $3 WHERE session = $1 AND host = $2 AND confirmed_at <= $3 RETURNING host";
        if !self.any(sql, args![session, host, asked_at]).await? {
            return Ok(());
        }
        let sql = "SELECT forge_id FROM grants WHERE session = $1 AND host = $2";
        let old =
            BTreeSet::from_iter(self.all(sql, args![session, host], |row| row.get::<i64>("forge_id")).await?);
        let lost = Value::Ints(old.difference(readable).copied().collect());
        self.execute(
            "DELETE FROM grants WHERE session = $1 AND host = $2 AND forge_id = ANY($3)",
            args![session, host, lost],
        )
        .await?;
        let rows = readable.difference(&old).map(|id| args![session, host, id]).collect();
        self.insert("grants (session, host, forge_id)", rows, "").await
    }
}

//! All that lockfiles hold. They have many times more entries than there are references, so an entry is no row. It is a
//! line of numbers in one of its lockfile's shards, and each name and version is stored once for all lockfiles.

use std::collections::{BTreeMap, BTreeSet, HashMap};
use std::fmt::Write;

use sha2::{Digest as _, Sha256};
use usedby_model::{Kind, Lockfile, RepoId};

use crate::edges::index_key;
use crate::value::{Row, Value, args, corrupt};
use crate::{Digest, Result, Tx};

/// Changing it needs a migration.
const SHARDS: u8 = 32;
/// A longer chain loses its middle.
const MAX_CHAIN: usize = 32;

/// A name and a version.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct PackageId(i64);

impl PackageId {
    /// Stands for the middle of a long chain.
    pub const ELIDED: Self = Self(0);
}

#[derive(Debug, Clone)]
pub struct LockEntry {
    pub repo: RepoId,
    /// That of its revision. `None` is the head.
    pub commit: Option<String>,
    pub file: String,
    pub kind: Kind,
    pub owners: Vec<String>,
    pub line: u32,
    pub package: PackageId,
    /// Whether a manifest is held at it.
    pub is_declared: bool,
    /// A shortest chain from a declared package, up to this one and without it.
    pub chain: Vec<PackageId>,
    /// See [`usedby_model::Origin::direct`].
    pub direct: Vec<PackageId>,
}

/// The shard of a name, and the bits that it sets there.
fn place_of(lookup: &str) -> (i64, [i64; 3]) {
    let hash = Sha256::digest(lookup);
    ((hash[0] % SHARDS).into(), [1, 2, 3].map(|at| 1 << (hash[at] % 63)))
}

/// The shards' bits and texts. A line is `PACKAGE LINE[!] CHAIN DIRECT` in hexadecimal, where `!` marks a declared package, and the
/// two lists have commas. The chain starts with the first direct package, which is then not repeated.
fn encode(lockfile: &Lockfile, ids: &[i64], lookups: &[String]) -> BTreeMap<i64, ([i64; 3], String)> {
    let (origins, mut shards) = (lockfile.origins(), BTreeMap::<i64, ([i64; 3], String)>::new());
    let list = |ids: &mut dyn Iterator<Item = i64>| Vec::from_iter(ids.map(|id| format!("{id:x}"))).join(",");
    for (at, (package, origin)) in lockfile.packages.iter().zip(&origins).enumerate() {
        let above = std::iter::successors(origin.parent, |parent| origins[*parent].parent);
        let mut chain = Vec::from_iter(above.take(MAX_CHAIN + 1).map(|it| ids[it]));
        if chain.len() > MAX_CHAIN {
            chain.splice(MAX_CHAIN - 2.., [PackageId::ELIDED.0, ids[origin.direct[0]]]);
        }
        let mark = if lockfile.declared.binary_search(&at).is_ok() { "!" } else { "" };
        let direct = list(&mut origin.direct.iter().skip(usize::from(!chain.is_empty())).map(|it| ids[*it]));
        let (number, own_bits) = place_of(&lookups[at]);
        let (bits, shard) = shards.entry(number).or_default();
        bits.iter_mut().zip(own_bits).for_each(|(all, own)| *all |= own);
        let _ = writeln!(
            shard,
            "{:x} {:x}{mark} {} {direct}",
            ids[at],
            package.line,
            list(&mut chain.into_iter().rev())
        );
    }
    shards
}

fn number(text: &str) -> Result<i64> {
    i64::from_str_radix(text, 16).map_err(|error| corrupt("lock_shards", error))
}

/// One shard, and its lockfile.
struct Shard {
    repo: RepoId,
    commit: String,
    file: String,
    kind: Kind,
    owners: Vec<String>,
    body: String,
}

impl Shard {
    fn read(row: &Row) -> Result<Self> {
        let (repo, commit, file, kind) =
            (row.get("repo")?, row.get("commit_id")?, row.get("file")?, row.get("kind")?);
        Ok(Self { repo, commit, file, kind, owners: row.json("owners")?, body: row.get("body")? })
    }

    fn decode(&self, is_wanted: impl Fn(PackageId) -> bool, into: &mut Vec<LockEntry>) -> Result<()> {
        for (id, rest) in self.body.lines().filter_map(|line| line.split_once(' ')) {
            let package = PackageId(number(id)?);
            if !is_wanted(package) {
                continue;
            }
            let mut fields = rest.split(' ');
            let [line, chain, direct] = [(); 3].map(|()| fields.next().unwrap_or_default());
            let list = |text: &str| {
                text.split_terminator(',').map(|id| number(id).map(PackageId)).collect::<Result<Vec<_>>>()
            };
            let chain = list(chain)?;
            into.push(LockEntry {
                repo: self.repo,
                commit: Some(self.commit.clone()).filter(|commit| !commit.is_empty()),
                file: self.file.clone(),
                kind: self.kind,
                owners: self.owners.clone(),
                line: number(line.trim_end_matches('!'))? as u32,
                package,
                is_declared: line.ends_with('!'),
                direct: chain.first().copied().into_iter().chain(list(direct)?).collect(),
                chain,
            });
        }
        Ok(())
    }
}

const SELECT_SHARDS: &str = "SELECT l.repo, l.commit_id, l.file, l.kind, l.owners, s.body FROM lock_shards s JOIN lockfiles l ON l.id = s.lockfile";

impl Tx {
    /// Makes `lockfiles` those of a revision, or of the head. One of the `broken` files stays as it was last read.
    pub async fn set_lockfiles(
        &mut self,
        repo: RepoId,
        commit: Option<&str>,
        lockfiles: &[Lockfile],
        broken: &BTreeSet<String>,
    ) -> Result<()> {
        let (commit, mut new) = (
            commit.unwrap_or_default(),
            HashMap::<_, _>::from_iter(lockfiles.iter().map(|it| (Digest::of(it).0, it))),
        );
        let sql = "SELECT id, file, digest FROM lockfiles WHERE repo = $1 AND commit_id = $2";
        let read =
            |row: &Row| Ok((row.get::<i64>("id")?, row.get::<String>("file")?, row.get::<i64>("digest")?));
        let mut old = self.all(sql, args![repo, commit], read).await?;
        new.retain(|_, lockfile| {
            !broken.contains(&lockfile.file) || old.iter().all(|(_, file, _)| *file != lockfile.file)
        });
        old.retain(|(_, file, digest)| new.remove(digest).is_none() && !broken.contains(file));
        if !old.is_empty() {
            let ids = Value::Ints(old.iter().map(|(id, ..)| *id).collect());
            self.execute("DELETE FROM lockfiles WHERE id = ANY($1)", args![ids]).await?;
        }
        for (digest, lockfile) in new {
            let sql = "INSERT INTO lockfiles (repo, commit_id, file, kind, digest, owners) VALUES ($1, $2, $3, $4, $5, $6) RETURNING id";
            let row =
                args![repo, commit, lockfile.file, lockfile.kind, digest, Value::json(&lockfile.owners)];
            let id: i64 = self.one(sql, row, |row| row.get("id")).await?;
            let addresses = lockfile.packages.iter().map(|it| Lockfile::address(lockfile.kind, &it.name));
            let lookups = Vec::from_iter(addresses.map(|address| address.lookup_name().unwrap_or_default()));
            let ids = self.number_packages(lockfile, &lookups).await?;
            let rows = encode(lockfile, &ids, &lookups)
                .into_iter()
                .map(|(shard, ([a, b, c], body))| args![id, shard, a, b, c, body]);
            self.insert("lock_shards (lockfile, shard, bits_1, bits_2, bits_3, body)", rows.collect(), "")
                .await?;
        }
        Ok(())
    }

    /// Graph writes run one at a time, so nobody else adds the same package meanwhile.
    async fn number_packages(&mut self, lockfile: &Lockfile, lookups: &[String]) -> Result<Vec<i64>> {
        let key = |(lookup, package): (&String, &usedby_model::LockedPackage)| {
            index_key(&format!("{lookup} {}", package.version).replace('\0', "\u{fffd}")).to_owned()
        };
        let keys = Vec::from_iter(lookups.iter().zip(&lockfile.packages).map(key));
        let sql = "SELECT key, id FROM locked_packages WHERE key = ANY($1)";
        let read = |row: &Row| Ok((row.get::<String>("key")?, row.get::<i64>("id")?));
        let mut known = HashMap::<_, _>::from_iter(self.all(sql, args![Value::texts(&keys)], read).await?);
        let new = BTreeMap::from_iter(
            keys.iter().zip(&lockfile.packages).filter(|(key, _)| !known.contains_key(*key)),
        );
        if !new.is_empty() {
            let rows = new.iter().map(|(key, package)| args![key, package.name, package.version]).collect();
            self.insert("locked_packages (key, name, version)", rows, "").await?;
            known.extend(self.all(sql, args![Value::texts(new.keys())], read).await?);
        }
        Ok(keys.iter().map(|key| known[key]).collect())
    }

    /// Every entry, at any version, of the package that is looked for under `lookup`.
    pub async fn lock_entries(&mut self, lookup: &str) -> Result<Vec<LockEntry>> {
        self.entries_among(lookup, i64::MAX).await
    }

    /// Whether any lockfile holds it. For a package that many hold, the first few tell.
    pub async fn is_locked(&mut self, lookup: &str) -> Result<bool> {
        Ok(!self.entries_among(lookup, 50).await?.is_empty() || !self.lock_entries(lookup).await?.is_empty())
    }

    /// Those in the first `most` shards that may hold any.
    async fn entries_among(&mut self, lookup: &str, most: i64) -> Result<Vec<LockEntry>> {
        let (versions, mut entries) = (self.locked_versions(lookup).await?, Vec::new());
        if !versions.is_empty() {
            let may_hold =
                "s.shard = $1 AND (s.bits_1 & $2) <> 0 AND (s.bits_2 & $3) <> 0 AND (s.bits_3 & $4) <> 0";
            let (sql, (shard, [a, b, c])) =
                (format!("{SELECT_SHARDS} WHERE {may_hold} LIMIT $5"), place_of(lookup));
            for shard in self.all(&sql, args![shard, a, b, c, most], Shard::read).await? {
                shard.decode(|package| versions.contains(&package), &mut entries)?;
            }
        }
        Ok(entries)
    }

    async fn locked_versions(&mut self, lookup: &str) -> Result<BTreeSet<PackageId>> {
        // `!` is the character after the space.
        let (sql, bounds) = (
            "SELECT id FROM locked_packages WHERE key >= $1 AND key < $2",
            args![format!("{lookup} "), format!("{lookup}!")],
        );
        Ok(self.all(sql, bounds, |row| row.get("id").map(PackageId)).await?.into_iter().collect())
    }

    /// Every entry of the lockfiles at its head.
    pub async fn lock_entries_of(&mut self, repo: RepoId) -> Result<Vec<LockEntry>> {
        let (sql, mut entries) =
            (format!("{SELECT_SHARDS} WHERE l.repo = $1 AND l.commit_id = ''"), Vec::new());
        for shard in self.all(&sql, args![repo], Shard::read).await? {
            shard.decode(|_| true, &mut entries)?;
        }
        Ok(entries)
    }

    /// The name and the version of each. The ids come from entries, which the viewer may see.
    pub async fn locked_packages(
        &mut self,
        ids: BTreeSet<PackageId>,
    ) -> Result<HashMap<PackageId, (String, String)>> {
        let read = |row: &Row| Ok((PackageId(row.get("id")?), (row.get("name")?, row.get("version")?)));
        let ids = Value::Ints(ids.into_iter().map(|id| id.0).collect());
        Ok(self
            .all("SELECT id, name, version FROM locked_packages WHERE id = ANY($1)", args![ids], read)
            .await?
            .into_iter()
            .collect())
    }

    /// How many repositories were last scanned by a release that did not read all of a lockfile.
    pub async fn repositories_with_unread_lockfiles(&mut self, among: Option<RepoId>) -> Result<usize> {
        let sql = "SELECT COUNT(*) AS total FROM lockfiles WHERE file = '' AND repo = COALESCE($1, repo)";
        self.whole().one(sql, args![among], |row| row.get("total")).await
    }
}

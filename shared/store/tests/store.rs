//! Every test here runs on SQLite and on PostgreSQL. Time is passed in, so interleavings are spelled out.

use std::time::Duration;

use futures_util::FutureExt;
use usedby_model::{
    Address, ArtifactKey, Claim, ClaimBasis, Kind, Lane, Link, Reference, RepoId, RepoName, ResolvedBy,
    Timestamp,
};
use usedby_store::{
    DeliveryKey, Location, MessageState, NewEdge, Retention, SCHEMA_VERSION, ScanRecord, Store, Tx, Want,
};
use usedby_tests::services::Database;
use usedby_tests::wait::eventually;

macro_rules! on_both_stores {
    ($($test:ident),+ $(,)?) => {$(
        mod $test {
            #[tokio::test]
            async fn sqlite() {
                let folder = tempfile::tempdir().unwrap();
                super::$test(|| super::Store::sqlite(&folder.path().join("usedby.db"))).await;
            }

            #[tokio::test]
            async fn sqlite_for_a_command() {
                let folder = tempfile::tempdir().unwrap();
                let file = folder.path().join("usedby.db");
                super::$test(|| super::Store::sqlite_for_repeatable_work(&file)).await;
            }

            #[tokio::test]
            async fn postgres() {
                let database = super::Database::create().await;
                super::$test(|| super::Store::postgres(&database.url()).unwrap()).await;
            }
        }
    )+};
}

on_both_stores!(
    replicas_migrate_together,
    a_lease_fences_out_its_former_holder,
    a_tentative_lease_keeps_nobody_out_and_loses_no_request,
    requests_coalesce_and_one_during_a_scan_stays_wanted,
    requests_in_one_batch_count_as_they_do_singly,
    a_parked_repository_waits_for_a_request,
    awkward_text_is_stored_and_found,
    messages_keep_their_order_and_destinations_are_independent,
    pruning_spares_what_is_young_or_unsent,
    a_dropped_transaction_is_undone,
    a_caller_that_gives_up_leaves_nothing_behind,
    a_hop_is_its_edge_in_outline,
);

const fn at(millis: i64) -> Timestamp {
    Timestamp(millis)
}

fn push(millis: i64) -> Want {
    Want { lane: Lane::Push, at: at(millis), delivery: Some(format!("d{millis}")), traceparent: None }
}

fn scan_of(commit: &str) -> ScanRecord {
    let commit = Some(commit.to_owned());
    ScanRecord {
        content_key: commit.clone(),
        commit,
        extractor: 1,
        refs_digest: String::new(),
        owners: Vec::new(),
    }
}

/// Text that does not compress, and so overflows a PostgreSQL index entry.
fn long_text(seed: u32) -> String {
    (seed..seed + 3000).filter_map(|n| char::from_u32(0x4e00 + n * 7919 % 20000)).collect()
}

fn external_edge(name: &str) -> NewEdge {
    let (kind, address) = (Kind::GoModule, Address::Outside { name: name.to_owned() });
    let reference = Reference::new(name, 1, kind, name, address, ArtifactKey::new(kind, ""));
    NewEdge { reference, link: Link::none(ResolvedBy::External), stale_commit: None }
}

async fn with_a_repository(store: &Store) -> (Tx, RepoId) {
    store.migrate().await.unwrap();
    let mut tx = store.write_graph().await.unwrap();
    let repo = tx.add_repository(&RepoName::local("app"), &Location::Folder("/app".into())).await.unwrap().id;
    tx.follow(repo, false).await.unwrap();
    (tx, repo)
}

async fn replicas_migrate_together(open: impl Fn() -> Store) {
    let replicas = (0..6).map(|_| open()).map(|store| async move { store.migrate().await.unwrap() });
    let mut found = tokio::task::JoinSet::from_iter(replicas).join_all().await;
    found.sort_unstable();
    assert_eq!(found, [[0].as_slice(), &[SCHEMA_VERSION; 5]].concat());
}

async fn a_lease_fences_out_its_former_holder(open: impl Fn() -> Store) {
    let (mut tx, repo) = with_a_repository(&open()).await;
    tx.want(repo, &push(1)).await.unwrap();
    let slow = tx.lease_scan(repo, at(2), at(10)).await.unwrap().unwrap();
    assert!(tx.renew(&slow, at(20)).await.unwrap());
    assert!(tx.lease_scan(repo, at(19), at(30)).await.unwrap().is_none());
    assert_eq!(tx.due(Lane::Push, at(19)).await.unwrap(), []);
    assert_eq!(tx.due(Lane::Push, at(20)).await.unwrap(), [repo]);

    let quick = tx.lease_scan(repo, at(20), at(30)).await.unwrap().unwrap();
    tx.finish(&quick, &scan_of("new"), at(21)).await.unwrap().unwrap();
    assert!(!tx.renew(&slow, at(40)).await.unwrap());
    assert!(tx.finish(&slow, &scan_of("old"), at(22)).await.unwrap().is_none());
    assert!(!tx.fail(&slow, "late", at(23)).await.unwrap());
    let stored = tx.repository(repo).await.unwrap().unwrap();
    assert_eq!((stored.commit.as_deref(), stored.last_error, stored.stale_since), (Some("new"), None, None));
}

async fn a_tentative_lease_keeps_nobody_out_and_loses_no_request(open: impl Fn() -> Store) {
    let (mut tx, repo) = with_a_repository(&open()).await;
    tx.want(repo, &push(1)).await.unwrap();
    let early = tx.tentative_lease(repo).await.unwrap().unwrap();
    let claimed = tx.lease_scan(repo, at(2), at(99)).await.unwrap().unwrap();
    assert!(tx.finish(&early, &scan_of("early"), at(3)).await.unwrap().is_none());

    let late = tx.tentative_lease(repo).await.unwrap().unwrap();
    tx.want(repo, &push(4)).await.unwrap();
    assert_eq!(tx.finish(&late, &scan_of("late"), at(5)).await.unwrap().unwrap().stale_since, Some(at(4)));
    assert!(tx.finish(&claimed, &scan_of("claimed"), at(6)).await.unwrap().is_none());
    assert_eq!(tx.due(Lane::Push, at(6)).await.unwrap(), [repo]);

    let last = tx.tentative_lease(repo).await.unwrap().unwrap();
    assert_eq!(tx.finish(&last, &scan_of("last"), at(7)).await.unwrap().unwrap().stale_since, None);
    assert_eq!(tx.backlog().await.unwrap().oldest_push_at, None);
    tx.want(repo, &push(8)).await.unwrap();
    assert_eq!(tx.repository(repo).await.unwrap().unwrap().stale_since, Some(at(8)));
}

async fn requests_coalesce_and_one_during_a_scan_stays_wanted(open: impl Fn() -> Store) {
    let (mut tx, repo) = with_a_repository(&open()).await;
    for want in [push(1), push(2), Want { lane: Lane::Bulk, delivery: None, ..push(3) }] {
        tx.want(repo, &want).await.unwrap();
    }
    let first = tx.lease_scan(repo, at(4), at(99)).await.unwrap().unwrap();
    assert_eq!(
        (first.lane, first.cause.pushed_at, first.cause.delivery.as_deref()),
        (Lane::Push, Some(at(1)), Some("d2"))
    );
    tx.want(repo, &push(5)).await.unwrap();
    tx.want(repo, &push(6)).await.unwrap();
    assert_eq!(tx.finish(&first, &scan_of("a"), at(7)).await.unwrap().unwrap().stale_since, Some(at(5)));
    assert_eq!(tx.backlog().await.unwrap().oldest_push_at, Some(at(5)));

    let second = tx.lease_scan(repo, at(8), at(99)).await.unwrap().unwrap();
    assert_eq!(tx.finish(&second, &scan_of("b"), at(9)).await.unwrap().unwrap().stale_since, None);
    assert!(tx.lease_scan(repo, at(10), at(99)).await.unwrap().is_none());
}

async fn requests_in_one_batch_count_as_they_do_singly(open: impl Fn() -> Store) {
    let (mut tx, app) = with_a_repository(&open()).await;
    let lib = tx.add_repository(&RepoName::local("lib"), &Location::Folder("/lib".into())).await.unwrap().id;
    let bulk = |millis| Want { lane: Lane::Bulk, delivery: None, ..push(millis) };
    tx.want_all(&[(app, bulk(1)), (lib, bulk(2)), (app, push(3)), (app, push(4)), (app, bulk(5))])
        .await
        .unwrap();
    let lease = tx.lease_scan(app, at(6), at(9)).await.unwrap().unwrap();
    assert_eq!((lease.lane, lease.requests), (Lane::Push, 4));
    assert_eq!((lease.cause.pushed_at, lease.cause.delivery.as_deref()), (Some(at(3)), Some("d4")));
    assert_eq!((lease.repository.stale_since, lease.repository.activity_at), (Some(at(1)), Some(at(5))));
    let lease = tx.lease_scan(lib, at(6), at(9)).await.unwrap().unwrap();
    assert_eq!((lease.lane, lease.requests, lease.cause.pushed_at), (Lane::Bulk, 1, None));
}

async fn a_parked_repository_waits_for_a_request(open: impl Fn() -> Store) {
    let (mut tx, repo) = with_a_repository(&open()).await;
    tx.want(repo, &push(1)).await.unwrap();
    let lease = tx.lease_scan(repo, at(2), at(99)).await.unwrap().unwrap();
    tx.fail(&lease, "down", at(10)).await.unwrap();
    assert!(tx.lease_scan(repo, at(9), at(99)).await.unwrap().is_none());

    let lease = tx.lease_scan(repo, at(10), at(99)).await.unwrap().unwrap();
    tx.want(repo, &push(11)).await.unwrap();
    assert!(!tx.park(&lease, "down", 1).await.unwrap(), "the push gets its turn");
    let lease = tx.lease_scan(repo, at(12), at(99)).await.unwrap().unwrap();
    assert!(tx.park(&lease, "down", 1).await.unwrap());
    assert_eq!(tx.due(Lane::Push, at(999)).await.unwrap(), []);
    let backlog = tx.backlog().await.unwrap();
    assert_eq!((backlog.parked, backlog.never_scanned, backlog.oldest_push_at), (1, 0, None));

    tx.want(repo, &Want { lane: Lane::Bulk, ..push(13) }).await.unwrap();
    assert_eq!(tx.lease_scan(repo, at(14), at(99)).await.unwrap().unwrap().repository.attempts, 2);
}

async fn awkward_text_is_stored_and_found(open: impl Fn() -> Store) {
    let (mut tx, repo) = with_a_repository(&open()).await;
    let long = long_text(0);
    let names = ["a", "a/b", "a-b", "a0", "a%", "nul\0'; drop table edges; --", &long];
    tx.add_edges(repo, &Vec::from_iter(names.map(external_edge))).await.unwrap();
    let mut under: Vec<String> =
        tx.edges_under("a").await.unwrap().into_iter().map(|edge| edge.reference.raw).collect();
    under.sort();
    assert_eq!(under, ["a", "a/b"]);
    let mut listed = Vec::from_iter(
        names.map(|name| name.replace('\0', "\u{fffd}").chars().take(333).collect::<String>()),
    );
    listed.sort();
    assert_eq!(tx.unlinked_names().await.unwrap(), listed);
    for name in names {
        let found = tx.unlinked_edges(&[name.to_owned()]).await.unwrap();
        assert_eq!(Vec::from_iter(found.iter().map(|edge| &edge.reference.raw)), [name]);
    }
}

async fn messages_keep_their_order_and_destinations_are_independent(open: impl Fn() -> Store) {
    let (mut tx, _) = with_a_repository(&open()).await;
    for (destination, body) in [("dead", "1"), ("dead", "2"), ("live", "3"), ("live", "4")] {
        tx.add_message(destination, body, at(0)).await.unwrap();
    }
    let mut sent = String::new();
    for now in [at(1), at(2), at(3), at(50), at(51)] {
        for id in tx.due_messages(now).await.unwrap() {
            let message = tx.lease_message(id, now, at(999)).await.unwrap().unwrap();
            assert!(tx.lease_message(id, now, at(999)).await.unwrap().is_none());
            let is_up = message.destination == "live" || now >= at(50);
            let (state, next) =
                if is_up { (MessageState::Sent, now) } else { (MessageState::Waiting, at(50)) };
            tx.settle_message(&message, state, None, next).await.unwrap();
            sent.extend(is_up.then_some(message.body));
        }
    }
    assert_eq!(sent, "3412");
}

async fn pruning_spares_what_is_young_or_unsent(open: impl Fn() -> Store) {
    let store = open();
    let (mut tx, _) = with_a_repository(&store).await;
    let old: Vec<(String, String)> = (0..2500).map(|n| (format!("old {n}"), String::new())).collect();
    tx.add_facts(old, at(0)).await.unwrap();
    tx.add_facts(vec![("young".into(), String::new())], at(95)).await.unwrap();
    for (name, time) in [("old", at(0)), ("young", at(95))] {
        tx.record_deliveries(&[DeliveryKey::new("host", name)].into(), time).await.unwrap();
        tx.add_message(name, "", at(0)).await.unwrap();
    }
    let sent = tx.unsent_messages().await.unwrap().remove(0);
    tx.settle_message(&sent, MessageState::Sent, None, at(1)).await.unwrap();
    tx.commit().await.unwrap();

    let age = Duration::from_millis(10);
    let retention = Retention { deliveries: age, events: age, facts: age, messages: age };
    assert_eq!(store.prune(&retention, at(100)).await.unwrap(), 2502);
    let mut tx = store.write().await.unwrap();
    assert_eq!(tx.facts(&["young".into(), "old 2499".into()]).await.unwrap().len(), 1);
    assert_eq!(tx.unsent_messages().await.unwrap().len(), 1);
    let [old, young] = ["old", "young"].map(|name| DeliveryKey::new("host", name));
    assert_eq!(tx.record_deliveries(&[old.clone(), young].into(), at(100)).await.unwrap(), [old].into());
}

async fn a_dropped_transaction_is_undone(open: impl Fn() -> Store) {
    let store = open();
    drop(with_a_repository(&store).await);
    assert_eq!(store.write_graph().await.unwrap().repository_names().await.unwrap(), []);
}

async fn a_caller_that_gives_up_leaves_nothing_behind(open: impl Fn() -> Store) {
    let store = open();
    store.migrate().await.unwrap();
    for polls in 1..8 {
        let mut work = Box::pin(async {
            let mut tx = store.write_graph().await.unwrap();
            tx.add_repository(&RepoName::local("app"), &Location::Folder("/app".into())).await.unwrap();
            std::future::pending::<()>().await;
        });
        for _ in 0..polls {
            tokio::time::sleep(Duration::from_millis(2)).await;
            assert!((&mut work).now_or_never().is_none());
        }
        drop(work);
        assert_eq!(store.write_graph().await.unwrap().repository_names().await.unwrap(), []);
    }
}

async fn a_hop_is_its_edge_in_outline(open: impl Fn() -> Store) {
    let (mut tx, repo) = with_a_repository(&open()).await;
    let mut edges = ["lib", "lib", "lib", &long_text(0)].map(external_edge);
    (edges[1].reference.file, edges[1].reference.owners) = ("examples/go.mod".into(), vec!["@docs".into()]);
    (edges[2].reference.line, edges[2].reference.version) = (10, Some("v2.0.0".into()));
    edges[3].reference.within.path = long_text(5000);
    tx.add_edges(repo, &edges).await.unwrap();
    let stored = tx.edges_from(&[repo]).await.unwrap();
    let ids = Vec::from_iter(stored.iter().map(|edge| edge.id));
    tx.set_link(&Vec::from_iter(&stored), &Link::to(repo, long_text(10_000), ResolvedBy::Alias))
        .await
        .unwrap();

    let hops = tx.hops_into(repo).await.unwrap();
    assert_eq!(tx.hops_by_id(&ids).await.unwrap(), hops);
    assert_eq!(tx.hops_by_artifact(&[repo]).await.unwrap(), hops);
    assert_eq!(Vec::from_iter(hops.iter().map(|hop| hop.id)), [0, 2, 3, 1].map(|nth| ids[nth]));
    let [first, later, _, example] = &hops[..] else { unreachable!() };
    assert!(first.request == example.request && first.request != later.request);
    assert!(first.owners == later.owners && first.owners != example.owners);
}

#[tokio::test]
async fn an_import_into_postgres_reads_no_table_whole_for_each_repository() {
    const REPOSITORIES: i64 = 100;
    let database = Database::create().await;
    let store = Store::postgres(&database.url()).unwrap();
    store.migrate().await.unwrap();
    // As autovacuum may: it finds the tables empty, and plans are made for that.
    database.sql("VACUUM ANALYZE").await;
    let mut tx = store.write_graph().await.unwrap();
    for name in (0..REPOSITORIES).map(|nth| format!("lib{nth}")) {
        let repo = tx.add_repository(&RepoName::local(&name), &Location::Folder("/".into())).await.unwrap();
        let (declared, path) = (name.clone(), String::new());
        let claim = Claim { name: name.clone(), basis: ClaimBasis::Name, repo: repo.name, declared, path };
        tx.set_claims(repo.id, &[claim]).await.unwrap();
        assert_eq!(tx.claims_named(std::slice::from_ref(&name)).await.unwrap().len(), 1);
        assert!(tx.diagnostics(Some(&[repo.id])).await.unwrap().is_empty());
        assert!(tx.edges_under(&name).await.unwrap().is_empty());
        tx.add_edges(repo.id, &[external_edge(&name)]).await.unwrap();
    }
    tx.commit().await.unwrap();
    store.close().await;

    let counters = sqlx::PgPool::connect(&database.url()).await.unwrap();
    let sql = "SELECT CAST(SUM(seq_tup_read + COALESCE(idx_tup_fetch, 0)) AS BIGINT) FROM pg_stat_user_tables
               HAVING SUM(n_tup_ins) >= 3 * $1";
    let rows_read = || sqlx::query_scalar::<_, i64>(sql).bind(REPOSITORIES).fetch_optional(&counters);
    let rows_read = eventually("PostgreSQL's counters", async || rows_read().await.unwrap()).await;
    assert!(rows_read < 10 * REPOSITORIES, "{rows_read} rows were read");
}

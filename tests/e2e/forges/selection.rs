//! Which repositories and files are indexed.

use serde_json::json;
use usedby_tests::forge::{FakeForge, Kind, RepoChange};
use usedby_tests::install::Signal;

use super::KINDS;
use crate::support::{Org, assert_says};

#[tokio::test]
async fn forks_and_excluded_repositories_stay_out_until_the_settings_let_them_in() {
    for kind in KINDS {
        let org = Org::connected(kind).await;
        let (fork, old) = (org.consumer("acme/fork"), org.consumer("acme/shop-old"));
        org.forge.mark_as_fork(&fork);
        org.forge.backdate(&fork);
        org.reconfigure(json!({"exclude": ["*-OLD"]}), "");
        let mut server = org.serve(2).await;
        assert_says(&org.forge.push_event(&old).send(&server.url).await.1, &["`exclude` matches it"]);
        let answer = org.forge.repository_event(&fork, RepoChange::Created).send(&server.url).await;
        match kind {
            Kind::Github => assert_says(&answer.1, &["it is a fork"]),
            Kind::Gitlab => server.logs("it is a fork").await,
        }
        org.usedby.settled(2).await;
        assert_eq!(org.forge.git_requests(&fork) + org.forge.git_requests(&old), 0);

        server.end_with(Signal::TERM).await;
        org.reconfigure(json!({"forks": true, "include": ["vpc", "acme/f*", "the-*", "shop*"]}), "");
        let server = org.serve(2).await;
        org.repositories_become("name", &["acme/fork", "acme/vpc"]).await;
        assert_eq!(org.all_messages(&server).await, [""; 0]);
    }
}

#[tokio::test]
async fn changed_path_patterns_apply_at_the_next_start_and_tell_nobody() {
    let org = Org::connected(Kind::Gitlab).await;
    let using = org.using_vpc("v1.0.0");
    org.app.commit(&[("examples/main.tf", &using), ("infra/vendor/main.tf", &using), ("main.tf", &using)]);
    for (paths, files) in [
        ("{include: [docs/]}", &[][..]),
        ("{exclude: [examples/]}", &["main.tf"]),
        ("{include: [infra/], unskip: [vendor]}", &["infra/vendor/main.tf"]),
    ] {
        org.reconfigure(json!({}), &format!("paths: {paths}"));
        let mut server = org.serve(2).await;
        org.rows_become("file", files).await;
        server.end_with(Signal::TERM).await;
    }
    org.reconfigure(json!({}), "");
    let server = org.serve(2).await;
    assert_eq!(org.all_messages(&server).await, [""; 0]);

    org.reconfigure(json!({}), "paths: {exclude: ['!docs']}");
    assert_says(&org.usedby.refusal(&["scan", "--gitlab", "acme"]).await, &["cannot start with `!`"]);
}

#[tokio::test]
async fn an_owner_that_leaves_the_settings_is_kept_until_it_is_forgotten() {
    let org = Org::connected(Kind::Gitlab).await;
    let tool = org.consumer("labs/tool");
    org.reconfigure(json!({"groups": ["acme", "labs"]}), "");
    org.serve(3).await.end_with(Signal::TERM).await;
    org.reconfigure(json!({"groups": ["acme"]}), "");
    let server = org.serve(3).await;
    assert_eq!(org.forge.push_event(&tool).send(&server.url).await.0, 200);
    assert_says(&org.usedby.run(&["status"]).await.stdout, &["No longer followed", "forget gitlab.com/labs"]);
    assert_says(&org.usedby.run(&["forget", "gitlab.com/labs"]).await.stdout, &["1 repository"]);
    assert_eq!(org.all_messages(&server).await, [""; 0]);
}

#[tokio::test]
async fn github_and_a_self_managed_gitlab_share_one_graph() {
    let org = Org::connected(Kind::Github).await;
    let gitlab = FakeForge::start_as(Kind::Gitlab, "git.acme.example", "acme").await;
    let app = gitlab.create("web/app");
    gitlab.use_signing_token();
    org.usedby.settings(format!("forges: [{}, {}]", org.forge.settings_yaml(), gitlab.settings_yaml()));
    let server = org.serve(3).await;
    // Its id on GitLab is the one that the module has on GitHub.
    assert_eq!(app.id, org.vpc.id);
    app.commit(&[("main.tf", &org.using_vpc("v1.0.0"))]);
    super::deliver(&server, gitlab.push_event(&app)).await;
    org.rows_become("repo target_repo", &["git.acme.example/acme/web/app acme/vpc"]).await;
}

#[tokio::test]
async fn a_disabled_repository_is_left_out_and_one_for_members_is_private() {
    let org = Org::connected(Kind::Gitlab).await;
    let wiki = org.consumer("acme/wiki");
    [&org.vpc, &org.app].into_iter().for_each(|repo| org.forge.make_public(repo));
    org.forge.set_repository_access(&org.app, "private");
    org.reconfigure(serde_json::json!({}), "reconcile_interval: 1s");
    let _server = org.serve(3).await;
    org.forge.set_repository_access(&wiki, "disabled");
    org.repositories_become("name visibility", &["acme/app private", "acme/vpc public"]).await;
}

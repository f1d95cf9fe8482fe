//! What `usedby doctor` finds on a forge.

use serde_json::json;
use usedby_tests::forge::{FakeForge, Kind, Standing};

use super::PUBLIC_URL;
use crate::support::{Org, PROVIDER, assert_says, columns, install};

/// The forge's checks that are not in order, each with its remedy.
async fn complaints(org: &Org) -> String {
    let ran = org.usedby.try_run(&["doctor", "--format", "json", "--public-url", PUBLIC_URL]).await;
    let report: serde_json::Value = serde_json::from_str(&ran.stdout).unwrap();
    let mut lines = columns(&report["checks"], "health subject detail remedy");
    assert_eq!(ran.code == 1, lines.iter().any(|line| line.starts_with("failure")));
    lines.retain(|line| !line.starts_with("ok") && line.contains(&org.forge.host()));
    lines.join("\n")
}

#[tokio::test]
async fn each_fault_of_an_app_is_named_with_its_remedy() {
    let org = Org::connected(Kind::Github).await;
    assert_eq!(complaints(&org).await, "");
    assert!(
        org.forge
            .api_requests()
            .iter()
            .all(|one| one.method == "GET" || one.target.ends_with("access_tokens"))
    );

    org.forge.edit_app(|app| {
        app["default_permissions"] = json!({"metadata": "read", "checks": "read"});
        app["default_events"] = json!(["push"]);
        app["hook_attributes"]["url"] = json!("https://old.acme.example/hook");
    });
    org.forge.install("othercorp");
    org.forge.install("labs");
    org.forge.set_suspended("labs", true);
    org.forge.select("acme", &[&org.vpc]);
    org.forge.note_delivery(401);
    org.reconfigure(json!({"orgs": ["acme", "labs", "typo"]}), "");
    assert_says(
        &complaints(&org).await,
        &[
            "failure github.com App permissions it lacks contents: read, pull_requests: write, checks: write, merge_queues: read",
            "it is not sent repository, pull_request, merge_group subscribe",
            "labs is suspended unsuspend it",
            "not installed on github.com/typo install it",
            "warning github.com othercorp installation it is not indexed",
            "covers selected repositories",
            "set it to https://usedby.acme.example/webhooks/github",
            "the latest with status 401 put the hook's secret",
        ],
    );

    org.forge.replace_app_key();
    assert_says(&complaints(&org).await, &["failure", "did not accept the App", "its private key"]);
    let too_short = crate::tools::run(&["openssl", "genrsa", "1024"], "").await;
    for key in ["not a key", &too_short] {
        org.reconfigure(json!({"app": {"id": 77, "private_key": key}}), "");
        assert_says(&complaints(&org).await, &["failure", "use the .pem file"]);
    }
}

#[tokio::test]
async fn a_missing_hook_and_a_refused_token_are_named() {
    let org = Org::connected(Kind::Gitlab).await;
    assert_says(&complaints(&org).await, &["warning", "may not see hooks"]);
    org.forge.set_standing(Standing::Premium);
    assert_says(&complaints(&org).await, &["failure", "is missing run `usedby setup gitlab`"]);
    org.usedby.run(&["setup", "gitlab", "--public-url", PUBLIC_URL]).await;
    assert_eq!(complaints(&org).await, "");
    org.forge.note_delivery(0);
    assert_says(&complaints(&org).await, &["no answer check that the forge can reach"]);

    for org in [org, Org::new(Kind::Github).await] {
        org.forge.set_token("renewed");
        assert_says(&complaints(&org).await, &["failure", "did not accept the token"]);
    }
}

#[tokio::test]
async fn a_self_managed_gitlab_gets_a_group_hook_only_if_it_would_call_it() {
    for (standing, place) in [(Standing::Free, "projects/1001"), (Standing::Premium, "groups/acme")] {
        let (usedby, forge) =
            (install().await, FakeForge::start_as(Kind::Gitlab, "git.acme.example", "acme").await);
        forge.create("vpc").commit(PROVIDER);
        forge.set_standing(standing);
        forge.change_settings(json!({"pull_requests": "block"}));
        usedby.settings(format!("forges: [{}]", forge.settings_yaml()));
        usedby.run(&["setup", "gitlab", "--host", "git.acme.example", "--public-url", PUBLIC_URL]).await;
        let [hook] = &forge.hooks()[..] else { panic!("{:?}", forge.hooks()) };
        assert_eq!((&*hook.place, &hook.settings["pipeline_events"]), (place, &json!(true)));
    }
}

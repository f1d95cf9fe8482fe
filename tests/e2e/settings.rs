//! The settings file.

use crate::support::{PROVIDER, assert_says, exported, install, module};

#[tokio::test]
async fn mistakes_name_their_line_and_remedy_and_quote_no_secret() {
    let usedby = install().await;
    for (yaml, says) in [
        (
            "forges:\n  - token: hunter2\n    webhook_secret: [a]\n",
            &["line 3", "did you mean `webhook_secrets`"][..],
        ),
        ("forges:\n  - {kind: github, token: '${NO_SUCH}'}\n", &["line 2", "NO_SUCH is not set"]),
        ("forges:\n  - kind: gitea\n", &["line 2", "github, gitlab"]),
        ("\nreconcile_interval: soon\n", &["line 2", "15m"]),
        (
            "notifications:\n  routes: [{owner: '*', email: [a@acme.example]}]\n",
            &["line 2", "notifications.smtp"],
        ),
        ("notifications:\n  routes: [{owner: '*', slack_webhook_url: hunter2}]\n", &["line 2", "https://"]),
        ("forges:\n  - token: hunter2\n    kind: \"a\" b\n", &["line 3"]),
    ] {
        usedby.settings(yaml);
        let said = usedby.refusal(&["serve"]).await;
        assert_says(&said, &[&["usedby.yaml"], says].concat());
        assert!(!said.contains("hunter2"), "{said}");
    }
}

#[tokio::test]
async fn aliases_relink_without_a_rescan_and_queries_need_no_secrets() {
    let usedby = install().await;
    usedby.clone_of("network", PROVIDER);
    usedby.clone_of("app", &[("main.tf", &module("m", "acme/vpc/aws"))]);
    usedby.run(&["scan", "code"]).await;
    assert_eq!(exported(&usedby, "target_repo resolved_by").await, ["- external"]);

    let yaml = "\u{feff}aliases:\r\n  acme/vpc/aws: github.com/acme/network\r\nforges: [{kind: github, token: '${UNSET}'}]\r\n";
    usedby.settings(yaml.encode_utf16().flat_map(u16::to_le_bytes).collect::<Vec<u8>>());
    usedby.run(&["scan", "code/network"]).await;
    assert_eq!(exported(&usedby, "target_repo resolved_by").await, ["github.com/acme/network alias"]);
    usedby.run(&["forget", "network"]).await;
    assert_eq!(exported(&usedby, "target_repo").await, ["-"]);
    usedby.settings("# nothing\n");
    usedby.run(&["scan", "code"]).await;
    assert_eq!(exported(&usedby, "target_repo").await, ["-"]);
}

#[tokio::test]
async fn false_turns_off_what_off_does() {
    let mut usedby = install().await;
    ["USEDBY_METRICS_LISTEN", "USEDBY_CODE_INTERVAL"].into_iter().for_each(|name| usedby.set_env(name, ""));
    usedby.settings("metrics_listen: false\nworker: {code_interval: false}\nforges: [{kind: github, pull_requests: false}]");
    assert!(!usedby.serve(&[]).await.log().contains("metrics on"));
}

//! A repository, a branch or an author whose name would mean something to Slack, a mail server or a log.

use serde_json::Value;
use usedby_tests::forge::{Kind, RepoChange};
use usedby_tests::repo::TestRepo;
use usedby_tests::smtp::MailServer;
use usedby_tests::wait::eventually;

use super::KINDS;
use crate::support::{Org, PROVIDER, assert_says};

const TWO_LINES: &str = "x\r\nbcc: eve@acme.example";

/// Writes the head again by hand, since git cleans an author's name.
fn reauthor(repo: &TestRepo, name: &str) {
    let (tree, parent) = (repo.resolve("HEAD^{tree}").unwrap(), repo.head());
    let person = format!("{name} <ada@acme.example> 1704067200 +0000");
    repo.write(
        ".git/by-hand",
        format!("tree {tree}\nparent {parent}\nauthor {person}\ncommitter {person}\n\nHi\n"),
    );
    repo.force_reset(&repo.git(&["hash-object", "-w", "--literally", "-t", "commit", ".git/by-hand"]));
}

/// Gives Slack's payload.
async fn assert_told_plainly(org: &Org, mail: &MailServer, log: &str) -> String {
    let slack = org.messages(1).await[0].payload.to_string();
    assert!(!slack.contains("<!") && !slack.contains("\\r"), "{slack}");
    let email = eventually("the email", async || mail.messages().pop()).await;
    assert_eq!((email.header("bcc"), email.recipients.len()), (None, 1));
    assert!(!email.html.unwrap().contains("<!channel"));
    for command in [&["status"][..], &["consumers", "vpc"], &["history", "vpc"]] {
        let shown = org.usedby.run(command).await.stdout + log;
        assert!(!shown.contains('\r') && !shown.contains("\nbcc"), "{shown}");
    }
    slack
}

#[tokio::test]
async fn names_from_a_forge_stay_text() {
    for kind in KINDS {
        let org = Org::connected(kind).await;
        let mail = org.with_mail().await;
        org.vpc.branch("<!here>");
        let server = org.serve(2).await;
        let repo = org.forge.create("<!channel>");
        repo.commit(&[("main.tf", &org.using_vpc("<!here>"))]);
        reauthor(&repo, "Eve\rbcc: eve@acme.example <!channel>");
        repo.branch("<!everyone>");
        repo.switch("<!everyone>");
        org.push(&server, &repo).await;
        org.rows_become("repo version pin", &["acme/<!channel> <!here> moving"]).await;

        let push = org.forge.push_event(&org.app);
        let mut body: Value = serde_json::from_slice(&push.body).unwrap();
        (body["ref"], body["before"]) = (format!("refs/heads/{TWO_LINES}").into(), body["after"].clone());
        let answer = org.forge.signed("push", body.to_string()).send(&server.url).await;
        assert!(answer.0 == 200 && !answer.1.contains("\\r"), "{answer:?}");

        // No forge allows such a name. It costs that repository alone, which stays as it was known.
        org.forge.rename(&org.app, TWO_LINES);
        assert_eq!(org.forge.push_event(&org.app).send(&server.url).await.0, 400);
        org.forge.create("unannounced");
        org.announce(&server, &org.app, RepoChange::Renamed).await;
        org.repositories_become("name", &["acme/<!channel>", "acme/app", "acme/unannounced", "acme/vpc"])
            .await;
        server.logs("is not a repository path").await;

        let slack = assert_told_plainly(&org, &mail, &server.log()).await;
        assert_says(&slack, &["acme/&lt;!channel&gt;", "&lt;!here&gt;", "Eve"]);
        assert_says(&org.usedby.try_run(&["doctor"]).await.stdout, &["is not a repository path"]);
    }
}

#[tokio::test]
async fn a_folder_whose_name_has_two_lines_stays_text() {
    let org = Org::new(Kind::Github).await;
    let mail = org.with_mail().await;
    org.usedby.clone_of("vpc", PROVIDER);
    let repo = TestRepo::init(org.usedby.path().join("code").join(TWO_LINES), None);
    repo.commit(&[]);
    let server = org.usedby.serve(&["code"]).await;
    org.usedby.settled(3).await;
    repo.commit(&[("main.tf", &org.using_vpc("v1.0.0"))]);
    org.messages(1).await;
    assert_says(&assert_told_plainly(&org, &mail, &server.log()).await, &["bcc: eve"]);
}

//! Images find their repository where the files tell, and say so where they do not.

use usedby_tests::forge::Kind;
use usedby_tests::wait::eventually;

use super::{WORKFLOW, workflow};
use crate::support::{Org, assert_says, columns, exported, install};

const PUBLISH: &str = "inputs:\n  name: {}\nruns:\n  using: composite\n  steps:\n    - run: docker build --push -t r.test/${{ inputs.name }} .\n";

fn calling_publish() -> String {
    workflow("acme/ci/publish@main") + "        with: {name: team/exporter}\n"
}

#[tokio::test]
async fn a_shared_action_pushes_the_image_of_its_caller_whichever_is_scanned_first() {
    for order in [&["code/ci", "code/node"][..], &["code/node", "code/ci"], &["code"]] {
        let usedby = install().await;
        usedby.clone_of("ci", &[("publish/action.yml", PUBLISH)]);
        usedby.clone_of("node", &[("Dockerfile", "FROM scratch"), (WORKFLOW, &calling_publish())]);
        usedby.clone_of("app", &[("Dockerfile", "FROM r.test/team/exporter:1")]);
        for folder in order.iter().chain(&["code/app"]) {
            usedby.run(&["scan", folder]).await;
        }
        assert_eq!(
            exported(&usedby, "target_repo resolved_by").await[0],
            "github.com/acme/node pushed-image",
            "{order:?}"
        );
    }
}

#[tokio::test]
async fn a_push_to_the_shared_action_moves_the_images_of_its_callers() {
    let org = Org::new(Kind::Github).await;
    let ci = org.forge.create("ci");
    ci.commit(&[("publish/action.yml", PUBLISH)]);
    org.vpc.commit(&[("Dockerfile", "FROM scratch"), (WORKFLOW, &calling_publish())]);
    org.app.commit(&[("Dockerfile", "FROM new.test/team/exporter:1")]);
    let server = org.serve(3).await;
    assert_eq!(exported(&org.usedby, "resolved_by").await[0], "external");
    ci.commit(&[("publish/action.yml", &PUBLISH.replace("r.test", "new.test"))]);
    org.push(&server, &ci).await;
    let is_linked = async || (exported(&org.usedby, "resolved_by").await[0] == "pushed-image").then_some(());
    eventually("the link", is_linked).await;
}

#[tokio::test]
async fn a_dockerfile_without_an_image_says_so_until_a_label_or_an_alias_names_it() {
    let usedby = install().await;
    usedby.clone_of("docker-runtime", &[("Dockerfile", "FROM scratch")]);
    let label = "FROM scratch\nLABEL org.opencontainers.image.source=https://github.com/acme/proxy";
    usedby.clone_of("proxy", &[("Dockerfile", label)]);
    let from = "FROM r.test/acme/runtime:1\nFROM r.test/acme/proxy:1\nFROM r.test/other/proxy:1";
    usedby.clone_of("app", &[("Dockerfile", from), (WORKFLOW, &workflow("other/acme@v1"))]);
    usedby.run(&["scan", "code"]).await;
    assert_eq!(exported(&usedby, "target_repo").await, ["-", "-", "github.com/acme/proxy", "-"]);
    let said = usedby.run(&["impact", "docker-runtime"]).await.stdout;
    assert_says(&said, &["Dockerfile is linked to no image"]);
    assert!(!said.contains("reaches no other repository"), "{said}");

    let unresolved = usedby.json(&["unresolved"]).await["unresolved"].take();
    assert_eq!(columns(&unresolved, "candidates"), [r#"["github.com/acme/docker-runtime"]"#]);
    usedby.settings(format!("aliases:\n  {}", unresolved[0]["alias"].as_str().unwrap()));
    let impact = usedby.json(&["impact", "docker-runtime"]).await;
    assert_eq!(columns(&impact["impacted"], "repo"), ["github.com/acme/app"]);
    assert!(impact["incomplete"].is_null(), "{impact}");
}

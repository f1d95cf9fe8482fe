//! The web app in Chromium. Each test makes an organisation here, and a script in `tests/browser` visits it.

use usedby_tests::forge::Kind;
use usedby_tests::install::Server;
use usedby_tests::wait::eventually;

use crate::api::Client;
use crate::support::{Org, embedded, install, module};
use crate::tools;

async fn browse(script: &str, server: &Server, args: &[&str]) {
    let script = format!("tests/browser/{script}.mjs");
    let line = ["env", "NODE_PATH=target/test-tools/node_modules", "node", &script, &server.url];
    tools::run(&[&line, args].concat(), "").await;
}

#[tokio::test]
async fn a_person_signs_in_searches_reads_consumers_opens_the_graph_and_sees_a_push() {
    let org = Org::new(Kind::Github).await;
    org.vpc.commit(&[("NOTES", "")]);
    org.vpc.tag("v2.0.0");
    let consumer = |name: &str, team: &str, main: &str| {
        let repo = org.forge.create(name);
        repo.commit(&[("main.tf", main), ("CODEOWNERS", &format!("* @acme/{team}\n"))]);
        repo
    };
    consumer("cluster", "infra", &format!("\n\n{}", org.using_vpc("v1.0.0")));
    consumer("lake", "data", &org.using_vpc("main"));
    let shop = consumer("shop", "web", &module("cluster", "github.com/acme/cluster"));
    shop.commit(&[("Dockerfile", "FROM lake:3\n"), ("tools/Dockerfile", "FROM lake:3\n")]);
    let server = org.serve(5).await;
    shop.commit(&[("broken.tf", "module {{")]);

    let (client, cue) = (Client::new(&org.usedby, &server, "write").await, org.usedby.path().join("cue"));
    // The script's own limits end the wait, should the cue never come.
    let push = async {
        while !cue.exists() {
            tokio::time::sleep(std::time::Duration::from_millis(50)).await;
        }
        org.push_use(&server, "v2.0.0").await;
    };
    let args = [&client.key, cue.to_str().unwrap()];
    tokio::join!(browse("tour", &server, &args), push);
}

#[tokio::test]
async fn markup_in_paths_and_versions_stays_text() {
    let (folder, version) = ("<script>alert(1)<", "'><img src=x onerror=alert(2)><script>alert(3)</script>");
    let usedby = install().await;
    usedby.clone_of("net", &[(&format!("{folder}/main.tf"), "")]);
    let app = usedby.clone_of("app", &[("CODEOWNERS", "* @acme/<script>\n")]);
    let server = usedby.serve(&["code"]).await;
    usedby.settled(2).await;
    let source = format!("git::https://github.com/acme/net//{folder}");
    let main = format!("module \"a\" {{\n  source = \"{source}\"\n  version = \"{version}\"\n}}\n");
    app.commit(&[
        (&format!("{folder}/main.tf"), &main),
        (&format!("{folder}/broken.tf"), "<script>"),
        ("=1+1/main.tf", &main),
    ]);
    eventually("the commit", async || (usedby.export().await.len() == 2).then_some(())).await;
    browse("markup", &server, &[&server.sign_in_link().await, folder, version]).await;
}

#[tokio::test]
async fn a_person_goes_from_the_file_graph_to_a_symbol() {
    let usedby = install().await;
    let markup = "<img src=x onerror=alert(1)>.py";
    let repo = usedby.clone_of("shop", &[("main.py", "import tax\ntax.rate()\n"), (markup, "import tax\n")]);
    for rate in 1..3 {
        repo.commit(&[("tax.py", &format!("def rate():\n    if True:\n        return {rate}\n"))]);
    }
    usedby.run(&["scan", "code"]).await;
    usedby.run(&["code", "overview", "--repo", "shop"]).await;
    let server = usedby.serve(&[]).await;
    browse("code", &server, &[&server.sign_in_link().await, markup]).await;
}

#[tokio::test]
async fn every_page_says_how_to_start_before_the_first_scan() {
    let usedby = install().await;
    let server = usedby.serve(&[]).await;
    browse("empty", &server, &[&server.sign_in_link().await]).await;
}

#[tokio::test]
async fn pictures_stay_legible_at_a_thousand_repositories() {
    let (usedby, mut random) = (embedded(), fastrand::Rng::with_seed(1));
    let names = Vec::from_iter((0..1000).map(|number| format!("package-{number}")));
    for (number, name) in names.iter().enumerate() {
        // As in a real organisation, a few are used by most.
        let popular = |_| &names[(random.f64().powi(3) * number.min(100) as f64) as usize];
        let used = (0..number.min(4)).map(popular).map(|name| (name.clone(), "^1.0.0".into()));
        let manifest = serde_json::json!({"name": name, "dependencies": serde_json::Map::from_iter(used)});
        std::fs::create_dir(usedby.path().join(name)).unwrap();
        std::fs::write(usedby.path().join(name).join("package.json"), manifest.to_string()).unwrap();
    }
    usedby.run(&Vec::from_iter(["scan"].into_iter().chain(names.iter().map(String::as_str)))).await;
    let server = usedby.serve(&["--role", "api"]).await;
    browse("large", &server, &[&server.sign_in_link().await]).await;
}

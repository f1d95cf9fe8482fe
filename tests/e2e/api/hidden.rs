//! Someone who may not see a repository finds nothing of it but a count, wherever they look.

use std::collections::{BTreeMap, BTreeSet};

use reqwest::Method;
use serde_json::{Value, json};
use usedby_tests::forge::{HostedRepo, Kind, Person, PullChange};
use usedby_tests::install::Server;
use usedby_tests::wait::eventually;

use super::sign_in::{PUBLIC_URL, sign_in};
use super::stranger;
use crate::support::{Org, assert_says, embedded, module};

/// In the name, owners, files and symbols of each hidden repository, and in nothing else.
const MARK: &str = "zq";
const MOST_PAGES: usize = 1500;

struct Scene {
    org: Org,
    far: HostedRepo,
    server: Server,
    pull: usedby_tests::forge::Pull,
}

/// `app` and `zq-lib` use `vpc`. `far` uses `zq-lib`, by a package's name. `zq-late` comes after the import.
async fn scene(kind: Kind) -> Scene {
    let org = Org::new(kind).await;
    org.forge.allow_sign_in();
    org.forge.set_standing(usedby_tests::forge::Standing::Free);
    org.configure(PUBLIC_URL, "batch_window: 0s", "");
    let passing = |version| org.using_vpc(version).replace("\n}", "\n  cidr = 1\n}");
    org.vpc.commit(&[
        ("package.json", r#"{"name": "@acme/net", "version": "1.0.0", "main": "index.js"}"#),
        ("index.js", "export function connect() {}\n"),
        ("main.tf", "variable \"cidr\" {}\nvariable \"zone\" {}\n"),
    ]);
    org.vpc.tag("v2.0.0");
    org.app.commit(&[("main.tf", &passing("v1.0.0"))]);
    let (lib, far) = (org.forge.create("zq-lib"), org.forge.create("far"));
    lib.commit(&[
        ("CODEOWNERS", "* @acme/zq-team\n"),
        ("zq/main.tf", &passing("v1.0.0").replace("network", "zq_call")),
        ("zq-head/main.tf", &passing("main")),
        ("zq-old/main.tf", &org.using_vpc("v1.0.0").replace(".git", ".git//old")),
        ("zq-odd/main.tf", &org.using_vpc("v1.0.0").replace(".git", ".git//zq-folder")),
        ("zq-broken/main.tf", "module \""),
        ("zq-lost/main.tf", &module("a", &format!("git::https://{}/acme/zq-gone.git", org.forge.host()))),
        ("package.json", r#"{"name": "@acme/kit", "dependencies": {"@acme/net": "^1", "zq-outside": "1"}}"#),
                (
            "package-lock.json",
            r#"{"packages": {"node_modules/zq-outside": {"version": "1.0.0", "dependencies": {"debug": "4"}}, "node_modules/debug": {"version": "4.4.2"}}}"#,
        ),
        ("zq.js", "import { connect } from '@acme/net';\nexport function zqStart() { connect(); }\n"),
    ]);
    lib.tag("v7.0.0-zq");
    far.commit(&[
        ("package.json", r#"{"name": "far", "dependencies": {"@acme/kit": "^7"}}"#),
        ("index.js", "import kit from '@acme/kit';\n"),
    ]);
    let server = org.serve(4).await;

    let (late, failing) = (org.forge.create("zq-late"), org.forge.create("zq-failing"));
    late.commit(&[("main.tf", &passing("main"))]);
    org.push(&server, &late).await;
    org.messages(1).await;
    let pull = org.forge.open_pull(&org.vpc, &org.vpc, &[("main.tf", "variable \"zone\" {}\n")]);
    assert_eq!(org.forge.pull_event(&pull, PullChange::Opened).send(&server.url).await.0, 202);
    eventually("a comment", async || org.forge.comments(&pull).pop()).await;
    org.usedby.run(&["code", "overview"]).await;
    for repo in ["vpc", "app", "far", "zq-lib"] {
        org.usedby.run(&["code", "overview", "--repo", repo]).await;
    }
    failing.commit(&[("README.md", "")]);
    org.forge.fail_git(&failing);
    org.push(&server, &failing).await;
    eventually("a failed scan", async || (org.forge.git_requests(&failing) > 0).then_some(())).await;
    Scene { org, far, server, pull }
}

/// Asks with a key or a cookie, and remembers each answer by its request.
struct Crawler<'a> {
    url: &'a str,
    credential: (&'static str, String),
    answers: BTreeMap<String, (u16, String)>,
}

impl Crawler<'_> {
    async fn send(&self, method: Method, path: &str, body: Option<&Value>) -> (u16, String) {
        let request = stranger(method, &format!("{}{path}", self.url))
            .header(self.credential.0, &self.credential.1)
            .header("origin", self.url)
            .header("accept", "application/json, text/event-stream");
        let request = if let Some(body) = body { request.json(body) } else { request };
        let response = request.send().await.unwrap();
        let (status, location) =
            (response.status().as_u16(), super::header(&response, "location").to_owned());
        (status, location + &response.text().await.unwrap())
    }

    async fn ask(&mut self, method: Method, path: &str, body: Option<Value>) -> (u16, String) {
        let answer = self.send(method, path, body.as_ref()).await;
        assert!(answer.0 < 500, "{path} {body:?}: {answer:?}");
        self.answers.insert(format!("{path} {}", body.unwrap_or_default()), answer.clone());
        answer
    }

    /// Follows every link from the front page, the searches and the request's page.
    async fn pages(&mut self) -> BTreeSet<String> {
        let starts = "/ /search?q=acme /search?q=l /search?q=kit /exposure?name=debug /exposure?name=npm:@acme/net /suggestions?q=acme /suggestions?q=lib \
                      /repository/request?name=vpc&number=1 /repository/code?name=vpc&target=index.js";
        let mut waiting = Vec::from_iter(starts.split(' ').map(str::to_owned));
        let mut seen = BTreeSet::from_iter(waiting.clone());
        while let Some(path) = waiting.pop() {
            let (_, page) = self.ask(Method::GET, &path, None).await;
            let page = page.replace("&#38;", "&");
            let links =
                page.split("href=\"").skip(1).map(|rest| rest.split(['"', '#']).next().unwrap().to_owned());
            // Filters multiply, so at most two are tried together.
            let is_own = |it: &String| {
                it.starts_with('/') && !it.starts_with("/assets") && it.matches('&').count() < 3
            };
            waiting.extend(links.filter(is_own).filter(|link| seen.insert(link.clone())));
            assert!(seen.len() < MOST_PAGES);
        }
        seen.iter().map(|path| path.split('?').next().unwrap().to_owned()).collect()
    }

    /// Every route of the API's own description, with every id there is. Each must answer at least once.
    async fn routes(&mut self, artifacts: &[String]) {
        let document = self.send(Method::GET, "/openapi.json", None).await.1;
        let document: Value = serde_json::from_str(&document).unwrap();
        let queries = [
            "repo=vpc&target=vpc&full_path=vpc&targets=index.js&files=index.js&from=far&to=vpc&transitive=true&remove=cidr",
            "repo=far&target=far&full_path=far&targets=index.js&files=package.json&from=app&to=vpc&delete=true",
            "target=npm:@acme/kit&from=far&to=vpc",
            "target=debug&from=far&to=vpc",
            "target=npm:@acme/net&version=1&transitive=true",
            "target=npm:@acme/net&delete=true&from=app&to=vpc",
            "repo=lib&target=lib&full_path=acme/lib&q=lib&from=lib&to=vpc",
            "repo=vpc&target=index.js&from=index.js&to=index.js",
            "",
        ];
        for (route, operations) in document["paths"].as_object().unwrap() {
            let Some(operation) = operations.get("get").filter(|_| !route.contains("/keys")) else {
                continue;
            };
            let is_taken = |pair: &&str| {
                let mut names = operation["parameters"].as_array().into_iter().flatten();
                // An object's properties are parameters too.
                let name = pair.split('=').next().unwrap();
                names.any(|it| it["name"] == name || it["schema"]["properties"].get(name).is_some())
            };
            let ids = match route.contains("/artifacts/") {
                true => artifacts.to_vec(),
                false => Vec::from_iter((1..=7).map(|id| id.to_string())),
            };
            let mut paths = BTreeSet::new();
            for query in queries.map(|it| Vec::from_iter(it.split('&').filter(is_taken)).join("&")) {
                paths.extend(ids.iter().map(|id| format!("{}?{query}", route.replace("{id}", id))));
            }
            let mut statuses = Vec::new();
            for path in paths {
                statuses.push(self.ask(Method::GET, &path, None).await.0);
            }
            assert!(statuses.contains(&200), "{route} never answered: {statuses:?}");
        }
        let advisory =
            json!({"affected": [{"package": {"ecosystem": "npm", "name": "debug"}, "versions": ["4.4.2"]}]});
        assert_eq!(self.ask(Method::POST, "/api/v1/exposure", Some(advisory)).await.0, 200);
        let upgrade = json!({"target": "vpc", "to": "v2.0.0"});
        assert_eq!(self.ask(Method::POST, "/api/v1/upgrade-check", Some(upgrade)).await.0, 200);
    }

    /// Every tool that the server lists, with those of these arguments that it takes.
    async fn tools(&mut self) {
        let call = |method, params| json!({"jsonrpc": "2.0", "id": 1, "method": method, "params": params});
        let (_, listed) = self.ask(Method::POST, "/mcp", Some(call("tools/list", json!({})))).await;
        let listed: Value = serde_json::from_str(&listed).unwrap();
        let argument_sets = [
            json!({"repo": "vpc", "targets": ["index.js"], "files": ["index.js"], "from": "index.js", "to": "index.js"}),
            json!({"target": "vpc", "remove": ["cidr"], "from": "far", "to": "vpc"}),
            json!({"target": "npm:@acme/net", "delete": true}),
            json!({"target": "debug"}),
            json!({"target": "lib", "repo": "lib", "files": ["a"], "targets": ["a"]}),
        ];
        for tool in listed["result"]["tools"].as_array().unwrap() {
            let mut has_answered = false;
            for mut arguments in argument_sets.clone() {
                let is_taken = |name: &String| tool["inputSchema"]["properties"].get(name).is_some();
                arguments.as_object_mut().unwrap().retain(|name, _| is_taken(name));
                let asked = call("tools/call", json!({"name": tool["name"], "arguments": arguments}));
                has_answered |=
                    self.ask(Method::POST, "/mcp", Some(asked)).await.1.contains("structuredContent");
            }
            assert!(has_answered, "{} never answered", tool["name"]);
        }
    }

    async fn json(&self, route: &str) -> Value {
        serde_json::from_str(&self.send(Method::GET, &format!("/api/v1{route}"), None).await.1).unwrap()
    }

    fn leaks(&self) -> Vec<String> {
        let around = |text: &str| text.find(MARK).map(|at| text[at.saturating_sub(60)..at + 2].to_owned());
        let leak =
            |(asked, (_, text)): (&String, &(u16, String))| Some(format!("{asked}: {}", around(text)?));
        self.answers.iter().filter_map(leak).collect()
    }
}

impl Scene {
    fn crawler(&self, credential: (&'static str, String)) -> Crawler<'_> {
        Crawler { url: &self.server.url, credential, answers: BTreeMap::new() }
    }

    async fn key(&self, name: &str, repos: &[&str]) -> String {
        let patterns =
            Vec::from_iter(repos.iter().map(|it| format!("--repo={}/acme/{it}", self.org.forge.host())));
        let args =
            ["keys", "create", name, "--scope", "write"].into_iter().chain(patterns.iter().map(|it| &**it));
        self.org.usedby.run(&Vec::from_iter(args)).await.stdout.trim().to_owned()
    }

    async fn assert_hidden_from(&self, credential: (&'static str, String)) {
        let (mut whole, mut limited) =
            (self.crawler(("x-api-key", self.key("whole", &[]).await)), self.crawler(credential));
        let artifacts = crate::support::columns(&whole.json("/artifacts").await, "id");
        // What the operator asks first must not stay in a cache for the next caller.
        whole.routes(&artifacts).await;
        whole.tools().await;
        assert!(whole.leaks().len() > 30, "the crawl would miss a leak: {:#?}", whole.leaks());

        let pages = Vec::from_iter(limited.pages().await).join(" ");
        assert_eq!(
            pages,
            "/ /activity /artifact /artifact/blast-radius /artifact/consumers.csv /exposure /exposure.csv /findings /graph /openapi.json /repositories \
             /repository /repository/code /repository/request /search /status /suggestions"
        );
        limited.routes(&artifacts).await;
        limited.tools().await;
        assert_eq!(limited.leaks(), Vec::<String>::new());

        // Asking by name tells nobody that it exists.
        for asked in [
            "/api/v1/query/consumers?target=",
            "/api/v1/query/lint?repo=",
            "/api/v1/query/exposure?target=",
            "/repository?name=",
            "/search?q=",
        ] {
            let ask = async |name: &str| {
                let (status, text) = limited.send(Method::GET, &format!("{asked}acme/{name}"), None).await;
                (status, text.replace(name, ""))
            };
            assert_eq!(ask("zq-lib").await, ask("zq-lid").await, "{asked}");
        }
        let id = &whole.json("/repositories/lookup?full_path=zq-lib").await["id"];
        assert_eq!(
            limited.send(Method::POST, &format!("/api/v1/repositories/{id}/rescan"), None).await.0,
            404
        );

        assert_eq!(limited.json("/query/consumers?target=vpc").await["hidden_consumers"], 2);
        assert_eq!(limited.json("/query/impact?target=vpc").await["hidden_impacted"], 2);
        assert_eq!(limited.json("/query/exposure?target=vpc").await["hidden_repositories"], 2);
        // A name that only a hidden lockfile holds is as good as unused.
        for question in ["exposure", "consumers"] {
            let ask = async |name: &str| {
                let (status, text) = limited
                    .send(Method::GET, &format!("/api/v1/query/{question}?target=npm:{name}"), None)
                    .await;
                (status, text.replace(name, ""))
            };
            assert_eq!(ask("debug").await, ask("debux").await, "{question}");
        }
        let path = limited.json("/query/code/path?from=far&to=vpc").await;
        assert_eq!((&path["steps"], &path["hidden_on_path"]), (&json!([]), &json!(1)));
        let package = limited.json("/artifacts?q=@acme/net").await;
        assert_eq!(package[0]["consumers"], 1, "{package}");
        assert_eq!(limited.json("/query/consumers?target=vpc//old").await["hidden_consumers"], 1);
        let everything = json!({"offers": []});
        let change = json!({"repo": "vpc", "change": {"before": everything, "after": everything, "changed_files": ["."]}});
        let (status, checked) = limited.send(Method::POST, "/api/v1/check", Some(&change)).await;
        assert!(status == 200 && !checked.contains(MARK), "{checked}");
        let verdict = "/query/what-if?target=vpc&remove=cidr";
        let (seen, all) = (limited.json(verdict).await, whole.json(verdict).await);
        assert_eq!(
            (&seen["consumers"], &seen["hidden"]["breaks"]["now"]),
            (&all["consumers"], &json!(2)),
            "{seen}"
        );
        let (_, page) = limited.send(Method::GET, "/repository/request?name=vpc&number=1", None).await;
        assert_says(&page, &["Breaks 3 of 3", "acme/app", ">2 consumers that you cannot see"]);
    }
}

#[tokio::test]
async fn a_person_finds_no_hidden_name() {
    let scene = scene(Kind::Github).await;
    let Scene { org, far, server, pull } = &scene;
    let session = sign_in(server, &org.forge, &Person::member(1, "reader", &[&org.vpc, &org.app, far])).await;
    scene.assert_hidden_from(("cookie", session)).await;

    let said = format!("{:?} {:?}", org.forge.comments(pull), org.forge.statuses(pull));
    assert!(!said.contains(MARK) && !said.contains("acme/app"), "{said}");
    let page = "(https://usedby.acme.test/repository/request?name=github.com%2Facme%2Fvpc&number=1)";
    assert_says(&said, &["Breaks 3 of 3", "in 2 repositories that not every reader here may see", page]);
}

#[tokio::test]
async fn a_limited_key_finds_no_hidden_name() {
    let scene = scene(Kind::Gitlab).await;
    let key = scene.key("limited", &["vpc", "*a*p", "f*"]).await;
    scene.assert_hidden_from(("x-api-key", key.clone())).await;

    // A break that only hidden consumers have still fails the gate.
    let mut client = embedded();
    client.ask_server(&scene.server.url, &key);
    let clone = client.clone_of("vpc", &[("main.tf", "variable \"cidr\" {}\nvariable \"zone\" {}\n")]);
    std::fs::write(clone.path().join("main.tf"), "variable \"zone\" {}\n").unwrap();
    clone.git(&["remote", "set-url", "origin", "https://gitlab.com/acme/vpc.git"]);
    let ran = client.try_run(&["check", "code/vpc", "--base", "HEAD"]).await;
    assert_eq!(ran.code, 2, "{}{}", ran.stdout, ran.stderr);
    assert_says(&ran.stdout, &["and 2 consumers that you cannot see"]);
    assert!(!ran.stdout.contains(MARK), "{}", ran.stdout);
    let impact = client.run(&["impact", "vpc"]).await.stdout;
    assert_says(&impact, &["uses @acme/kit", "and 1 repository that you cannot see, on the way"]);

    for (pattern, scope, cause) in
        [("acme/*", "read", "with its host"), ("gitlab.com/*", "admin", "cannot be limited")]
    {
        let args = ["keys", "create", "other", "--repo", pattern, "--scope", scope];
        assert_says(&scene.org.usedby.refusal(&args).await, &[cause]);
    }
}

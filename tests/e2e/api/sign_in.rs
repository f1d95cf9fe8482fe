//! Browser sessions.

use reqwest::{Method, Response};
use serde_json::Value;
use usedby_tests::forge::{FakeForge, GUEST, Kind, Membership, Person};
use usedby_tests::install::Server;
use usedby_tests::wait::eventually;

use super::{Client, header, served, stranger};
use crate::support::{Org, assert_says, columns};

pub const PUBLIC_URL: &str = "public_url: https://usedby.acme.test";

fn cookie(response: &Response, name: &str) -> Option<String> {
    let lines = response.headers().get_all("set-cookie").into_iter().map(|line| line.to_str().unwrap());
    let line = lines.into_iter().find(|line| line.starts_with(name))?;
    assert_says(line, &["HttpOnly", "SameSite=Lax"]);
    Some(line.split(';').next()?.to_owned())
}

pub async fn visit(url: &str, cookie: &str) -> Response {
    stranger(Method::GET, url).header("cookie", cookie).send().await.unwrap()
}

/// The button on a sign-in link's page.
async fn press(link: &str) -> Response {
    let (address, form) = link.split_once('?').unwrap();
    let request = stranger(Method::POST, address).header("sec-fetch-site", "same-origin");
    request
        .header("content-type", "application/x-www-form-urlencoded")
        .body(form.to_owned())
        .send()
        .await
        .unwrap()
}

async fn is_signed_in(server: &Server, cookie: &str) -> bool {
    visit(&format!("{}/api/v1/graph", server.url), cookie).await.status() == 200
}

#[tokio::test]
async fn the_first_link_works_once_and_other_sites_cannot_use_its_session() {
    let (usedby, server) = served().await;
    let link = server.sign_in_link().await;
    assert!(!is_signed_in(&server, &format!("usedby_session={}", link.split('=').nth(1).unwrap())).await);
    for method in [Method::HEAD, Method::GET] {
        let preview = stranger(method, &link).send().await.unwrap();
        assert_eq!((preview.status().as_u16(), cookie(&preview, "usedby_session")), (200, None));
    }
    let session = cookie(&press(&link).await, "usedby_session").unwrap();
    assert!(is_signed_in(&server, &session).await);
    assert_eq!(press(&link).await.status(), 401);

    let post = async |path: &str, (name, value): (&str, &str)| {
        let request = stranger(Method::POST, &format!("{}{path}", server.url)).header("cookie", &session);
        request.header(name, value).send().await.unwrap().status()
    };
    for path in ["/api/v1/repositories/1/rescan", "/auth/sign-out"] {
        for foreign in [("origin", "http://127.0.0.1:1"), ("sec-fetch-site", "same-site"), ("accept", "*/*")]
        {
            assert_eq!(post(path, foreign).await, 403, "{path} {foreign:?}");
        }
        assert!(post(path, ("origin", &server.url)).await.as_u16() < 400);
    }
    assert!(!is_signed_in(&server, &session).await);
    let another = usedby.try_run(&["keys", "link"]).await.stdout;
    assert!(another.starts_with(&server.url), "{another}");
    assert!(cookie(&press(another.trim()).await, "usedby_session").is_some());

    let mut again = usedby.serve(&["--role", "api"]).await;
    again.end_with(usedby_tests::install::Signal::TERM).await;
    assert!(!again.log().contains("auth/link"));
}

#[tokio::test]
async fn a_session_ends_with_its_key() {
    let (usedby, server) = served().await;
    let key = Client::new(&usedby, &server, "read").await.key;
    let form = stranger(Method::POST, &format!("{}/auth/sign-in", server.url))
        .header("origin", &server.url)
        .header("content-type", "application/x-www-form-urlencoded");
    let answer = form.body(format!("key={key}&next=//other.test")).send().await.unwrap();
    assert_eq!(header(&answer, "location"), "/");
    let session = cookie(&answer, "usedby_session").unwrap();
    assert!(is_signed_in(&server, &session).await);
    usedby.run(&["keys", "revoke", "read"]).await;
    assert!(!is_signed_in(&server, &session).await);
}

/// Goes to the forge and back, with the parameter `spoiled` changed on the way. Gives the session's cookie.
async fn journey(
    server: &Server,
    forge: &FakeForge,
    person: &Person,
    earlier: &str,
    spoiled: &str,
) -> String {
    let kind = forge.host().split('.').next().unwrap().to_owned();
    let start =
        visit(&format!("{}/auth/{kind}?next=/graph&host={}", server.url, forge.host()), earlier).await;
    assert_says(header(&start, "set-cookie"), &["Secure"]);
    let page = header(&start, "location").replace(&format!("&{spoiled}="), &format!("&{spoiled}=x"));
    let back = forge.authorize(person, &page).to_string();
    let back = back.strip_prefix("https://usedby.acme.test").unwrap();
    assert!(back.starts_with(&format!("/auth/{kind}/callback?")), "{back}");
    let cookies = format!("{earlier}; {}", cookie(&start, "usedby_sign_in").unwrap());
    let arrival = visit(&format!("{}{back}", server.url), &cookies).await;
    let session = cookie(&arrival, "usedby_session");
    assert_eq!(header(&arrival, "location") == "/graph", session.is_some());
    session.unwrap_or_default()
}

pub async fn sign_in(server: &Server, forge: &FakeForge, person: &Person) -> String {
    journey(server, forge, person, "", "nothing").await
}

/// The repositories that a session sees, or the status of the refusal.
async fn seen(server: &Server, session: &str) -> Result<Vec<String>, u16> {
    let response = visit(&format!("{}/api/v1/repositories", server.url), session).await;
    let response = response.error_for_status().map_err(|error| error.status().unwrap().as_u16())?;
    Ok(columns(&response.json::<Value>().await.unwrap(), "name"))
}

async fn with_sign_in(kind: Kind, access: &str) -> (Org, Server) {
    let org = Org::new(kind).await;
    org.forge.allow_sign_in();
    org.app.commit(&[("main.tf", &org.using_vpc("v1.0.0")), ("run.py", "def start(): pass\n")]);
    org.configure(&format!("{PUBLIC_URL}\naccess: {{{access}}}"), "batch_window: 0s", "");
    let server = org.serve(2).await;
    (org, server)
}

#[tokio::test]
async fn only_members_sign_in_with_a_forge() {
    for kind in [Kind::Github, Kind::Gitlab] {
        let (org, server) = with_sign_in(kind, "").await;
        for (membership, spoiled, is_admitted) in [
            (Membership::Active, "nothing", true),
            (Membership::Invited, "nothing", false),
            (Membership::Absent, "nothing", false),
            (Membership::Active, "state", false),
            (Membership::Active, "code_challenge", false),
        ] {
            let person = Person { membership, ..Person::member(1, "reader", &[&org.vpc]) };
            let session = journey(&server, &org.forge, &person, "", spoiled).await;
            assert_eq!(
                is_signed_in(&server, &session).await,
                is_admitted,
                "{kind:?} {membership:?} {spoiled}"
            );
        }
    }
}

#[tokio::test]
async fn a_session_follows_what_the_forge_lets_its_account_read() {
    for kind in [Kind::Github, Kind::Gitlab] {
        let (org, server) = with_sign_in(kind, "refresh_interval: 1s").await;
        let name = |repo: &str| format!("{}/acme/{repo}", org.forge.host());
        let becomes = async |session: &str, expected: Result<Vec<String>, u16>| {
            let is_so = async || (seen(&server, session).await == expected).then_some(());
            eventually(&format!("{expected:?}"), is_so).await
        };
        let mut person = Person::member(1, "reader", &[&org.vpc]);
        person.roles.extend((kind == Kind::Gitlab).then_some((org.app.id, GUEST)));
        let session = sign_in(&server, &org.forge, &person).await;
        assert_eq!(seen(&server, &session).await, Ok(vec![name("vpc")]));

        // Their old login passes to someone else.
        org.forge.set_page_size(1);
        let successor = Person::member(2, "reader", &[&org.vpc, &org.app]);
        let other = sign_in(&server, &org.forge, &successor).await;
        org.forge.set_person(&Person::member(1, "renamed", &[&org.app]));
        becomes(&session, Ok(vec![name("app")])).await;
        assert_eq!(seen(&server, &other).await, Ok(vec![name("app"), name("vpc")]));

        // A forge that does not answer vouches for nobody, and signs nobody out.
        org.forge.fail_api(usedby_tests::forge::ApiFault::Status(400));
        becomes(&session, Err(503)).await;
        org.forge.restore_api();
        becomes(&session, Ok(vec![name("app")])).await;

        org.forge.set_person(&Person { membership: Membership::Absent, ..person });
        org.forge.set_person(&Person { has_revoked_token: true, ..successor });
        becomes(&session, Err(401)).await;
        becomes(&other, Err(401)).await;
    }
}

#[tokio::test]
async fn a_forge_shows_nothing_private_until_one_signs_in_there() {
    let org = Org::new(Kind::Github).await;
    let lab = FakeForge::start_as(Kind::Gitlab, "gitlab.acme.test", "acme").await;
    let (inner, walled) = (lab.create("inner"), lab.create("walled"));
    // The same id as `vpc` has on its own forge.
    assert_eq!(inner.id, org.vpc.id);
    for repo in [&inner, &walled] {
        repo.commit(&[("README.md", "")]);
    }
    lab.make_public(&walled);
    org.forge.make_public(&org.app);
    org.forge.allow_sign_in();
    lab.allow_sign_in();
    let forges = [org.forge.settings_yaml(), lab.settings_yaml()].join(", ");
    org.usedby.settings(format!("{PUBLIC_URL}\nforges: [{forges}]"));
    let server = org.serve(4).await;
    let names = async |session: &str| seen(&server, session).await.unwrap().join(" ");

    let first = sign_in(&server, &org.forge, &Person::member(1, "reader", &[&org.vpc])).await;
    assert_eq!(names(&first).await, "github.com/acme/app github.com/acme/vpc");
    let there = Person::member(1, "reader", &[&inner]);
    let only_there = sign_in(&server, &lab, &there).await;
    let on_gitlab = "gitlab.acme.test/acme/inner gitlab.acme.test/acme/walled";
    assert_eq!(names(&only_there).await, format!("github.com/acme/app {on_gitlab}"));
    let both = journey(&server, &lab, &there, &first, "nothing").await;
    assert_eq!(names(&both).await, format!("github.com/acme/app github.com/acme/vpc {on_gitlab}"));
    assert!(!is_signed_in(&server, &first).await);
    assert!(!server.log().contains(&there.token()));
}

#[tokio::test]
async fn an_open_graph_shows_names_and_no_source_code() {
    let (org, server) = with_sign_in(Kind::Github, "open_graph: true").await;
    org.usedby.run(&["code", "overview", "--repo", "app"]).await;
    for (reads, sees_code) in [(&org.vpc, false), (&org.app, true)] {
        let session = sign_in(&server, &org.forge, &Person::member(1, "reader", &[reads])).await;
        assert_eq!(seen(&server, &session).await.unwrap().len(), 2);
        for path in ["/api/v1/query/code/overview?repo=app", "/repository/code?name=app"] {
            let text = visit(&format!("{}{path}", server.url), &session).await.text().await.unwrap();
            assert_eq!(text.contains("run.py"), sees_code, "{path}: {text}");
        }
    }
}

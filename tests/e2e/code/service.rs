//! Code that a worker reads from a forge.

use reqwest::Method;
use usedby_tests::forge::Kind;
use usedby_tests::wait::eventually;

use super::{APP, fill_shop};
use crate::api::Client;
use crate::support::{Org, assert_says, columns};

#[tokio::test]
async fn an_idle_worker_reads_code_from_the_forge_and_keeps_up_with_pushes() {
    let mut org = Org::new(Kind::Github).await;
    let shop = org.forge.create("shop");
    fill_shop(&shop);
    org.app.commit(APP);
    let server = org.serve(3).await;
    let client = Client::new(&org.usedby, &server, "read").await;
    let route = "/query/code/context?repo=shop&targets=tax.py&targets=Cart";
    let (status, unread) = client.refusal(Method::GET, route).await;
    assert_eq!(status, 404);
    assert_says(&unread.to_string(), &["has not been read yet"]);

    let _reader = org.usedby.serve(&["--role", "worker", "--code-interval", "100ms"]).await;
    let answer_at = async |commit: String| {
        let ask = async || {
            let answer: serde_json::Value = client.send(Method::GET, route).await.json().await.unwrap();
            let is_crossed = answer["targets"][1]["consumers"]["total"] == 1;
            (answer["freshness"]["commit"] == *commit && is_crossed).then_some(answer)
        };
        eventually("the code of both repositories", ask).await
    };
    // The move was made with an edit, so following it took blobs that the clone had to fetch.
    assert_eq!(
        columns(&answer_at(shop.head()).await["targets"][0]["co_changes"]["items"], "file"),
        ["docs/tax.md"]
    );
    let id = &client.get("/repositories/lookup?full_path=acme/shop").await["id"];
    let ownership = &client.get(&format!("/repositories/{id}/context")).await["ownership"];
    assert_eq!(columns(&ownership["contributors"]["items"], "name"), ["ada", "bob"]);
    assert_eq!((&ownership["bus_factor"], &ownership["is_thin"]), (&1.into(), &true.into()));

    let pushed = shop.commit(&[("shop/sale.py", "from . import tax\n")]);
    org.push(&server, &shop).await;
    assert_eq!(answer_at(pushed).await["targets"][0]["imported_by"]["total"], 2);

    let args = ["code", "risk", "tax.py", "--repo", "shop"];
    let local = org.usedby.run(&args).await.stdout;
    org.usedby.ask_server(&server.url, &client.key);
    assert_eq!(org.usedby.run(&args).await.stdout, local);
    assert_says(&local, &["it reaches 1 other repository", "tests/test_cart.py"]);
}

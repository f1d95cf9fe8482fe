//! A library takes the way that every artifact takes.

use super::{Files, Scene};
use crate::api::Client;
use crate::support::{assert_says, columns};

const CODE: &str = "def slug(text): pass\ndef trim(text): pass\ndef idle(): pass\n";
const LIBRARY: Files = &[
    ("pyproject.toml", "[project]\nname = 'acme-text'\n[project.optional-dependencies]\nfast = []"),
    ("acme_text/__init__.py", CODE),
];
const NEEDS: &str = "acme-text[fast]==1.0.0";

#[tokio::test]
async fn what_if_upgrades_and_the_page_know_its_exports() {
    let blog = [
        ("requirements.txt", NEEDS),
        ("CODEOWNERS", "/urls.py @acme/web"),
        ("urls.py", "from acme_text import slug\nslug('a')"),
    ];
    let wiki =
        [("requirements.txt", "acme-text==1.0.0"), ("page.py", "import acme_text\nacme_text.trim('a')")];
    let scene = Scene::new(("text", LIBRARY), &[("blog", &blog), ("wiki", &wiki)]).await;
    let server = scene.usedby.serve(&[]).await;
    let client = Client::new(&scene.usedby, &server, "read").await;
    for (change, expected) in [
        ("remove=slug", r#"github.com/acme/blog urls.py 1 ["@acme/web"]"#),
        ("remove=extra.fast", "github.com/acme/blog requirements.txt 1 []"),
        ("require=trim.width", "github.com/acme/wiki page.py 2 []"),
    ] {
        let answer = client.get(&format!("/query/what-if?target=acme-text&{change}")).await;
        assert_eq!(columns(&answer["breaks"], "repo file line owners"), [expected], "{change}");
        assert_eq!(answer["consumers"]["safe"], 1, "{answer}");
    }
    let id = client.get("/artifacts?q=text").await[0]["id"].take();
    let members = client.get(&format!("/artifacts/{}/interface", id.as_str().unwrap())).await;
    assert_eq!(
        columns(&members, "name uses"),
        ["acme_text.slug 2", "acme_text.trim 1", "acme_text.idle 0", "fast 1"]
    );
    assert_eq!(columns(&members[0]["lines"], "file line"), ["urls.py 1", "urls.py 2"]);

    scene.provider.commit(&[("acme_text/__init__.py", &CODE.replace("slug", "slugify"))]);
    scene.provider.tag("v2.0.0");
    scene.usedby.run(&["scan", "code"]).await;
    let said = scene.usedby.run(&["upgrade-check", "acme-text", "--to", "2.0.0"]).await.stdout;
    assert_says(&said, &["Must change", "urls.py:1", "1 ready"]);
}

#[tokio::test]
async fn each_project_of_a_repository_answers_for_its_own_files() {
    let user = "from acme_text import slug";
    let both = [
        ("old/requirements.txt", "acme-text==1.0.0"),
        ("old/a.py", user),
        ("new/requirements.txt", "acme-text>=1"),
        ("new/a.py", user),
    ];
    let notebook = [
        ("requirements.txt", NEEDS),
        ("a.ipynb", r#"{"source": ["import acme_text; acme_text.slug('a')"]}"#),
    ];
    let scene = Scene::new(("text", LIBRARY), &[("both", &both), ("notebook", &notebook)]).await;
    scene.provider.write("acme_text/__init__.py", CODE.replace("def slug(text): pass\n", ""));
    let answer = scene.check(&[]).await.1;
    assert_eq!(columns(&answer["breaks"], "file when"), ["new/a.py next-release", "old/a.py on-upgrade"]);
    assert_eq!(columns(&answer["unknown"], "file"), ["a.ipynb"]);
}

//! Without a lockfile, a consumer can still overrule what an artifact brings.

use usedby_tests::install::Install;

use super::exposure;
use crate::support::{columns, install};

/// Those that get it through another repository. A `?` marks the undetermined.
async fn reached(usedby: &Install, target: &str, version: &str) -> Vec<String> {
    let answer = exposure(usedby, target, version).await;
    let names = |list: &str, mark: &str| {
        let through = columns(&answer[list], "repo how")
            .into_iter()
            .filter_map(|it| Some(it.strip_suffix(" through")?.replace("github.com/acme/", mark)));
        Vec::from_iter(through)
    };
    [names("exposed", ""), names("undetermined", "?")].concat()
}

#[tokio::test]
async fn a_complete_go_mod_has_the_last_word() {
    let usedby = install().await;
    let go_mod = |name: &str, go: &str, required: &str| {
        usedby
            .clone_of(
                name,
                &[("go.mod", &format!("module github.com/acme/{name}\ngo {go}\nrequire (\n{required}\n)\n"))],
            )
            .tag("v1.0.0");
    };
    go_mod("lib", "1.21", "h.test/evil v1.0.0");
    let tidy = "github.com/acme/lib v1.0.0\nh.test/other v1.0.0 // indirect";
    go_mod("pruned", "1.17", tidy);
    go_mod("old", "1.16", tidy);
    go_mod("beyond", "1.16", "github.com/acme/pruned v1.0.0");
    usedby.run(&["scan", "code"]).await;
    assert_eq!(reached(&usedby, "h.test/evil", "1").await, ["old"]);
}

#[tokio::test]
async fn maven_takes_the_nearest_version_and_a_child_inherits_all_of_its_parent() {
    let usedby = install().await;
    let named = |name: &str, version: &str| {
        format!("<groupId>g</groupId><artifactId>{name}</artifactId><version>{version}</version>")
    };
    let project = |name: &str, rest: &str, needs: &[String]| {
        let needs = String::from_iter(needs.iter().map(|it| format!("<dependency>{it}</dependency>\n")));
        let pom = format!(
            "<project>{}{rest}<dependencies>\n{needs}</dependencies></project>",
            named(name, "1.0.0")
        );
        usedby.clone_of(name, &[("pom.xml", &pom)]).tag("v1.0.0");
    };
    let properties = |version| format!("<properties><log.version>{version}</log.version></properties>");
    project(
        "base",
        &properties("2.14.0"),
        &[named("log", "${log.version}"), named("junit", "4.0.0") + "<scope>test</scope>"],
    );
    project("user", "", &[named("base", "1.0.0")]);
    project("nearer", "", &[named("base", "1.0.0"), named("log", "2.17.0")]);
    let parent = format!("<parent>{}</parent>", named("base", "1.0.0"));
    project("child", &parent, &[]);
    project("chooser", &(parent + &properties("2.17.0")), &[]);
    usedby.run(&["scan", "code"]).await;
    assert_eq!(reached(&usedby, "g:log", "2.14").await, ["child", "user", "?chooser"]);
    assert_eq!(reached(&usedby, "g:log", "2.17").await, ["?chooser"]);
    assert_eq!(reached(&usedby, "g:junit", "4").await, ["child", "?chooser"]);
}

#[tokio::test]
async fn overrides_of_npm_kustomize_and_helm_count() {
    let usedby = install().await;
    let provided = [
        ("package.json", r#"{"name": "lib", "dependencies": {"evil": "1.0.0"}}"#),
        ("base/kustomization.yaml", "resources: [pod.yaml]"),
        ("base/pod.yaml", "apiVersion: v1\nkind: Pod\nspec:\n  containers:\n  - image: corp/a:1.0.0"),
        ("web/Chart.yaml", "name: web\nversion: 1.0.0"),
        ("web/values.yaml", "image: {repository: corp/b, tag: 1.0.0}"),
    ];
    usedby.clone_of("lib", &provided).tag("v1.0.0");
    for (name, npm, kustomize, values) in [
        ("plain", "", "", "web: {replicas: 2}"),
        (
            "fixed",
            r#", "overrides": {"evil": "2.0.0"}"#,
            "images: [{name: corp/a, newTag: 2.0.0}]",
            "web: {image: {tag: 2.0.0}}",
        ),
    ] {
        let files = [
            ("package.json", &*format!(r#"{{"dependencies": {{"lib": "1.0.0"}}{npm}}}"#)),
            (
                "k/kustomization.yaml",
                &format!("resources: [https://github.com/acme/lib//base?ref=v1.0.0]\n{kustomize}"),
            ),
            (
                "c/Chart.yaml",
                "name: c\ndependencies: [{name: web, version: 1.0.0, repository: 'https://charts.acme.test'}]",
            ),
            ("c/values.yaml", values),
        ];
        usedby.clone_of(name, &files);
    }
    usedby.run(&["scan", "code"]).await;
    assert_eq!(reached(&usedby, "evil", "1").await, ["plain"]);
    assert_eq!(reached(&usedby, "corp/a", "1").await, ["plain"]);
    assert_eq!(reached(&usedby, "corp/b", "1").await, ["plain", "?fixed"]);
    assert_eq!(reached(&usedby, "corp/b", "2").await, ["?fixed"]);
}

#[tokio::test]
async fn what_is_excluded_optional_or_private_does_not_arrive() {
    let usedby = install().await;
    let named =
        |name: &str| format!("<groupId>g</groupId><artifactId>{name}</artifactId><version>1.0.0</version>");
    let pom = |name: &str, needs: &[(&str, &str)]| {
        let need = |(name, rest): &(&str, &str)| format!("<dependency>{}{rest}</dependency>\n", named(name));
        format!(
            "<project>{}<dependencies>\n{}</dependencies></project>",
            named(name),
            String::from_iter(needs.iter().map(need))
        )
    };
    let without = |name| {
        format!(
            "<exclusions><exclusion><groupId>g</groupId><artifactId>{name}</artifactId></exclusion></exclusions>"
        )
    };
    let package =
        |name: &str, rest: &str| format!("<PackageReference Include='{name}' Version='1.0.0' {rest}/>\n");
    let project = |items: &str| format!("<Project><ItemGroup>\n{items}</ItemGroup></Project>");
    let setup = "from setuptools import setup\nsetup(name='lib', tests_require=['probe==1'],\n\
                 extras_require={'Fast_IO': ['turbo==1'], 'docs': []})";
    let lib = [
        ("pom.xml", &*pom("lib", &[("log", ""), ("spare", "<optional>true</optional>")])),
        ("setup.py", setup),
        ("Lib.csproj", &project(&(package("Kept", "") + &package("Analyzer", "PrivateAssets='All'")))),
    ];
    usedby.clone_of("lib", &lib).tag("v1.0.0");
    for (name, exclusion, extras) in [
        ("plain", String::new(), ""),
        ("exact", without("log"), "[fast-io]"),
        ("wild", without("*"), "[docs]"),
    ] {
        let files = [
            ("pom.xml", &*pom(name, &[("lib", &exclusion)])),
            ("requirements.txt", &format!("lib{extras}==1.0.0")),
            (&format!("{name}.csproj"), &project(&package("Lib", ""))),
        ];
        usedby.clone_of(name, &files);
    }
    usedby.run(&["scan", "code"]).await;
    assert_eq!(reached(&usedby, "g:log", "1").await, ["plain"]);
    assert_eq!(reached(&usedby, "turbo", "1").await, ["exact", "?wild"]);
    assert_eq!(reached(&usedby, "Kept", "1").await, ["exact", "plain", "wild"]);
    for unreached in ["g:spare", "probe", "Analyzer"] {
        assert_eq!(reached(&usedby, unreached, "1").await, [""; 0], "{unreached}");
    }
}

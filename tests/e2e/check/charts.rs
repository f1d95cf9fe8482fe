//! Helm charts. Where a parent chart is the consumer, Helm itself says whether the verdict is right.

use super::{Files, Scene};
use crate::api::Client;
use crate::support::{assert_says, columns};
use crate::tools;

const MANIFEST: (&str, &str) = ("Chart.yaml", "apiVersion: v2\nname: web\nversion: 1.0.0\n");
const DEFAULTS: &str = "size: 1\nimage: nginx\nlimits: {cpu: 1}\ntls: {enabled: false}\nport: 80\n";
const MAIN: &str = "templates/main.yaml";
const TEMPLATE: &str = "size: {{ .Values.size }}\nimage: {{ .Values.image }}\nlimits: {{ toJson .Values.limits }}\n\
                        {{ with .Values.probe }}probe: {{ .path }}{{ end }}\nport: {{ .Values.port }}\n";
const HELPERS: (&str, &str) = ("templates/_helpers.tpl", "{{ define \"web.name\" }}web{{ end }}");
const CHART: Files = &[MANIFEST, ("values.yaml", DEFAULTS), (MAIN, TEMPLATE), HELPERS];
const PARENT: (&str, &str) = (
    "Chart.yaml",
    "apiVersion: v2\nname: shop\nversion: 0.1.0\ndependencies:\n- {name: web, alias: front, version: ^1, repository: 'https://charts.acme.test'}\n",
);

#[tokio::test]
async fn a_verdict_on_a_parent_chart_agrees_with_helm() {
    let values =
        "size: 9\nfront:\n  size: 3\n  image: own\n  limits: {memory: 2}\n  probe: {path: /up}\n  port: 80\n";
    let parent =
        [PARENT, ("values.yaml", values), ("templates/own.yaml", "name: {{ include \"web.name\" . }}\n")];
    let scene = Scene::new(("web", CHART), &[("shop", &parent)]).await;
    let shop = scene.usedby.path().join("code/shop");
    std::fs::create_dir(shop.join("charts")).unwrap();
    let render = async || {
        let copy = format!("{}/charts/web", shop.display());
        tools::run(
            &[
                "sh",
                "-c",
                "rm -rf \"$2\" && cp -r \"$1\" \"$2\" && rm -rf \"$2/.git\"",
                "-",
                scene.provider.path().to_str().unwrap(),
                &copy,
            ],
            "",
        )
        .await;
        tools::try_run(&["helm", "template", shop.to_str().unwrap()], "").await
    };
    let before = render().await;
    assert_eq!(before.code, 0, "{before:?}");

    let (edited, added) =
        (|old, new| (MAIN, TEMPLATE.replace(old, new)), |text: &str| (MAIN, format!("{TEMPLATE}{text}")));
    let (defaults, schema) = (
        |old, new| ("values.yaml", DEFAULTS.replace(old, new)),
        |text: &str| ("values.schema.json", text.to_owned()),
    );
    for (files, expected) in [
        (
            vec![edited(".size", ".count"), defaults("size", "count")],
            "shop values.yaml 3 sets value `size`, which the chart no longer reads, perhaps renamed to `count`",
        ),
        (
            vec![edited(".path", ".url")],
            "shop values.yaml 6 sets value `probe.path`, which the chart no longer reads, perhaps renamed to `probe.url`",
        ),
        (
            vec![edited("toJson .Values.limits", ".Values.limits.cpu")],
            "shop values.yaml 5 sets value `limits.memory`, which the chart no longer reads, perhaps renamed to `limits.cpu`",
        ),
        (
            vec![edited(".image }}", ".image.name }}"), defaults("nginx", "{name: nginx}")],
            "shop values.yaml 4 sets value `image` to a scalar, and it is now a map",
        ),
        (
            vec![added("{{ $_ := required \"\" .Values.zone }}")],
            "shop Chart.yaml 5 omits value `zone`, which is now required",
        ),
        (
            vec![added("{{ if .Values.pdb.on }}a: 1{{ end }}")],
            "shop Chart.yaml 5 omits value `pdb`, which is now required",
        ),
        (
            vec![(HELPERS.0, HELPERS.1.replace("name", "title"))],
            "shop templates/own.yaml 1 includes template `web.name`, which is removed",
        ),
        (
            vec![schema(r#"{"properties": {"size": {"enum": [1, 2]}}}"#)],
            "shop values.yaml 3 sets value `size` to what `values.schema.json` now refuses",
        ),
        (
            vec![schema(
                r#"{"properties": {"limits": {"additionalProperties": false, "properties": {"cpu": {}}}}}"#,
            )],
            "shop values.yaml 5 sets value `limits.memory` to what `values.schema.json` now refuses",
        ),
        (
            vec![schema(r#"{"required": ["zone", "size"]}"#)],
            "shop Chart.yaml 5 omits value `zone`, which is now required",
        ),
        (
            vec![schema(r#"{"properties": {"size": {"maximum": 2}}}"#)],
            "? shop values.yaml 3 sets value `size`, for which `values.schema.json` changes",
        ),
        (
            vec![defaults("cpu: 1", "cpu: 2")],
            "? shop Chart.yaml 5 leaves value `limits.cpu` at its default, which changes",
        ),
        (
            vec![added("{{ if gt .Values.size 2.0 }}{{ fail \"no\" }}{{ end }}")],
            "? shop Chart.yaml 5 the chart has a new `fail`, whose condition it may meet",
        ),
        (vec![defaults("size: 1", "size: 2 # more"), (MANIFEST.0, MANIFEST.1.replace("1.0.0", "1.1.0"))], ""),
        (vec![defaults("tls: {enabled: false}", "")], ""),
        (vec![edited(".port", ".listen"), defaults("port", "listen")], ""),
        (vec![added("{{ if .Values.tls.enabled }}{{ required \"\" .Values.tls.key }}{{ end }}")], ""),
        (vec![edited(".Values.size", "(index .Values \"size\")")], ""),
        (vec![schema(r#"{"properties": {"size": {"type": "integer"}, "image": {"type": "string"}}}"#)], ""),
    ] {
        let files = Vec::from_iter(files.iter().map(|(path, text)| (*path, text.as_str())));
        assert_eq!(scene.after(&files).await.join("\n"), expected, "{files:?}");
        let after = render().await;
        assert_eq!(
            after.code == 0 && after.stdout.trim() == before.stdout.trim(),
            expected.is_empty(),
            "{files:?}: {after:?}"
        );
    }
}

#[tokio::test]
async fn every_way_to_install_a_chart_has_its_values_read() {
    let repository = "'https://charts.acme.test'";
    let release = |rest: &str| {
        format!(
            "apiVersion: helm.toolkit.fluxcd.io/v2\nkind: HelmRelease\nmetadata: {{name: a}}\nspec:\n{rest}"
        )
    };
    let base = release("  chart: {spec: {chart: web, sourceRef: {name: acme}}}\n");
    let application = format!(
        "apiVersion: argoproj.io/v1alpha1\nkind: Application\nspec:\n  sources:\n  - {{repoURL: 'https://github.com/acme/argo.git', ref: own}}\n  \
         - repoURL: {repository}\n    chart: web\n    helm:\n      valueFiles: [$own/prod.yaml]\n      parameters: [{{name: size, value: '2'}}]\n      \
         values: |\n        image: a\n        size: 2\n"
    );
    let helmfile = format!(
        "repositories: [{{name: acme, url: {repository}}}]\nreleases:\n- chart: acme/web\n  values: [a.yaml.gotmpl]\n  set: [{{name: size, value: 2}}]\n"
    );
    let terraform = "resource \"helm_release\" \"a\" {\n  repository = \"https://charts.acme.test\"\n  chart = \"web\"\n  \
                     values = [file(\"${path.module}/a.yaml\")]\n  set {\n    name = \"size\"\n    value = 2\n  }\n}\n";
    let kustomization =
        format!("helmCharts:\n- {{name: web, repo: {repository}, valuesInline: {{size: 2}}}}");
    let consumers: &[(&str, Files)] = &[
        ("argo", &[("app.yaml", &application), ("prod.yaml", "size: 2")]),
        ("flux", &[("base/a.yaml", &base), ("prod/a.yaml", &release("  values: {size: 2}"))]),
        ("helmfile", &[("helmfile.yaml", &helmfile), ("a.yaml.gotmpl", "size: {{ .Values.n }}")]),
        ("kustomize", &[("kustomization.yaml", &kustomization)]),
        ("other", &[("a.yaml", &(base.clone() + "  values: {image: a}"))]),
        ("parent", &[PARENT, ("values.yaml", "size: 2"), ("values-prod.yaml", "front:\n  size: 2")]),
        ("secret", &[("a.yaml", &(base.clone() + "  valuesFrom: [{kind: Secret, name: a}]"))]),
        ("terraform", &[("main.tf", terraform), ("a.yaml", "size: 2")]),
    ];
    let scene = Scene::new(("web", CHART), consumers).await;
    let found = scene.after(&[(MAIN, &TEMPLATE.replace("{{ .Values.size }}", "1"))]).await;
    assert_eq!(
        Vec::from_iter(
            found.iter().map(|it| it.trim_end_matches(" sets value `size`, which the chart no longer reads"))
        ),
        [
            "argo app.yaml 10",
            "argo app.yaml 13",
            "argo prod.yaml 1",
            "flux prod/a.yaml 5",
            "helmfile a.yaml.gotmpl 1",
            "helmfile helmfile.yaml 5",
            "kustomize kustomization.yaml 2",
            "parent values-prod.yaml 2",
            "terraform a.yaml 1",
            "terraform main.tf 6",
            "? secret a.yaml 5 value `size` is no longer read, and it takes values from a ConfigMap or a Secret",
        ]
    );

    let server = scene.usedby.serve(&[]).await;
    let client = Client::new(&scene.usedby, &server, "read").await;
    assert_eq!(
        columns(&client.get("/query/what-if?target=web&remove=image").await["breaks"], "repo line"),
        ["github.com/acme/argo 12", "github.com/acme/other 6"]
    );
    let id = client.get("/artifacts?q=web").await[0]["id"].take();
    let members = client.get(&format!("/artifacts/{}/interface", id.as_str().unwrap())).await;
    assert_eq!(
        columns(&members, "name uses"),
        ["size 10", "image 2", "limits 0", "port 0", "probe.path 0", "tls.enabled 0"]
    );

    scene.provider.commit(&[]);
    scene.provider.tag("v2.0.0");
    scene.usedby.run(&["scan", "code"]).await;
    let said = scene.usedby.run(&["upgrade-check", "web", "--to", "2.0.0"]).await.stdout;
    assert_says(&said, &["Must change", "values-prod.yaml:2"]);
}

#[tokio::test]
async fn a_copy_of_a_default_that_moves_with_it_is_no_break() {
    let (defaults, template) = ("hosts: [a.test]", "hosts: {{ toJson .Values.hosts }}");
    let [copy, own] = ["a.test", "b.test"].map(|host| format!("front: {{hosts: [{host}]}}"));
    let consumers: &[(&str, Files)] =
        &[("copy", &[PARENT, ("values.yaml", &copy)]), ("own", &[PARENT, ("values.yaml", &own)])];
    let scene =
        Scene::new(("web", &[MANIFEST, ("values.yaml", defaults), (MAIN, template)]), consumers).await;
    let found = scene
        .after(&[
            ("values.yaml", &defaults.replace("hosts", "names")),
            (MAIN, &template.replace(".hosts", ".names")),
        ])
        .await;
    assert_eq!(Vec::from_iter(found.iter().filter_map(|it| it.split(" values").next())), ["own", "? copy"]);
}

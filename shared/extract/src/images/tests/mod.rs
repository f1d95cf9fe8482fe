mod pushed;

use usedby_model::Kind;

use crate::Format;
use crate::tests::{check, extract};

#[track_caller]
fn check_dockerfile(text: &str, expected: &str) {
    check(&[("Dockerfile", text)], &expected.replace("D:", "Dockerfile:"));
}

#[test]
fn files_go_by_their_usual_names() {
    for name in ["a/Containerfile", "Dockerfile.go", "Dockerfile-dev", "api.dockerfile", "TestDockerfile"] {
        assert_eq!(Format::of(name), Some(Format::Dockerfile), "{name}");
    }
    for name in ["dockerfile.go", "Dockerfile.dockerignore", "Dockerfile.md", "dockerfiles/run.sh"] {
        assert_eq!(Format::of(name), None, "{name}");
    }
    assert_eq!(Format::of("roles/a/tasks/docker-compose.yml"), Some(Format::Yaml));
    check(
        &[
            ("Dockerfile.py", "import os\nfrom a import b\n"),
            ("make-dockerfile", "echo FROM a"),
            ("Dockerfile.part", "ENV A=1\nRUN b"),
        ],
        "",
    );
}

#[test]
fn from_sees_only_the_arguments_before_the_first_stage() {
    check_dockerfile(
        "ARG HUB=hub.test:5000 TAG=\"1.10\"
ARG BASE=${HUB}/os/base
ARG EMPTY=\"\"
ARG OPEN
FROM --platform=$BUILDPLATFORM $BASE:${TAG} AS one
ARG TAG=2
from ${EMPTY}corp/a:$TAG${OPEN:+-slim}
FROM ${OPEN:-corp}/b:${EMPTY:-3}@sha256:ab
FROM ${OPEN}/c
FROM corp/d:${OPEN}",
        "D:5 named image:hub.test/os/base @1.10
         D:7 named image:docker.io/corp/a @1.10
         D:8 named image:docker.io/corp/b @3 sha256:ab
         D:9 unresolved: a variable decides its name
         D:10 named image:docker.io/corp/d @${OPEN}",
    );
}

#[test]
fn stages_are_not_images() {
    check_dockerfile(
        "FROM node AS node
FROM node AS Build-arm64
FROM build-${TARGETARCH}
FROM scratch
COPY --from=0 /a /a
COPY --from=build-arm64 /a /a
COPY --chown=1 --from=corp/tool:1 /a /a
RUN --mount=type=cache,target=/c \\
    --mount=type=bind,from=corp/data:2,target=/d cp --from=x y
ONBUILD COPY --from=composer /a /a
COPY --from=out_dir /a /a",
        "D:1 named image:docker.io/node
         D:7 named image:docker.io/corp/tool @1
         D:9 named image:docker.io/corp/data @2
         D:10 named image:docker.io/composer",
    );
}

#[test]
fn scripts_hold_no_instructions() {
    check_dockerfile(
        "FROM \\\n  # why\n\n  a:1\nRUN <<ONE cat - <<-'TWO'\nfrom b\nONE\nFROM c\n\tTWO\n\
         RUN echo \"<<NO\" $((1 << 2)) \\ \nFROM d\nFROM e # last",
        "D:4 named image:docker.io/a @1\nD:12 named image:docker.io/e",
    );
    check_dockerfile(
        "# escape=`\nFROM a\nWORKDIR C:\\\nFROM b\nRUN x `\nFROM c",
        "D:2 named image:docker.io/a\nD:4 named image:docker.io/b",
    );
}

#[test]
fn a_broken_dockerfile_is_incomplete() {
    check_dockerfile("ARG a\nRUN b", "error D:1 the Dockerfile has no `FROM`\nincomplete Dockerfile");
    check_dockerfile(
        "FROM a\nRUN <<END\nFROM b",
        "D:1 named image:docker.io/a
         D:3 named image:docker.io/b
         error D:2 the here-document never ends
         incomplete Dockerfile",
    );
}

#[test]
fn compose_services_use_the_images_that_they_do_not_build() {
    let text = "x-base: &base
  image: corp/job:${JOB:-1}
services:
  one: {<<: *base}
  two: {<<: *base, ports: !reset []}
  db: {image: 'postgres:${DB:-15}'}
  web:
    image: corp/web
    build: {context: ., additional_contexts: {base: 'docker-image://corp/os:3'}}
  again: {image: 'corp/web:latest'}
  open: {image: '${IMAGE:?set it}'}";
    check(
        &[
            ("a/docker-compose.ci.yml", text),
            ("a/.env", "# x\nexport DB=\"16\" # new\n"),
            ("stack.yml", "services:\n  a: {image: 'redis:7'}"),
            ("other.yml", "replicas: 1\nservices:\n  a: {image: 'redis:7'}"),
        ],
        "a/docker-compose.ci.yml:2 named image:docker.io/corp/job @1
         a/docker-compose.ci.yml:6 named image:docker.io/postgres @16
         a/docker-compose.ci.yml:9 named image:docker.io/corp/os @3
         a/docker-compose.ci.yml:11 unresolved: a variable decides its name
         stack.yml:2 named image:docker.io/redis @7",
    );
}

#[test]
fn workflows_run_in_images() {
    let text = "env: {HUB: ghcr.io}
jobs:
  a:
    strategy:
      matrix:
        db: [14, 15, 16]
        exclude: [{db: 14}]
        include: [{db: 16, cache: 'redis:7'}]
    container: ${{ env.HUB }}/${{ github.repository }}/ci:${{ vars.TAG || 'v1' }}
    services:
      db: {image: 'postgres:${{ matrix.db }}'}
      cache: {image: '${{ matrix.cache }}'}
    steps:
      - uses: docker://corp/lint:2
      - run: 'echo image: corp/no'";
    let expected = "F:9 named image:ghcr.io/acme/app/ci @v1
         F:11 named image:docker.io/postgres @15
         F:11 named image:docker.io/postgres @16
         F:12 named image:docker.io/redis @7
         F:14 named image:docker.io/corp/lint @2
         action.yml:1 named image:docker.io/corp/run @3";
    check(
        &[(".github/workflows/ci.yml", text), ("action.yml", "runs: {image: 'docker://corp/run:3'}")],
        &expected.replace("F:", ".github/workflows/ci.yml:"),
    );
}

#[test]
fn the_base_of_a_docker_action_is_within_the_action() {
    let found = extract(&[("a/action.yml", "runs: {image: Dockerfile}"), ("a/Dockerfile", "FROM b")], None);
    assert_eq!(Vec::from_iter(found.references.iter().map(|it| it.within.kind)), [Kind::GithubAction]);
}

#[test]
fn secrets_stay_out_of_the_facts() {
    for (format, text) in [
        (Format::Env, "DB_PASSWORD=hunter2\nURL=postgres://a:hunter2@b/c"),
        (
            Format::Makefile,
            "API_TOKEN = hunter2\na:\n\tdocker login -p hunter2\n\tdocker build --build-arg A=hunter2 .",
        ),
        (Format::GitlabCi, "a:\n  variables: {TOKEN: hunter2}\n  script: podman push --creds a:hunter2 a/b"),
    ] {
        let facts = serde_json::to_string(&crate::parse(format, text.as_bytes())).unwrap();
        assert!(!facts.contains("hunter2"), "{facts}");
    }
}

#[test]
fn jobs_of_other_ci_systems_run_in_images() {
    let circle = "executors:\n  a:\n    parameters: {tag: {default: '1.2'}}\n    docker:\n    - image: corp/a:<< parameters.tag >>\njobs:\n  b:\n    machine: {image: ubuntu-2204}";
    let kite = "steps:\n- plugins:\n  - docker#v5.0.0:\n      image: corp/b:2\n  - cache#v1: {image: no}";
    let jenkins = "pipeline {\n  agent { docker { image 'corp/c:3' } }\n  // image 'corp/no:1'\n}\ndocker.image(\"corp/d:4\").inside {}\n\
                   podTemplate(yaml: '''\nspec:\n  containers:\n  - image: corp/e:5\n''') {}";
    check(
        &[(".circleci/config.yml", circle), (".buildkite/pipeline.yml", kite), ("Jenkinsfile", jenkins)],
        ".buildkite/pipeline.yml:4 named image:docker.io/corp/b @2
         .circleci/config.yml:5 named image:docker.io/corp/a @1.2
         Jenkinsfile:2 named image:docker.io/corp/c @3
         Jenkinsfile:5 named image:docker.io/corp/d @4
         Jenkinsfile:9 named image:docker.io/corp/e @5",
    );
}

#[test]
fn json_is_read_where_its_path_or_a_kustomization_says_that_it_is_a_manifest() {
    let pod = "{\"apiVersion\": \"v1\", \"kind\": \"Pod\",\n\"spec\": {\"containers\": [{\"image\": \"corp/a:1\"}]}}";
    check(
        &[
            ("k8s/a.json", pod),
            ("data/a.json", pod),
            ("base/a.json", pod),
            ("base/kustomization.yaml", "resources: [a.json]"),
        ],
        "base/a.json:2 named image:docker.io/corp/a @1
         k8s/a.json:2 named image:docker.io/corp/a @1",
    );
}

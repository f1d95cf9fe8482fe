use std::collections::BTreeSet;

use crate::tests::extract_in;

const WORKFLOW: &str = ".github/workflows/ci.yml";
const DOCKERFILES: [(&str, &str); 3] = [
    ("Dockerfile", "FROM scratch"),
    ("api/Dockerfile", "FROM scratch"),
    ("ops/job.Dockerfile", "FROM scratch"),
];

/// `expected` has `name=key` for each pushed name.
#[track_caller]
fn check(repo: &str, files: &[(&str, &str)], expected: &str) {
    let artifacts = extract_in(repo, &[files, &DOCKERFILES].concat(), None).artifacts;
    let named = artifacts.iter().filter_map(|it| Some(format!("{}={}", it.name.as_ref()?, it.key.path)));
    let mut named = Vec::from_iter(named);
    named.sort();
    assert_eq!(named.join(" "), expected);
}

#[track_caller]
fn check_script(script: &str, files: &[(&str, &str)], expected: &str) {
    let workflow = format!("jobs:\n a:\n  steps:\n  - run: |\n     {}", script.replace('\n', "\n     "));
    check("github.com/acme/app", &[&[(WORKFLOW, &*workflow)], files].concat(), expected);
}

#[test]
fn a_pushed_name_leads_back_to_its_dockerfile() {
    for (script, expected) in [
        ("docker build -t r.test/a:1 api && docker push r.test/a:1 2>&1", "r.test/a=api"),
        ("docker build -t r.test/a .\n# docker push r.test/a\necho docker push r.test/a", ""),
        ("cat <<END\ndocker push r.test/a\nEND\ndocker push r.test/api", "r.test/api=api"),
        (
            "docker buildx build --push \\\n -f ops/job.Dockerfile --tag=r.test/j .",
            "r.test/j=ops/job.Dockerfile",
        ),
        (
            "(cd api; podman build -t x .)\nbuildah bud -t y\npodman push x docker://r.test/x\ndocker tag y r.test/y\ndocker push r.test/y",
            "r.test/x=api r.test/y=",
        ),
        (
            "ID=ghcr.io/${{ github.repository_owner }}/X\nID=$(echo $ID | tr '[A-Z]' '[a-z]')\ndocker push $ID:$V",
            "ghcr.io/acme/x=",
        ),
        (
            "for it in api web; do docker build --push -t r.test/${GITHUB_REPOSITORY#*/}/$it $it; done",
            "r.test/app/api=api r.test/app/web=",
        ),
        ("./compile\ndocker tag r.test/a:1 r.test/a:2\ndocker push r.test/a:2", "r.test/a="),
        ("KO_DOCKER_REPO=r.test/go ko build -B ./cmd/cli", "r.test/go/cli=cmd/cli"),
        ("docker build -t localhost:5000/a --push .\ndocker push ${{ secrets.HUB }}/a", "$registry/a="),
    ] {
        check_script(script, &[], expected);
    }
}

#[test]
fn mirrors_and_promotions_provide_nothing() {
    for script in [
        "docker pull nginx:1\ndocker tag nginx:1 r.test/nginx:1\ndocker push r.test/nginx:1",
        "docker pull r.test/a:rc\ndocker tag r.test/a:rc r.test/a:1\ndocker push r.test/a:1",
        "docker buildx imagetools create -t r.test/a:1 r.test/a:rc",
        "crane copy nginx:1 r.test/nginx:1",
        "skopeo copy docker://nginx:1 docker://r.test/nginx:1",
        "skopeo copy docker://r.test/a:1 docker://s.test/a:1",
    ] {
        check_script(script, &[], "");
    }
}

#[test]
fn build_files_are_followed_from_ci_and_count_by_themselves_where_they_build_and_push() {
    let files = [
        (
            "Makefile",
            "include ops/vars.mk\nIMG ?= $(HUB)/dev\nship: push-api\npush-%:\n\t@$(CONTAINER_TOOL) build -t $(IMG)-$* $*\n\tdocker push $(IMG)-$*\nother:\n\tdocker push r.test/no\n",
        ),
        ("ops/push.sh", "#!/bin/sh\nname=\"$1/${3:-x}\"\ndocker build --push -t \"$name$2\" api\n"),
        ("ops/vars.mk", "HUB := r.test\n"),
        ("compose.yaml", "services:\n  a: {image: r.test/c, build: api}\n  b: {image: r.test/no}"),
        (
            "docker-bake.hcl",
            "variable \"HUB\" {\n default = \"r.test\"\n}\ngroup \"default\" {\n targets = [\"a\"]\n}\ntarget \"base\" {\n context = \"ops\"\n dockerfile = \"job.Dockerfile\"\n tags = [\"r.test/no\"]\n}\ntarget \"a\" {\n inherits = [\"base\"]\n tags = [\"${HUB}/b:1\",\"${HUB}/d\"]\n}\n",
        ),
        (".goreleaser.yml", "dockers:\n- image_templates: ['r.test/{{ .ProjectName }}:{{ .Tag }}']"),
    ];
    for (script, expected) in [
        ("bash -e ops/push.sh r.test '' s", "r.test/s=api"),
        ("make test", ""),
        ("make", "r.test/dev-api=api"),
        ("make ship IMG=s.test/m", "s.test/m-api=api"),
        ("docker compose build", ""),
        ("docker compose push", "r.test/c=api"),
        ("docker buildx bake --push", "r.test/b=ops/job.Dockerfile r.test/d=ops/job.Dockerfile"),
        ("goreleaser release --clean", "r.test/app="),
    ] {
        let mut all = BTreeSet::from(["r.test/app=", "r.test/dev-api=api"]);
        all.extend(expected.split_whitespace());
        check_script(script, &files, &Vec::from_iter(all).join(" "));
    }
}

#[test]
fn actions_push_what_earlier_steps_name() {
    let workflow = "env: {HUB: ghcr.io}
jobs:
  a:
    strategy: {matrix: {include: [{name: web, at: .}, {name: api, at: api}]}}
    steps:
      - run: echo \"REPO=${GITHUB_REPOSITORY,,}\" >> \"$GITHUB_ENV\"
      - id: meta
        uses: docker/metadata-action@v5
        with: {images: '${{ env.HUB }}/${{ env.REPO }}/${{ matrix.name }}'}
      - uses: docker/build-push-action@v6
        with: {context: '${{ matrix.at }}', push: '${{ inputs.go }}', tags: '${{ steps.meta.outputs.tags }}'}
      - {id: old, run: 'echo ::set-output name=tags::r.test/old'}
      - run: docker push ${{ steps.old.outputs.tags }}
      - uses: docker/build-push-action@v6
        with: {tags: r.test/no}
      - uses: docker/build-push-action@v6
        with: {outputs: 'type=image,name=r.test/digest,push-by-digest=true,push=true'}
  b:
    uses: ./.github/workflows/ship.yml
    with: {name: r.test/called}";
    let called = "on: {workflow_call: {inputs: {name: {default: r.test/no}}}}
jobs: {a: {steps: [{run: 'docker build --push -t ${{ inputs.name }} api'}]}}";
    check(
        "github.com/acme/app",
        &[(WORKFLOW, workflow), (".github/workflows/ship.yml", called)],
        "ghcr.io/acme/app/api=api ghcr.io/acme/app/web= r.test/called=api r.test/digest= r.test/old=",
    );
}

#[test]
fn gitlab_jobs_push_but_templates_do_not() {
    let pipeline = "include: ci/kaniko.yml
.login: {script: [export HUB=r.test]}
api: {extends: .kaniko, variables: {PART: api}}
job:
  script:
    - !reference [.login, script]
    - docker build -f ops/job.Dockerfile --push -t $HUB/$CI_PROJECT_NAME .";
    let kaniko = ".kaniko:
  script: /kaniko/executor --context $CI_PROJECT_DIR/$PART --destination $CI_REGISTRY_IMAGE/$PART:$CI_COMMIT_TAG";
    check(
        "git.test/a/b",
        &[
            (".gitlab-ci.yml", pipeline),
            ("ci/kaniko.yml", kaniko),
            ("templates/x.yml", "x: {script: docker push r.test/no}"),
        ],
        "r.test/b=ops/job.Dockerfile registry.git.test/a/b/api=api",
    );
}

#[test]
fn loops_that_multiply_are_cut_off() {
    let script = "for a in 1 2 3 4 5 6 7 8 9; do ".repeat(10);
    let workflow = format!("jobs: {{a: {{steps: [{{run: '{script}'}}]}}}}");
    let found = extract_in("github.com/acme/app", &[(WORKFLOW, workflow)], None);
    assert!(found.diagnostics[0].message.contains("more than 200000 commands"));
}

#[test]
fn other_ci_systems_push_too() {
    let plugin = "node {\n  docker.withRegistry('https://r.test', 'login') {\n    def it = docker.build(\"team/api:${env.BUILD_ID}\", 'api')\n    it.push()\n  }\n}";
    let shell = "pipeline {\n  environment {\n    IMAGE = 'r.test/sh'\n  }\n  stages { stage('a') { steps {\n    sh \"docker build -t ${IMAGE} . && docker push ${env.IMAGE}\"\n  } } }\n}";
    let circle = "jobs:\n  a:\n    parameters: {name: {default: c}}\n    steps:\n    - run: docker build --push -t r.test/<< parameters.name >> api";
    let kite = "env: {HUB: r.test}\nsteps:\n- group: a\n  steps:\n  - commands: [docker build -t $$HUB/k ., docker push $$HUB/k]";
    for (file, text, expected) in [
        ("Jenkinsfile", plugin, "r.test/team/api=api"),
        ("Jenkinsfile", &plugin.replace("it.push()", ""), ""),
        ("Jenkinsfile.release", shell, "r.test/sh="),
        (".circleci/config.yml", circle, "r.test/c=api"),
        (".buildkite/pipeline.yml", kite, "r.test/k="),
    ] {
        check("github.com/acme/app", &[(file, text)], expected);
    }
}

use crate::tests::check;

const WORKFLOW: &str = ".github/workflows/ci.yml";

#[track_caller]
fn check_workflow(text: &str, expected: &str) {
    check(&[(WORKFLOW, text)], &expected.replace("ci.yml", WORKFLOW));
}

#[test]
fn jobs_use_workflows_and_steps_use_actions() {
    let text = "jobs:
  call:
    uses: Corp/CI/.github/workflows/Go.yml@release/v1
  own:
    steps:
      - uses: ./tools/lint/
      - {uses: corp/tools/a/b@1.10, with: {uses: corp/input@v1}}
      - uses: docker://alpine:3
      - run: 'echo uses: corp/script@v1'
      - uses: corp/a@${{ inputs.ref }}
      - uses: ${{ inputs.action }}
      - uses: https://code.test/corp/a/b@v2";
    check_workflow(
        text,
        "ci.yml:3 workflow corp/ci/.github/workflows/Go.yml @release/v1
         ci.yml:6 local ./tools/lint
         ci.yml:7 action corp/tools/a/b @1.10
         ci.yml:8 named image:docker.io/alpine @3
         ci.yml:10 action corp/a @${{ inputs.ref }}
         ci.yml:11 unresolved: it holds an expression, which GitHub does not allow in `uses`
         ci.yml:12 git code.test/corp/a//b @v2",
    );
}

#[test]
fn an_anchor_gives_one_row() {
    let text = "jobs:
  first: &job
    steps:
      - uses: &tool corp/a@v1
      - uses: *tool
      - uses: corp/a@v1
  second: *job
  third:
    <<: *job";
    check_workflow(text, "ci.yml:4 action corp/a @v1\nci.yml:6 action corp/a @v1");
}

#[test]
fn a_comment_names_the_release_of_a_commit_pin() {
    let text = "runs: # é
  steps:
    - uses: corp/a@0a1b2c3d # v4.1.0
    - uses: 'corp/b@0a1b2c3d'  #ratchet:corp/b@v2
    - uses: corp/c@0a1b2c3d # see ticket 12
    - uses: corp/d@0a1b2c3d
      # v9
    - uses: corp/e@v1 # v1.2";
    check(
        &[("a/action.yml", text)],
        "a/action.yml:3 action corp/a @0a1b2c3d #v4.1.0
         a/action.yml:4 action corp/b @0a1b2c3d #v2
         a/action.yml:5 action corp/c @0a1b2c3d
         a/action.yml:6 action corp/d @0a1b2c3d
         a/action.yml:8 action corp/e @v1",
    );
}

#[test]
fn broken_yaml_is_read_by_its_indentation() {
    let text = "name: a: b
jobs:
  build:
    steps:
      - run: |
          - uses: corp/script@v1
      - name: x
        uses: \"corp/a@0a1b2c3d\" # v1.0
        with:
          uses: corp/input@v1
    - uses: corp/b@v2
  call:
    uses: corp/c/.github/workflows/c.yml@v3";
    check_workflow(
        text,
        "ci.yml:8 action corp/a @0a1b2c3d #v1.0
         ci.yml:11 action corp/b @v2
         ci.yml:13 workflow corp/c/.github/workflows/c.yml @v3
         error ci.yml:1 invalid YAML: mapping values are not allowed in this context
         incomplete ci.yml",
    );
}

#[test]
fn a_workflow_that_is_commented_out_is_not_broken() {
    check_workflow("# jobs:\n#   a:\n#     uses: corp/a/b.yml@v1\n", "");
}

#[test]
fn a_step_that_lost_its_colon_is_broken() {
    check_workflow(
        "jobs:\n  a:\n    steps:\n      - uses corp/a@v1\n",
        "error ci.yml:4 this is text where keys are expected
         incomplete ci.yml",
    );
}

#[test]
fn a_local_path_leads_into_what_was_checked_out_there() {
    let workflow = "jobs:
  a:
    steps:
    - uses: ./tools/lint
    - uses: actions/checkout@v4
      with: {repository: '${{ github.repository_owner }}/shared', ref: v2, path: tools}
    - uses: ./tools/lint
    - uses: actions/checkout@v4
      with: {path: self}
    - uses: ./self/own
    - uses: actions/checkout@v4
      with: {repository: '${{ inputs.repo }}', path: any}
    - uses: ./any/x";
    let found = crate::tests::extract(&[(".github/workflows/a.yml", workflow)], None).references;
    let local = found.iter().filter(|it| it.raw.starts_with('.'));
    let local =
        Vec::from_iter(local.map(|it| (it.line, it.is_local(), it.address.path(), it.version.as_deref())));
    assert_eq!(
        local,
        [
            (4, true, "tools/lint", None),
            (7, false, "lint", Some("v2")),
            (10, true, "own", None),
            (13, false, "", None)
        ]
    );
    assert_eq!(found[2].address.to_string(), "acme/shared/lint");
}

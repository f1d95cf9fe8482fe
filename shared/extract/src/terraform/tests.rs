use crate::tests::{check, extract};
use crate::{Format, parse};

#[test]
fn every_source_form_has_an_address() {
    for (source, expected) in [
        ("../net/", "local ./net"),
        ("..\\\\net", "local ./net"),
        ("..", "local ."),
        ("dns", "local ./app/dns"),
        ("Corp/Net/aws//Sub/", "registry corp/net/aws//Sub"),
        ("gitlab.com/corp/net/aws", "registry gitlab.com/corp/net/aws"),
        ("tf.corp.test:8443/corp/net/aws", "registry tf.corp.test:8443/corp/net/aws"),
        ("github.com/corp/net/a/b?ref=v1", "git github.com/corp/net//a/b @v1"),
        ("bitbucket.org/corp/net.git//a", "git bitbucket.org/corp/net//a"),
        ("gitlab.com/corp/ops/net.git//a?ref=v1", "git gitlab.com/corp/ops/net//a @v1"),
        ("git::https://h.test/corp/net.git//?ref=tags/1.0", "git h.test/corp/net @tags/1.0"),
        ("git::ssh://git@h.test:22/a/b/c.git//d?depth=1&ref=d%2Fv2", "git h.test/a/b/c//d @d/v2"),
        ("git@h.test:corp/net.git?ref=main", "git h.test/corp/net @main"),
        ("https://me:pw@h.test/net.zip//a", "outside https://h.test/net.zip"),
        ("s3::https://s3.amazonaws.com/b/net", "outside https://s3.amazonaws.com/b/net"),
        ("b.s3.amazonaws.com/net", "outside b.s3.amazonaws.com/net"),
        ("oci://h.test/net?tag=1.2", "outside oci://h.test/net @1.2"),
        ("/srv/net", "unresolved: it is a path on the machine that runs Terraform"),
    ] {
        let text = format!("module \"m\" {{ source = \"{source}\" }}");
        check(&[("app/main.tf", &text)], &format!("app/main.tf:1 {expected}"));
    }
}

#[test]
fn locals_and_defaults_of_the_folder_fill_in_sources() {
    let values = r#"
locals {
  base = "git::https://h.test/${var.org}"
  pins = merge({ net = "v1", dns = "v2" }, { dns = "v3" })
}
variable "org" { default = "corp" }
variable "wanted" {}"#;
    let calls = r#"
module "a" { source = "${local.base}/net?ref=${local.pins["net"]}" }
module "b" { source = format("%s/dns?ref=%s", local.base, lookup(local.pins, "dns", "v0")) }
module "c" { source = "${local.base}/db?ref=${var.wanted}" }
module "d" { source = "${var.wanted}/db" }
module "e" {
  source  = "corp/db/aws"
  version = 1.10
}"#;
    check(
        &[("values.tf", values), ("main.tf", calls)],
        "main.tf:2 git h.test/corp/net @v1
         main.tf:3 git h.test/corp/dns @v3
         main.tf:4 git h.test/corp/db @${var.wanted}
         main.tf:5 unresolved: it depends on `var.wanted`, which has no default
         main.tf:6 registry corp/db/aws @1.10",
    );
}

#[test]
fn providers_and_the_core_version() {
    let text = r#"
terraform {
  required_version = ">= 1.6"
  required_providers {
    dns  = { source = "Corp/Zones", configuration_aliases = [dns.west], version = "~> 2" }
    tls  = "4.0.1"
    mail = { "source" : "tf.corp.test/corp/mail" }
  }
}
provider "dns" { version = "2.1" }
provider "aws" { region = "x" }"#;
    check(
        &[("main.tf", text)],
        "main.tf:3 outside terraform @>= 1.6
         main.tf:5 provider corp/zones @~> 2
         main.tf:6 provider hashicorp/tls @4.0.1
         main.tf:7 provider tf.corp.test/corp/mail
         main.tf:10 provider corp/zones @2.1
         main.tf:11 provider hashicorp/aws",
    );
}

#[test]
fn tofu_and_override_files_take_precedence() {
    let base = "module \"a\" { source = \"corp/a/aws\" }\nmodule \"b\" { source = \"corp/b/aws\" }";
    let changes = "module \"a\" { version = \"2\" }\nmodule \"b\" { source = \"./b\" }";
    check(
        &[
            ("main.tf", "module \"old\" { source = \"./old\""),
            ("main.tofu", base),
            ("dev_override.tf", changes),
        ],
        "dev_override.tf:2 local ./b
         main.tofu:1 registry corp/a/aws @2",
    );
}

#[test]
fn json_has_lines_templates_and_repeated_keys() {
    let text = r#"{
	"module": {"//": "note", "a": {"source": "corp\/a\/aws", "version": "${local.pin}"}},
	"module": [{"b": [{"source": "./b"}]}],
	"locals": {"pin": "3.0"},
	"terraform": {"required_providers": {"tls": {"version": "4"}}}
}"#;
    check(
        &[("main.tf.json", text)],
        "main.tf.json:2 registry corp/a/aws @3.0
         main.tf.json:3 local ./b
         main.tf.json:5 provider hashicorp/tls @4",
    );
    check(
        &[("main.tf.json", "{\"module\": {\"a\": {\"source\": \"./a\",\n}}}")],
        "main.tf.json:1 local ./a
         error main.tf.json:2 invalid JSON: key must be a string
         incomplete main.tf.json",
    );
}

#[test]
fn valid_hcl_of_any_age_is_not_broken() {
    let text = r#"
locals {
  twice = { a = 1, a = 2 }
  byname = { for k, v in var.all : k =>
    v... if v != null
  }
  ids   = [for s in a.b[*].c : -s.d.*.e[0] if !s.off]
  text  = "$${ %{if true}${join("}", [
    "a", # it's "odd
  ])}%{endif}"
  page  = <<-END
    module "quoted" { source = "./no" }
  END
}
"resource" "old" "style"
{
  tags { "a:b" = "${lookup(var.m, \"x\")}", c.d = 0x1F }
}
/* module "off" { source = "./no" } */
module real { source = "./yes" }"#;
    check(&[("main.tf", text)], "main.tf:20 local ./yes");
}

#[test]
fn a_broken_block_costs_only_itself() {
    for (broken, error) in [
        ("x \"y\" {\n  a =\n  b = 1\n}", "3 invalid HCL: an argument has no value"),
        ("x \"y\" {\n  a = 1\n\n", "2 invalid HCL: a block is not closed"),
        ("x \"y\" {\n  a = f([1,\n\n}", "3 invalid HCL: a bracket is not closed"),
        ("x \"y\" {\n  a = \"${b\n\n", "3 invalid HCL: a string is not closed"),
        ("x \"y\" {\n  a = <<END\n\n}", "3 invalid HCL: a heredoc is not closed"),
        ("x \"y\" {\n  a = 1 +\n\n}", "3 invalid HCL: an expression is unfinished"),
        ("<<<<<<< ours\n=======\n>>>>>>> theirs\n", "2 a merge conflict is not resolved"),
        ("\n}\n\n", "3 invalid HCL: a `}` closes nothing"),
    ] {
        let text =
            format!("module \"a\" {{ source = \"./a\" }}\n{broken}\nmodule \"b\" {{ source = \"./b\" }}");
        let expected = format!("m.tf:1 local ./a\nm.tf:6 local ./b\nerror m.tf:{error}\nincomplete m.tf");
        check(&[("m.tf", &text)], &expected);
    }
}

#[test]
fn a_file_that_needs_a_broken_one_is_incomplete() {
    check(
        &[
            ("a.tf", "module \"a\" { source = local.a }"),
            ("b.tf", "module \"b\" { source = \"./b\" }"),
            ("locals.tf", "locals { a = }"),
        ],
        "a.tf:1 unresolved: it depends on `local.a`, which is not defined
         b.tf:1 local ./b
         error locals.tf:1 invalid HCL: an argument has no value
         incomplete a.tf
         incomplete locals.tf",
    );
}

#[test]
fn secrets_reach_neither_facts_nor_references() {
    let text = r#"
locals {
  git_token = "hunter2"
  login     = { password = "hunter2" }
  mirror    = "https://ci:hunter2@h.test"
}
variable "x" {
  default   = "hunter2"
  sensitive = true
}
module "a" { source = "git::https://ci:${local.git_token}@h.test/a/b?ref=v1&sshkey=hunter2" }"#;
    assert!(!format!("{:?}", parse(Format::Terraform, text.as_bytes())).contains("hunter2"));
    let found = extract(&[("main.tf", text)], None);
    assert_eq!(found.references[0].raw, "git::https://***@h.test/a/b?ref=v1&sshkey=***");
    check(&[("main.tf", text)], "main.tf:11 git h.test/a/b @v1");
}

const SHARED_UNIT: &str = r#"locals {
  env = read_terragrunt_config(find_in_parent_folders("env.hcl"))
  url = "git@h.test:corp/db.git"
}
terraform { source = "${local.url}?ref=${local.env.locals.release}" }"#;
const INCLUDE: &str = "include \"db\" { path = \"${get_repo_root()}/shared/db.hcl\" }\n";

#[test]
fn an_included_source_gives_a_row_for_each_result() {
    let own_source = format!("{INCLUDE}terraform {{ source = \"${{include.db.locals.url}}//next?ref=v9\" }}");
    check(
        &[
            ("shared/db.hcl", SHARED_UNIT),
            ("dev/env.hcl", "locals { release = \"v2\" }"),
            ("dev/a/terragrunt.hcl", INCLUDE),
            ("dev/b/terragrunt.hcl", INCLUDE),
            ("dev/c/terragrunt.hcl", &own_source),
            ("prod/env.hcl", "locals { release = \"v1\" }"),
            ("prod/a/terragrunt.hcl", INCLUDE),
        ],
        "dev/c/terragrunt.hcl:2 git h.test/corp/db//next @v9
         shared/db.hcl:5 git h.test/corp/db @v1
         shared/db.hcl:5 git h.test/corp/db @v2",
    );
}

#[test]
fn only_hcl_files_that_terragrunt_reads_can_be_broken() {
    check(
        &[
            ("shared/db.hcl", SHARED_UNIT),
            ("dev/env.hcl", "locals { release = }"),
            ("dev/a/terragrunt.hcl", INCLUDE),
            ("vault/policy.hcl", "{{ template }}"),
        ],
        "shared/db.hcl:5 git h.test/corp/db @${local.env.locals.release}
         error dev/env.hcl:1 invalid HCL: an argument has no value
         incomplete dev/a/terragrunt.hcl
         incomplete dev/env.hcl
         incomplete shared/db.hcl",
    );
}

#[test]
fn terragrunt_paths_registries_and_stacks() {
    let root =
        "terraform { source = \"${path_relative_from_include()}/../src//${path_relative_to_include()}\" }";
    let stack = "unit \"a\" { source = \"tfr:///corp/a/aws//b?version=1.2\" }\n\
                 stack \"b\" { source = \"${find_in_parent_folders(\"live\")}/net\" }";
    check(
        &[
            ("live/terragrunt.hcl", root),
            ("live/net/terragrunt.hcl", "include { path = find_in_parent_folders() }"),
            ("all/terragrunt.stack.hcl", stack),
        ],
        "all/terragrunt.stack.hcl:1 registry corp/a/aws//b @1.2
         all/terragrunt.stack.hcl:2 local ./live/net
         live/terragrunt.hcl:1 local ./src/net",
    );
}

#[test]
fn resources_install_charts_and_run_images() {
    let main = r#"locals { tag = "2.0" }
resource "helm_release" "a" {
  repository = "https://charts.test"
  chart      = "redis"
  version    = "1.2.3"
}
resource "helm_release" "b" { chart = "${path.module}/charts/own" }
resource "kubernetes_deployment" "c" {
  metadata { labels = { image = "no" } }
  spec { template { spec { container { image = "corp/c:${local.tag}" } } } }
}
resource "aws_ecs_task_definition" "d" {
  container_definitions = jsonencode([{ name = "d", image = "corp/d:4" }])
}
resource "google_compute_disk" "e" { image = "debian-12" }"#;
    check(
        &[("main.tf", main)],
        "main.tf:4 named chart:redis @1.2.3
         main.tf:7 local ./charts/own
         main.tf:10 named image:docker.io/corp/c @2.0
         main.tf:13 named image:docker.io/corp/d @4",
    );
}

#[test]
fn a_stack_has_components_and_providers() {
    let stack = "required_providers {\n  aws = { source = \"hashicorp/aws\", version = \"~> 5.0\" }\n}\n\
                 component \"a\" {\n  source = \"corp/a/aws\"\n  version = \"1.0.0\"\n}\nprovider \"aws\" \"this\" {}";
    for file in ["a.tfstack.hcl", "a.tfcomponent.hcl"] {
        check(
            &[(file, stack)],
            &format!("{file}:2 provider hashicorp/aws @~> 5.0\n{file}:4 registry corp/a/aws @1.0.0"),
        );
    }
}

#[test]
fn a_comment_names_the_release_of_a_commit() {
    let call =
        |git_ref| format!("module \"a\" {{\n  source = \"github.com/corp/a?ref={git_ref}\" # v1.2.3\n}}");
    let commit = "ab".repeat(20);
    check(&[("a.tf", &call(&*commit))], &format!("a.tf:1 git github.com/corp/a @{commit} #v1.2.3"));
    check(&[("a.tf", &call("main"))], "a.tf:1 git github.com/corp/a @main");
}

#[test]
fn terragrunt_decodes_files_and_generates_requirements() {
    let unit = r#"locals {
  all = yamldecode(file(find_in_parent_folders("versions.yaml")))
  own = jsondecode(file("${get_terragrunt_dir()}/own.json"))
}
terraform { source = "github.com/corp/${local.own.name}?ref=${local.all.modules.net}" }
generate "versions" {
  contents = <<EOF
terraform {
  required_providers {
    aws = { source = "hashicorp/aws", version = "5.1.0" }
  }
}
EOF
}"#;
    check(
        &[
            ("live/a/terragrunt.hcl", unit),
            ("live/a/own.json", r#"{"name": "net"}"#),
            ("versions.yaml", "modules: {net: v1.10}"),
        ],
        "live/a/terragrunt.hcl:5 git github.com/corp/net @v1.10
         live/a/terragrunt.hcl:10 provider hashicorp/aws @5.1.0",
    );
}

#[test]
fn a_called_module_is_held_where_the_locks_of_its_roots_agree() {
    let lock = |version| {
        format!("provider \"registry.terraform.io/hashicorp/aws\" {{\n  version = \"{version}\"\n}}")
    };
    let (root, module) =
        ("module \"m\" { source = \"../m\" }", "terraform {\n  required_providers { aws = \">= 5\" }\n}");
    for (other, expected) in [("5.1.0", Some("5.1.0")), ("5.2.0", None)] {
        let (a, b) = (lock("5.1.0"), lock(other));
        let files = [
            ("a/main.tf", root),
            ("a/.terraform.lock.hcl", &a),
            ("b/main.tf", root),
            ("b/.terraform.lock.hcl", &b),
            ("m/main.tf", module),
        ];
        let found = crate::tests::extract(&files, None).references;
        assert_eq!(found.last().unwrap().locked.as_deref(), expected);
    }
}

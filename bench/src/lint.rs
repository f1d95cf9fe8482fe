//! Lint and `upgrade-check` on the shapes that tempt them to compare everything with everything.

use std::collections::BTreeMap;
use std::time::Duration;

use anyhow::Result;
use usedby_tests::install::Install;

use crate::measure::Samples;
use crate::{Bench, Mode, report};

const ROUNDS: usize = 3;
const RANGES: usize = 20_000;
const MODULES: usize = 5000;
const CALLS_PER_FILE: usize = 100;
const CALLS_PER_MODULE: usize = 5;
const LINT: &[&str] = &["lint", "--stored", "--format", "json"];
const AFRESH: &[&str] = &["lint", "code", "--format", "json"];
const UPGRADE: &[&str] = &["upgrade-check", "acme/terraform-aws-vpc", "--to", "v2.0.0"];

pub async fn run(bench: &Bench) -> Result<()> {
    report::heading(&format!("Lint and upgrades, beside a tenth of the input; medians of {ROUNDS}"));
    let [small, large] = [with_ranges(bench, RANGES / 10).await, with_ranges(bench, RANGES).await];
    for (what, args) in [("lint", LINT), ("upgrade-check", UPGRADE)] {
        let what = format!("{what} of {RANGES} distinct ranges");
        report::beside(&what, time(&large, args).await?, time(&small, args).await?, "15");
    }
    let [small, large] = [with_modules(bench, MODULES / 10).await, with_modules(bench, MODULES).await];
    let what = format!("lint of {MODULES} densely linked modules");
    report::beside(&what, time(&large, LINT).await?, time(&small, LINT).await?, "15");
    report::beside("  with their scan", time(&large, AFRESH).await?, time(&small, AFRESH).await?, "15");
    Ok(())
}

async fn time(usedby: &Install, args: &[&str]) -> Result<Duration> {
    let mut samples = Samples::default();
    for _ in 0..ROUNDS {
        let output = samples.time(async { Ok(usedby.command(args).output().await?) }).await?;
        anyhow::ensure!(
            !output.stdout.is_empty(),
            "usedby {args:?}: {}",
            String::from_utf8_lossy(&output.stderr)
        );
    }
    Ok(samples.median())
}

fn add(usedby: &Install, name: &str, files: &BTreeMap<String, String>) {
    usedby.clone_of(name, &Vec::from_iter(files.iter().map(|(path, text)| (&**path, &**text))));
}

/// Two repositories in which hardly any two calls of a module agree.
async fn with_ranges(bench: &Bench, ranges: usize) -> Install {
    let usedby = bench.install(Mode::Alone).await;
    let provider = usedby.clone_of("terraform-aws-vpc", &[("main.tf", "variable \"cidr\" {}")]);
    provider.annotated_tag("v1.0.0");
    provider.commit(&[("main.tf", "variable \"cidr_block\" {}")]);
    provider.annotated_tag("v2.0.0");
    for side in 0..2 {
        let mut files = BTreeMap::<_, String>::new();
        for at in (side..ranges).step_by(2) {
            let range = if at % 3 == 0 { format!("~> 1.{at}.0") } else { format!(">= 1.0.0, < 1.{at}.0") };
            *files.entry(format!("part{}/main.tf", at / 2 / CALLS_PER_FILE)).or_default() += &format!(
                "module \"m{at}\" {{\n  source = \"acme/vpc/aws\"\n  version = \"{range}\"\n  cidr = 1\n}}\n"
            );
        }
        add(&usedby, &format!("app{side}"), &files);
    }
    usedby.run(&["scan", "code"]).await;
    usedby
}

/// Half are roots. Each of those reaches all of the others, and is at odds with the furthest.
async fn with_modules(bench: &Bench, modules: usize) -> Install {
    let (usedby, roots) = (bench.install(Mode::Alone).await, modules / 2);
    let file = |at: usize| {
        let range = if at < roots {
            "< 5"
        } else if at + 1 == modules {
            ">= 5"
        } else {
            ">= 1"
        };
        let children = ((at + 1).max(roots)..modules).take(CALLS_PER_MODULE);
        let calls = children.map(|child| format!("module \"m{child}\" {{ source = \"../part{child}\" }}\n"));
        let needs = format!(
            "terraform {{\n  required_providers {{\n    aws = {{ version = \"{range}\" }}\n  }}\n}}\n"
        );
        (format!("part{at}/main.tf"), needs + &String::from_iter(calls))
    };
    add(&usedby, "dense", &(0..modules).map(file).collect());
    usedby.run(&["scan", "code"]).await;
    usedby
}

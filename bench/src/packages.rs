//! `usedby check` of a library against many consumers.

use anyhow::{Result, ensure};
use serde_json::Value;

use crate::measure::Samples;
use crate::{Bench, report};

const CONSUMERS: usize = 100;
const FILES: usize = 50;
const MODULES: usize = 40;
const ROUNDS: usize = 5;

/// A file of the library.
fn module(at: usize) -> String {
    let functions = (0..10).map(|nth| {
        format!("export function run{at}x{nth}(text: string): number {{ return text.length + {nth}; }}\n")
    });
    let methods =
        String::from_iter((0..10).map(|nth| format!("  send{at}x{nth}(text: string): void {{}}\n")));
    format!("{}export class Client{at} {{\n{methods}}}\n", String::from_iter(functions))
}

/// One file in five uses the library.
fn consumer_file(consumer: usize, at: usize) -> String {
    let own = (0..20).map(|nth| {
        format!(
            "export function part{nth}(all: string[]) {{ return all.map((it) => it + '{consumer}.{at}'); }}\n"
        )
    });
    let (module, nth) = ((consumer + at) % MODULES, at / 5);
    let uses = format!(
        "import {{ run{module}x{nth} as run, Client{module} }} from '@acme/kit';\n\
         export function go(client: Client{module}) {{ client.send{module}x{nth}('a'); return run('b'); }}\n"
    );
    String::from_iter(at.is_multiple_of(5).then_some(uses).into_iter().chain(own))
}

pub async fn run(bench: &Bench) -> Result<()> {
    let usedby = bench.install(crate::Mode::Alone).await;
    let add = |name: &str, files: Vec<(String, String)>| {
        usedby.clone_of(name, &Vec::from_iter(files.iter().map(|(path, text)| (&**path, &**text))))
    };
    let index = String::from_iter((0..MODULES).map(|at| format!("export * from './m{at}';\n")));
    let own =
        [("package.json".to_owned(), r#"{"name": "@acme/kit"}"#.to_owned()), ("index.ts".to_owned(), index)];
    let library = add("kit", (0..MODULES).map(|at| (format!("m{at}.ts"), module(at))).chain(own).collect());
    for consumer in 0..CONSUMERS {
        let manifest = ("package.json".to_owned(), r#"{"dependencies": {"@acme/kit": "^1"}}"#.to_owned());
        add(
            &format!("app{consumer}"),
            (0..FILES)
                .map(|at| (format!("src/f{at}.ts"), consumer_file(consumer, at)))
                .chain([manifest])
                .collect(),
        );
    }
    usedby.run(&["scan", "code"]).await;

    // Each round takes another name away, so that no answer is a repeat.
    let time = async |name: &str, rounds: usize| {
        let mut samples = Samples::default();
        for nth in 0..rounds {
            library.write("m0.ts", module(0).replace(&format!("{name}0x{nth}("), "other("));
            let check =
                async { Ok(usedby.command(&["check", "code/kit", "--format", "json"]).output().await?) };
            let answer: Value = serde_json::from_slice(&samples.time(check).await?.stdout)?;
            ensure!(answer["consumers"]["broken"].as_u64() > Some(0), "nobody breaks: {answer}");
        }
        Ok(report::time(samples.median()))
    };
    report::heading(&format!(
        "Checking a library against {CONSUMERS} consumers of {FILES} files; medians of {ROUNDS}"
    ));
    report::line("the first check, which reads their code", &time("run", 1).await?, "");
    report::line("a function goes", &time("run", ROUNDS).await?, "the target is 1 s");
    report::line("a method goes", &time("send", ROUNDS).await?, "the target is 1 s");
    Ok(())
}

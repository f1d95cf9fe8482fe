//! Jenkinsfiles: the images that agents run in, and those that the Docker plugin or a shell step pushes.

use std::collections::BTreeMap;

use usedby_model::path;

use super::other_ci::OtherCi;
use crate::ci::commands::{self, Command};
use crate::ci::{Written, kept, variables};
use crate::facts::Problems;
use crate::input::script::Token::{Symbol, Text, Word};
use crate::input::script::{self, Language, Token};
use crate::input::yaml;
use crate::kubernetes::pod_images;

pub fn is_named_like_one(file: &str) -> bool {
    let name = path::file_name(file);
    name.starts_with("Jenkinsfile") && !name.ends_with(".md")
        || name.ends_with(".jenkinsfile")
        || name.ends_with(".Jenkinsfile")
}

pub fn read(text: &str, problems: &mut Problems) -> OtherCi {
    let mut faults = Problems::default();
    let (lines, tokens): (Vec<_>, Vec<_>) =
        script::tokens(text, Language::Gradle, &mut faults).into_iter().unzip();
    // Groovy has more kinds of string than the reader knows.
    problems.suspect(&faults);

    let mut ci = OtherCi::default();
    // By the variable that holds it. The last one also goes by no name, for a call that is chained on.
    let mut images: BTreeMap<&str, String> = BTreeMap::new();
    let mut registry = None;
    for (at, token) in tokens.iter().enumerate() {
        let (Word(word), line, rest) = (token, lines[at], &tokens[at + 1..]) else { continue };
        if let [Symbol('='), value @ ..] = rest {
            let value = Some(value).filter(|it| matches!(it, [Text(_), ..])).and_then(expression);
            ci.variables.extend(
                value.and_then(|(value, _)| variables::entry(word.trim_start_matches("env."), &value)),
            );
            continue;
        }
        if let Some(image) = word.strip_suffix(".push").and_then(|holder| images.get(holder)) {
            let to = registry
                .as_ref()
                .filter(|host| !image.starts_with(*host))
                .map(|host| format!("{host}/{image}"));
            ci.scripts.push(vec![Command::Tag {
                from: vec![image.clone()],
                to: vec![to.unwrap_or(image.clone())],
                push: true,
            }]);
        }
        let arguments = match rest {
            [Symbol('('), Word("script"), Symbol(':'), rest @ ..]
            | [Word("script"), Symbol(':'), rest @ ..] => rest,
            [Symbol('(' | ':'), rest @ ..] => rest,
            rest => rest,
        };
        let Some((first, after)) = expression(arguments) else { continue };
        match *word {
            "sh" => ci.add_script(&first.replace("\\$", "$").replace("\\\"", "\"")),
            "docker.withRegistry" => {
                let host = first.rsplit("://").next().and_then(|address| address.split('/').next());
                registry = host.filter(|host| !host.is_empty()).map(kept);
            }
            "docker.build" | "docker.image" => {
                let holder = if let [.., Word(holder), Symbol('=')] = &tokens[..at] { holder } else { "" };
                images.extend([holder, ""].map(|name| (name, kept(&first))));
                if *word == "docker.image" {
                    ci.images.push(Written { line, text: kept(&first) });
                    continue;
                }
                let options =
                    after.strip_prefix(&[Symbol(',')]).and_then(expression).map_or(".".into(), |it| it.0);
                ci.scripts.push(commands::read(&format!("docker build -t \"{first}\" {options}"), ""));
            }
            "image" | "docker" => ci.images.push(Written { line, text: kept(&first) }),
            "yaml" => {
                let pods = yaml::read(&first, &mut Problems::default());
                ci.images.extend(
                    pods.iter()
                        .flat_map(pod_images)
                        .map(|(inner, text)| Written { line: line + inner - 1, text }),
                );
            }
            _ => {}
        }
    }
    ci
}

/// Strings and variables joined by `+`, as one text with placeholders, and the tokens that follow.
fn expression<'t, 'a>(mut tokens: &'t [Token<'a>]) -> Option<(String, &'t [Token<'a>])> {
    let mut text = String::new();
    loop {
        match tokens.split_off_first()? {
            Text(part) => text += &part.replace("${env.", "${").replace("$env.", "$"),
            Word(name) => text += &format!("${{{}}}", name.trim_start_matches("env.")),
            Symbol(_) => return None,
        }
        match tokens {
            [Symbol('+'), rest @ ..] if text.len() < variables::MAX_BYTES => tokens = rest,
            _ => return Some((text, tokens)),
        }
    }
}

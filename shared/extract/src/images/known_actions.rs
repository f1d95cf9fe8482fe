//! What the well-known GitHub actions for building images do, as commands.

use super::targets::METADATA_TAGS;
use crate::ci::commands::{self, Build, Command, Tool};
use crate::ci::{kept, shell, texts, tools};
use crate::input::tree::Node;

/// `action` is `owner/name` in lower case, and `id` is the step's. Any other action gives no commands.
pub fn commands_of(action: &str, step: &Node, id: &str) -> Vec<Command> {
    let text = |key: &str| step.get("with")?.text_at(key).map(kept);
    let list = |key: &str| texts(step.at(&["with", key]));
    let pushes = text("push").is_some_and(|push| push != "false");
    let set = |name: &str, value: &str| commands::set(name, value);
    let output = |name: &str, value: &str| set(&format!("steps.{id}.outputs.{name}"), value);
    let commands = match action {
        "docker/metadata-action" | "crazy-max/ghaction-docker-meta" => {
            let images = text("images").unwrap_or_default();
            let lines =
                images.lines().filter(|line| !line.contains("enable=false") && !line.starts_with('#'));
            let names = Vec::from_iter(lines).join("\n").replace("name=", "");
            vec![output("tags", &names), set(&format!("env.{METADATA_TAGS}"), &names)]
        }
        // The first version took the name in parts, and pushed unless told not to.
        "docker/build-push-action" if text("repository").is_some() => {
            let name = Vec::from_iter(text("registry").into_iter().chain(text("repository"))).join("/");
            let push = pushes || text("push").is_none();
            vec![Some(Command::Build(Build {
                tags: vec![name],
                context: text("path"),
                file: text("dockerfile"),
                push,
            }))]
        }
        _ if action.ends_with("/build-push-action") => {
            let context = text("context")
                .map(|it| it.replace("{{defaultContext}}:", "./").replace("{{defaultContext}}", "."));
            let build = Build { tags: list("tags"), context, file: text("file"), push: pushes };
            vec![Some(Command::Build(build.with_outputs(&list("outputs"))))]
        }
        "docker/bake-action" => {
            let push = pushes || Build::default().with_outputs(&list("set")).push;
            let targets = [list("targets"), list("target")].concat();
            let bake = Command::BuildFrom { tool: Tool::Bake, files: list("files"), targets, push };
            vec![text("workdir").map(Command::Cd), Some(bake)]
        }
        "goreleaser/goreleaser-action" if text("install-only").is_none() => {
            let words = shell::commands(&text("args").unwrap_or_default()).concat();
            vec![text("workdir").map(Command::Cd), tools::goreleaser(&words)]
        }
        "ko-build/setup-ko" | "imjasonh/setup-ko" => {
            vec![set("env.KO_DOCKER_REPO", "${KO_DOCKER_REPO:-ghcr.io/$GITHUB_REPOSITORY}")]
        }
        "redhat-actions/buildah-build" => {
            let name = text("image").or_else(|| text("tags")).unwrap_or_default();
            let file = text("containerfiles").or_else(|| text("dockerfiles"));
            let build = Build { tags: vec![name.clone()], context: text("context"), file, push: false };
            let outputs = [output("image", &text("image").unwrap_or_default()), output("tags", &name)];
            outputs.into_iter().chain([Some(Command::Build(build))]).collect()
        }
        "redhat-actions/push-to-registry" => vec![Some(match text("registry").zip(text("image")) {
            Some((registry, image)) => Command::Tag {
                to: vec![format!("{}/{image}", registry.trim_end_matches('/'))],
                from: vec![image],
                push: true,
            },
            None => Command::Push([list("image"), list("tags")].concat()),
        })],
        _ => Vec::new(),
    };
    commands.into_iter().flatten().collect()
}

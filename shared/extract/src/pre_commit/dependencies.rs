//! The packages in a hook's `additional_dependencies`.

use usedby_model::{Address, GoPath, Kind};

use crate::input::tree::Node;
use crate::mention::Mention;
use crate::npm::spec;
use crate::packages::Dependency;
use crate::python::requirements;

/// Well-known hooks that run on Node.js.
const NODE_HOOKS: [&str; 7] =
    ["eslint", "prettier", "stylelint", "commitlint", "markdownlint", "biome", "cspell"];

/// A configuration seldom repeats the hook's language, which stands in `repo`. The spelling of the list then tells.
pub fn of(hook: &Node, repo: &str) -> Vec<Mention> {
    let items =
        hook.items_at("additional_dependencies").iter().filter_map(|it| Some((it.line, it.text()?.trim())));
    let items = Vec::from_iter(items.filter(|(_, text)| !text.is_empty() && !text.starts_with(['-', '.'])));
    let any = |holds: fn(&str) -> bool| items.iter().any(|(_, text)| holds(text));
    let language = match hook.text_at("language") {
        Some(language) => language,
        None if any(|it| it.contains("==") || it.contains("git+") && it.contains("egg=")) => "python",
        None if any(|it| it.starts_with("cli:")) => "rust",
        None if any(|it| {
            !it.contains(':') && it.split_once('/').is_some_and(|(host, _)| host.contains('.'))
        }) =>
        {
            "golang"
        }
        None if any(|it| it.contains('@') && !it.contains("://"))
            || NODE_HOOKS.iter().any(|it| repo.contains(it)) =>
        {
            "node"
        }
        None if any(|it| it.contains(':') && !it.contains('/')) => "ruby",
        None => "python",
    };
    items.into_iter().filter_map(|(line, text)| read(language, line, text)).collect()
}

fn read(language: &str, line: u32, text: &str) -> Option<Mention> {
    let mention = match language {
        "python" | "python_venv" => requirements::read(line, text)?.mention,
        "node" => match spec::split_name(text) {
            (name, range) if spec::is_name(name) => spec::read(line, name, range.unwrap_or_default()).mention,
            _ => spec::read(line, "", text).mention,
        },
        "rust" => {
            let mut parts = text.trim_start_matches("cli:").split(':');
            Dependency::named(line, Kind::CargoCrate, parts.next()?).at(parts.next()).mention
        }
        "golang" => {
            let (module, version) = spec::split_name(text);
            Mention::new(line, Kind::GoModule, module, Address::Go { module: GoPath(module.to_owned()) })
                .at(version.or(Some("latest")))
        }
        _ => return None,
    };
    (!matches!(mention.address, Address::Local { .. })).then_some(mention)
}

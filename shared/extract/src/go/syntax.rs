//! Reads `go.mod`, `go.work` and `vendor/modules.txt`.

use std::collections::{BTreeMap, BTreeSet};

use usedby_model::Replacement;

use crate::input::credentials::mask;
use crate::input::text::numbered_lines;
use crate::prelude::*;

/// Inside a block, one of these shows that its `)` is missing.
const DIRECTIVES: [&str; 8] =
    ["module", "go", "toolchain", "require", "replace", "exclude", "retract", "use"];

/// Stands for the version of a `replace` that names none.
const ANY_VERSION: &str = "";
/// A replacement is copied into every requirement that it applies to.
const MAX_WORD_BYTES: usize = 1024;

#[derive(Debug, Clone, Default, Serialize, Deserialize)]
pub struct Content {
    pub module: Option<String>,
    pub requirements: Vec<Requirement>,
    /// By module path, then by version.
    replacements: BTreeMap<String, BTreeMap<String, Replacement>>,
    /// The folders that a workspace uses.
    pub uses: Vec<String>,
    pub vendored: BTreeSet<String>,
    /// The `go` directive's line and version. Only a check needs it, and reads it afresh.
    #[serde(skip)]
    pub go: Option<(u32, String)>,
    /// The same for the package of each `tool` directive.
    #[serde(skip)]
    pub tools: Vec<(u32, String)>,
}

#[derive(Debug, Clone, Serialize, Deserialize)]
pub struct Requirement {
    pub line: u32,
    pub path: String,
    pub version: String,
    pub indirect: bool,
}

pub(crate) fn parse(format: Format, text: &str, problems: &mut Problems) -> Content {
    let mut content = Content::default();
    if format == Format::GoVendor {
        content.vendored = text.lines().filter_map(vendored_module).map(mask).collect();
        return content;
    }
    let remedy = if format == Format::GoWork {
        "correct it; `go work edit -fmt` shows the details"
    } else {
        "correct it; `go mod edit -fmt` shows the details"
    };
    let mut block = None;
    for (line, text) in numbered_lines(text) {
        let (words, comment) = split_line(text);
        let outcome = match (&words[..], block) {
            _ if words.iter().any(|word| word.len() > MAX_WORD_BYTES) => Err("a path is too long"),
            ([], _) | ([_, "(", ")"], None) => Ok(()),
            ([")"], Some(_)) => {
                block = None;
                Ok(())
            }
            (&[verb, "("], _) => {
                block.replace((verb, line)).map_or(Ok(()), |_| Err("a block starts inside another"))
            }
            ([verb, arguments @ ..], Some((_, start)))
                if DIRECTIVES.contains(verb) && !arguments.is_empty() =>
            {
                problems.error(start, "a block is not closed", "add its `)`");
                block = None;
                content.add(verb, arguments, comment, line)
            }
            (arguments, Some((verb, _))) => content.add(verb, arguments, comment, line),
            ([verb, arguments @ ..], None) => content.add(verb, arguments, comment, line),
        };
        if let Err(cause) = outcome {
            problems.error(line, cause, remedy);
        }
    }
    if let Some((_, line)) = block {
        problems.error(line, "a block is not closed", "add its `)`");
        // The file may break off in the middle of a version.
        let last_line = numbered_lines(text).count() as u32;
        content.requirements.pop_if(|last| last.line == last_line);
    }
    content
}

impl Content {
    /// A `replace` of the exact version wins over one of all versions.
    pub fn replacement_of(&self, required: &Requirement) -> Option<&Replacement> {
        let by_version = self.replacements.get(&required.path)?;
        by_version.get(&required.version).or_else(|| by_version.get(ANY_VERSION))
    }

    fn add(&mut self, verb: &str, arguments: &[&str], comment: &str, line: u32) -> Result<(), &'static str> {
        match (verb, arguments) {
            ("module", [path]) => self.module = Some(mask(path)),
            ("module", _) => return Err("`module` takes one path"),
            ("require", [path, version]) if is_module_path(path) && is_finished(version) => {
                let words: Vec<&str> = comment.split_whitespace().take(2).collect();
                let indirect = matches!(words[..], ["indirect"] | ["indirect;", _]);
                self.requirements.push(Requirement {
                    line,
                    path: mask(path),
                    version: mask(version),
                    indirect,
                });
            }
            ("require", _) => return Err("a requirement is not of the form `module/path v1.2.3`"),
            ("replace", [path, "=>", target @ ..]) => self.replace(path, ANY_VERSION, target)?,
            ("replace", [path, version, "=>", target @ ..]) => self.replace(path, version, target)?,
            ("replace", _) => {
                return Err("a replacement is not of the form `old [version] => new [version]`");
            }
            ("use", [folder]) => self.uses.push(mask(folder)),
            ("use", _) => return Err("`use` takes one folder"),
            ("go", [version]) => self.go = Some((line, mask(version))),
            ("tool", [package]) => self.tools.push((line, mask(package))),
            ("go" | "toolchain" | "godebug" | "exclude" | "retract" | "tool" | "ignore", _) => {}
            _ => return Err("the directive is not one that Go knows"),
        }
        Ok(())
    }

    fn replace(&mut self, path: &str, version: &str, target: &[&str]) -> Result<(), &'static str> {
        let replacement = match target {
            [folder] if is_folder(folder) => Replacement { path: mask(folder), version: None },
            [module, version] if is_module_path(module) && is_finished(version) => {
                Replacement { path: mask(module), version: Some(mask(version)) }
            }
            _ => return Err("a replacement needs a version, or a folder that starts with `./` or `../`"),
        };
        self.replacements.entry(mask(path)).or_default().insert(mask(version), replacement);
        Ok(())
    }
}

fn is_module_path(path: &str) -> bool {
    let is_allowed = |byte: u8| byte.is_ascii_alphanumeric() || b"-._~/+".contains(&byte);
    path.starts_with(|first: char| first.is_ascii_alphanumeric()) && path.bytes().all(is_allowed)
}

/// Go takes a branch or a commit too, until `go mod tidy` has run.
fn is_finished(version: &str) -> bool {
    let lacks_its_v = version.contains('.') && version.split('.').all(|part| part.parse::<u64>().is_ok());
    version != "v" && !lacks_its_v && !version.ends_with(['.', '-', '+'])
}

fn is_folder(path: &str) -> bool {
    matches!(path.split(['/', '\\']).next(), Some("" | "." | "..")) || path.as_bytes().get(1) == Some(&b':')
}

/// The words of a line, unquoted, and its comment.
fn split_line(line: &str) -> (Vec<&str>, &str) {
    let mut words = Vec::new();
    let mut rest = line.trim_start();
    while let Some(first) = rest.chars().next() {
        if let Some(comment) = rest.strip_prefix("//") {
            return (words, comment);
        }
        let quoted = matches!(first, '"' | '`').then(|| rest[1..].split_once(first)).flatten();
        let (word, after) = quoted.unwrap_or_else(|| rest.split_at(word_length(rest)));
        words.push(word);
        rest = after.trim_start();
    }
    (words, "")
}

fn word_length(text: &str) -> usize {
    let ends_word =
        |&(at, c): &(usize, char)| c.is_whitespace() || "()".contains(c) || text[at..].starts_with("//");
    text.char_indices().find(ends_word).map_or(text.len(), |(at, _)| at.max(1))
}

/// `# path version` heads a module's packages; `# path => other` only records a replacement.
fn vendored_module(line: &str) -> Option<&str> {
    let mut words = line.strip_prefix("# ")?.split_whitespace();
    let path = words.next()?;
    (words.next()? != "=>").then_some(path)
}

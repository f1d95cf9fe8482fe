//! Ruby's Gemfiles, gemspecs and `Gemfile.lock`. The first two are programs, of which only the literals are read.

use crate::input::credentials::mask;
use crate::input::text::numbered_lines;
use crate::packages::installed::Entry;
use crate::packages::{Dependency, Lock, provide, record};
use crate::prelude::*;
use crate::python::requirements::without_comment;

const KIND: Kind = Kind::RubyGem;
/// A line that starts with one of these opens a block.
const OPENERS: [&str; 8] = ["if", "unless", "case", "begin", "def", "while", "class", "module"];

#[derive(Debug, Clone, Default, PartialEq, Serialize, Deserialize)]
pub(crate) struct Content {
    name: Option<String>,
    version: Option<String>,
    dependencies: Vec<Dependency>,
    /// Keyed by name, and by `git:name` for a commit.
    lock: Lock,
}

pub(crate) fn format_of(file: &str) -> Option<Format> {
    match path::file_name(file) {
        "Gemfile" | "gems.rb" => Some(Format::Gemfile),
        "Gemfile.lock" | "gems.locked" => Some(Format::GemLock),
        name if name.ends_with(".gemfile") => Some(Format::Gemfile),
        name => name.ends_with(".gemspec").then_some(Format::Gemspec),
    }
}

/// One statement, such as `gem "rack", "~> 3", git: "…"`.
#[derive(Default, Clone)]
struct Statement {
    /// The name of the method or the attribute.
    head: String,
    texts: Vec<String>,
    options: Vec<(String, String)>,
}

impl Statement {
    fn read(line: &str) -> Self {
        let head_end = line.find(|c: char| !c.is_alphanumeric() && !"_.".contains(c)).unwrap_or(line.len());
        let mut statement = Self {
            head: line[..head_end].rsplit('.').next().unwrap_or_default().to_owned(),
            ..Self::default()
        };
        let mut rest = &line[head_end..];
        // RubyGems itself writes `%q<name>`.
        while let Some(start) = rest.find(['"', '\'']).into_iter().chain(rest.find("%q<")).min() {
            let (before, quoted) = rest.split_at(start);
            let (inside, end) =
                quoted.strip_prefix("%q<").map_or((&quoted[1..], &quoted[..1]), |inside| (inside, ">"));
            let Some((text, after)) =
                inside.split_once(end).filter(|_| !before.contains(" if ") && !before.contains(" unless "))
            else {
                break;
            };
            let key = before.trim_end_matches(['[', ' ']);
            match key.strip_suffix("=>").or(key.strip_suffix(':')) {
                Some(key) => statement.options.push((
                    key.trim().rsplit([' ', ',', ':', '(']).next().unwrap_or_default().to_owned(),
                    text.to_owned(),
                )),
                None if statement.options.is_empty()
                    && !before.ends_with("ENV[")
                    && !before.contains("fetch(") =>
                {
                    statement.texts.push(text.to_owned())
                }
                None => {}
            }
            rest = after;
        }
        statement
    }
}

/// Each with its first line. A statement goes on after a comma, a bracket or a backslash.
fn statements(text: &str) -> Vec<(u32, String)> {
    let (mut all, mut goes_on, mut is_in_comment) = (Vec::<(u32, String)>::new(), false, false);
    for (number, line) in numbered_lines(text).take_while(|(_, line)| *line != "__END__") {
        is_in_comment = line.starts_with("=begin") || is_in_comment && !line.starts_with("=end");
        let line = without_comment(line).trim();
        if !is_in_comment && !line.is_empty() {
            match all.last_mut().filter(|_| goes_on) {
                Some((_, statement)) => statement.push_str(&format!(" {line}")),
                None => all.push((number, line.to_owned())),
            }
            goes_on = line.ends_with([',', '(', '[', '\\']);
        }
    }
    all
}

pub(crate) fn parse(format: Format, source: &Source, _: &mut Problems) -> Content {
    if format == Format::GemLock {
        return Content { lock: lock(source), ..Content::default() };
    }
    let (mut content, mut blocks) = (Content::default(), Vec::<Statement>::new());
    for (line, text) in statements(source) {
        let mut statement = Statement::read(&text);
        let literal = statement
            .texts
            .first()
            .filter(|_| text.split_once('=').is_some_and(|(_, it)| it.trim().starts_with(['"', '\'', '%'])));
        match statement.head.as_str() {
            "end" => drop(blocks.pop()),
            "name" if format == Format::Gemspec => content.name = literal.map(|it| mask(it)),
            "version" if format == Format::Gemspec => content.version = literal.map(|it| mask(it)),
            "gem" | "add_dependency" | "add_runtime_dependency" | "add_development_dependency" => {
                // Only a gemspec's dependencies go with a gem.
                let is_for_development =
                    !matches!(statement.head.as_str(), "add_dependency" | "add_runtime_dependency");
                statement.options.extend(blocks.iter().rev().flat_map(|block| block.options.clone()));
                content
                    .dependencies
                    .extend(dependency(line, &statement).map(|it| it.for_development(is_for_development)));
            }
            head if OPENERS.contains(&head) && !text.ends_with(" end")
                || text.ends_with(" do")
                || text.contains(" do |") =>
            {
                // In `git "…" do`, the address is an option of each gem inside.
                statement
                    .options
                    .extend(statement.texts.first().map(|it| (statement.head.clone(), it.clone())));
                content.name = content.name.or(statement
                    .texts
                    .first()
                    .filter(|_| text.contains("Specification.new"))
                    .map(|it| mask(it)));
                blocks.push(statement);
            }
            _ => {}
        }
    }
    content
}

fn dependency(line: u32, statement: &Statement) -> Option<Dependency> {
    let option =
        |key: &str| statement.options.iter().find(|(own, _)| own == key).map(|(_, value)| value.as_str());
    let (name, ranges) = statement.texts.split_first()?;
    let found = Dependency::named(line, KIND, name).at(Some(&ranges.join(", ")));
    let github = option("github").map(|it| format!("https://github.com/{it}"));
    let Some(url) = option("git").map(str::to_owned).or(github) else {
        return Some(if let Some(folder) = option("path") { found.in_folder(folder) } else { found });
    };
    let mut found = found.in_git(&url, "").at(["ref", "tag", "branch"].into_iter().find_map(option));
    if let Address::Git { repo, .. } = found.mention.address {
        found.mention.address = Address::GitPackage { repo, package: usedby_model::Package::new(KIND, name) };
    }
    found.mention.label = Some(found.name.clone());
    Some(found)
}

/// Under `specs:`, a gem is indented by four and what it needs by six.
fn lock(text: &str) -> Lock {
    let (mut entries, mut commits, mut section, mut revision) = (Vec::<Entry>::new(), Vec::new(), "", "");
    for (number, line) in numbered_lines(text) {
        let (indent, line) = (line.len() - line.trim_start().len(), line.trim());
        let (name, version) =
            line.split_once(" (").map_or((line, ""), |(name, rest)| (name, rest.trim_end_matches(')')));
        match (indent, section) {
            (0, _) => section = line,
            (2, "GIT") => revision = line.strip_prefix("revision: ").unwrap_or(revision),
            (4, "GEM" | "GIT") => {
                // A platform may follow the version.
                entries.push(Entry::new(name, version.split('-').next().unwrap_or(version), number));
                commits.extend((section == "GIT").then_some((name, revision)));
            }
            (6, "GEM" | "GIT") => {
                entries.last_mut().into_iter().for_each(|it| it.needs.push(vec![name.to_owned()]))
            }
            _ => {}
        }
    }
    let mut lock = Lock::of(entries).holding_all();
    commits.into_iter().for_each(|(name, commit)| lock.add(&format!("git:{name}"), commit));
    lock
}

pub(crate) fn assemble(files: &Files<Content>, output: &mut Output) {
    for file in files.values() {
        output.lockfile(file.path, KIND, &file.content.lock.packages);
        let key = ArtifactKey::new(KIND, file.folder());
        if file.format == Format::Gemspec {
            provide(
                output,
                &key,
                file.content.name.as_deref().or(file.name().strip_suffix(".gemspec")),
                false,
                file.path,
            );
            output.artifact_version(file.content.version.as_deref());
        }
        let is_locked = !file.name().ends_with(".gemfile");
        let mut locks = ["Gemfile.lock", "gems.locked"]
            .iter()
            .filter_map(|name| files.get(path::join(file.folder(), name).as_str()));
        let lock = locks.next().filter(|_| is_locked);
        for dependency in &file.content.dependencies {
            let mut reference = dependency.in_file(file.path, &key);
            // A `path` block names the folder that holds each gem's own.
            if let Address::Local { path: folder } = &mut reference.address {
                let own = path::join(folder, &dependency.name);
                if files.contains_key(path::join(&own, &format!("{}.gemspec", dependency.name)).as_str()) {
                    *folder = own;
                }
            }
            let name = if dependency.is_named() {
                dependency.name.clone()
            } else {
                format!("git:{}", dependency.name)
            };
            record(output, reference, lock.and_then(|it| it.content.lock.get(&name)));
        }
    }
}

#[test]
fn gemfiles_and_gemspecs_are_read_with_their_lockfile() {
    let gemfile = r#"source "https://gems.test"
gem "rack", "~> 3.0", ">= 3.0.4", require: "rack/all" # the server
# gem "old"
gem 'pay', :git => 'https://git.test/corp/pay.git',
  :tag => 'v2.0.0'
group :test do
  github "corp/kit", branch: "next" do
    gem "probe"
  end
  gem "tool", path: "vendored/tool" if ENV["TOOL"] == "1"
end
gem "last"
"#;
    let spec = "Gem::Specification.new do |s|\n  s.name = 'shop'\n  s.version = Shop::VERSION\n  s.add_dependency(%q<money>.freeze, [\"< 7\"])\nend";
    let lock = "GIT\n  revision: abc123\n  specs:\n    pay (2.0.0)\n\nGEM\n  specs:\n    rack (3.1.2-x86_64-linux)\n      base (>= 1)\n";
    let files = [("Gemfile", gemfile), ("Gemfile.lock", lock), ("shop.gemspec", spec)];
    crate::tests::check(
        &files,
        "Gemfile:2 named gem:rack @~> 3.0, >= 3.0.4 locked 3.1.2
        Gemfile:4 git git.test/corp/pay @v2.0.0 locked abc123
        Gemfile:8 git github.com/corp/kit @next
        Gemfile:10 local ./vendored/tool
        Gemfile:12 named gem:last
        shop.gemspec:4 named gem:money @< 7",
    );
    assert_eq!(crate::tests::provided(&files), [" shop"]);
}

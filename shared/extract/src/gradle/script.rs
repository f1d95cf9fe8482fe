//! Splits a script into statements, and reads those that are plain enough.

use super::Content;
use super::notation::{self, Notation, string};
use crate::facts::Problems;
use crate::input::credentials::mask;
use crate::input::script::Token::{self, Symbol, Text, Word};
use crate::input::script::{self, Language};

/// Blocks below this depth are taken for part of the last one.
const MAX_DEPTH: usize = 32;
/// Only so much of one statement is searched for dependencies.
const MAX_TOKENS: usize = 2000;

/// Statements of a `dependencies` block that name a module without depending on it.
const NOT_USES: &[&str] = &[
    "exclude",
    "because",
    "println",
    "print",
    "module",
    "replacedBy",
    "withModule",
    "requireCapability",
    "if",
    "for",
    "when",
    "def",
    "val",
    "var",
    "substitute",
    "throw",
    "include",
    "logger.info",
    "logger.warn",
];

struct Block<'a> {
    name: &'a str,
    line: u32,
    /// Those that were open around it.
    brackets: usize,
}

pub fn read(text: &str, problems: &mut Problems) -> Content {
    let (lines, tokens): (Vec<_>, Vec<_>) =
        script::tokens(text, Language::Gradle, problems).into_iter().unzip();
    let mut content = Content::default();
    let mut blocks: Vec<Block> = Vec::new();
    // With a brace missing, only the indentation tells where a block ends.
    let broken_lines = text.split('\n').filter(|_| problems.has_error());
    let indents = Vec::from_iter(broken_lines.map(|line| line.len() - line.trim_start().len()));
    let indent = |line: u32| indents.get(line as usize - 1);
    let (mut statement, mut statement_lines, mut brackets) = (Vec::new(), Vec::new(), 0_usize);
    for (token, line) in tokens.into_iter().chain([Symbol(';')]).zip(lines.into_iter().chain([0])) {
        let goes_on = brackets > 0 || matches!(statement.last(), Some(Symbol(',' | '+' | '=')));
        match token {
            Symbol('\n') if goes_on => continue,
            Symbol('\n' | ';' | '{' | '}') => {}
            _ => {
                match token {
                    Symbol('(' | '[') => brackets += 1,
                    Symbol(')' | ']') => brackets = brackets.saturating_sub(1),
                    _ => {}
                }
                statement.push(token);
                statement_lines.push(line);
                continue;
            }
        }
        let start = statement_lines.first().copied().unwrap_or(line);
        if !statement.is_empty() && !indents.is_empty() {
            while blocks.pop_if(|block| block.line < start && indent(block.line) >= indent(start)).is_some() {
            }
        }
        let names = Vec::from_iter(blocks.iter().take(MAX_DEPTH).map(|block| block.name));
        if blocks.len() > MAX_DEPTH {
            problems.exceed(start, &format!("more than {MAX_DEPTH} nested blocks"));
        } else if statement.len() > MAX_TOKENS && names.contains(&"dependencies") {
            problems.exceed(start, &format!("more than {MAX_TOKENS} tokens in one statement"));
        }
        content.read_statement(&statement, &statement_lines, &names);
        match token {
            Symbol('{') => {
                let brackets = std::mem::take(&mut brackets);
                blocks.push(Block { name: block_name(&statement), line: start, brackets });
            }
            Symbol('}') => brackets = blocks.pop().map_or(0, |block| block.brackets),
            _ => {}
        }
        statement.clear();
        statement_lines.clear();
    }
    content
}

fn block_name<'a>(statement: &[Token<'a>]) -> &'a str {
    match statement {
        [.., Word("object"), Word(name)] => name,
        [.., Word(name)] | [Word(name), ..] => name.rsplit('.').next().unwrap_or(name),
        _ => "",
    }
}

impl Content {
    fn read_statement(&mut self, tokens: &[Token], lines: &[u32], blocks: &[&str]) {
        let Some(first) = tokens.first() else { return };
        let head = if let Word(head) = first { head } else { "" };
        let within = |names: &[&str]| blocks.iter().any(|block| names.contains(block));
        self.has_jvm_target |= head == "jvm" && blocks == ["kotlin"];
        if self.read_assignment(tokens, blocks) {
            return;
        }
        let tokens = &tokens[..tokens.len().min(MAX_TOKENS)];
        let is_dependency = (within(&["dependencies", "dependencyManagement"])
            || head.starts_with("dependencies."))
            && !within(&["shadowJar", "components", "modules", "capabilities"]);
        let serves_build = ["test", "androidTest", "compileOnly", "classpath", "annotationProcessor", "kapt"];
        if within(&["plugins"]) || is_dependency && serves_build.iter().any(|start| head.starts_with(start)) {
            self.development_lines.extend(lines);
        }
        if blocks.last() == Some(&"plugins") {
            self.uses.extend(notation::plugin(tokens).map(|plugin| (lines[0], plugin)));
        } else if let (true, "strictly" | "require" | "prefer") = (is_dependency, head) {
            let version = tokens.iter().position(|token| *token != Symbol('(') && token != first);
            let version = version.and_then(|at| string(&tokens[at..]));
            if let (Some((_, Notation::Coordinates(text))), Some((version, _))) =
                (self.uses.last_mut(), version)
                && text.matches(':').count() == 1
            {
                *text = format!("{text}:{version}");
            }
        } else if is_dependency && !NOT_USES.contains(&head) {
            self.uses
                .extend(notation::dependencies(tokens).into_iter().map(|(at, found)| (lines[at], found)));
        } else if let [Word("coordinates"), Symbol('('), rest @ ..] = tokens {
            let (group, rest) = string(rest).unzip();
            let artifact = rest.and_then(|rest| string(rest.get(1..)?)).map(|(artifact, _)| artifact);
            self.group = notation::argument(tokens, "groupId").or(group).or(self.group.take());
            self.artifact_ids.extend(notation::argument(tokens, "artifactId").or(artifact));
        }
    }

    /// Gives whether the statement sets something.
    fn read_assignment(&mut self, mut tokens: &[Token], blocks: &[&str]) -> bool {
        let mut is_declaration = false;
        while let [
            Word("def" | "val" | "var" | "const" | "final" | "private" | "internal" | "String"),
            rest @ ..,
        ] = tokens
        {
            (tokens, is_declaration) = (rest, true);
        }
        let (name, value): (&str, _) = match tokens {
            [
                Word("project"),
                Symbol('('),
                Text(project),
                Symbol(')'),
                Word(field),
                Symbol('='),
                value @ ..,
            ] => {
                let text = value
                    .iter()
                    .rev()
                    .find_map(|token| if let Text(text) = token { Some(text) } else { None });
                let table = match *field {
                    ".name" => &mut self.project_names,
                    ".projectDir" => &mut self.project_folders,
                    _ => return true,
                };
                let text = text.map(|text| {
                    if text.starts_with('$') { text.split_once('/').map_or("", |(_, it)| it) } else { text }
                });
                table.extend(text.map(|text| (project.trim_matches(':').to_owned(), mask(text))));
                return true;
            }
            [Word(name), Symbol('='), value @ ..]
            | [Word(name), Symbol(':'), Word(_), Symbol('='), value @ ..]
            | [Word(name), Word("by"), Word("extra"), Symbol('('), value @ ..] => (name, value),
            [Word("extra" | "ext"), Symbol('['), Text(name), Symbol(']'), Symbol('='), value @ ..]
            | [Word("set" | "extra.set" | "ext.set"), Symbol('('), Text(name), Symbol(','), value @ ..] => {
                (name, value)
            }
            [Word(name @ ("group" | "groupId" | "artifactId" | "version")), value @ ..]
                if !is_declaration =>
            {
                (name, value)
            }
            _ => return false,
        };
        let name = super::build::variable_name(name);
        if let [Symbol('[') | Word("mapOf"), entries @ ..] = value {
            self.read_map(name, entries);
            return true;
        }
        let Some((value, _)) = string(value) else { return true };
        let within = |names: &[&str]| blocks.iter().any(|block| names.contains(block));
        let is_published = within(&["publishing", "publications", "mavenDeployer"]) && !within(&["withXml"]);
        match (name, blocks.last().copied()) {
            ("name", None) if tokens[0] == Word("rootProject.name") => {
                drop(self.project_names.insert(String::new(), value))
            }
            ("group", Some("subprojects" | "allprojects" | "configure")) if !is_declaration => {
                self.shared_group = Some(value);
            }
            ("group", None) if !is_declaration => self.group = Some(value),
            ("groupId", _) if is_published => self.group = Some(value),
            ("artifactId", _) if is_published => self.artifact_ids.push(value),
            ("id", _) if within(&["gradlePlugin"]) => self.plugin_ids.push(value),
            // What a task or a plugin's block sets is no variable.
            (_, Some(block))
                if !is_declaration
                    && !matches!(block, "ext" | "buildscript" | "allprojects" | "subprojects" | "apply")
                    && matches!(tokens[0], Word(written) if written == name) => {}
            (_, block) if value != format!("${{{name}}}") => {
                self.variables.set(name, &value);
                if let Some(object) = block.filter(|block| block.starts_with(char::is_uppercase)) {
                    self.variables.set(&format!("{object}.{name}"), &value);
                }
            }
            _ => {}
        }
        true
    }

    /// `[a: "1", b: [c: "2"]]` sets `name.a` and `name.b.c`.
    fn read_map(&mut self, name: &str, mut tokens: &[Token]) {
        let mut path = vec![name];
        while let [first, rest @ ..] = tokens {
            tokens = rest;
            let key: &str = match first {
                Word(key) => key,
                Text(key) => key,
                Symbol(']') if path.len() > 1 => {
                    path.pop();
                    continue;
                }
                Symbol(_) => continue,
            };
            match rest {
                [Symbol(':'), Symbol('['), ..] if path.len() < MAX_DEPTH => path.push(key),
                [Symbol(':') | Word("to"), value @ ..] => {
                    if let Some((value, rest)) = string(value) {
                        self.variables.set(&format!("{}.{key}", path.join(".")), &value);
                        tokens = rest;
                    }
                }
                _ => {}
            }
        }
    }
}

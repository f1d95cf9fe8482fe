//! The two files of setuptools.

use std::collections::{BTreeMap, BTreeSet};

use super::{Content, PRIVATE_CLASSIFIER, normalised, requirements};
use crate::facts::Problems;
use crate::input::credentials::mask;
use crate::input::script::{self, Language, Token};
use crate::input::text::numbered_lines;

const LISTS: [&str; 4] = ["install_requires", "setup_requires", "tests_require", "extras_require"];
const DEVELOPMENT_LISTS: [&str; 2] = ["setup_requires", "tests_require"];

pub fn config(text: &str, problems: &mut Problems) -> Content {
    let mut content = Content::default();
    let (mut section, mut key, mut key_indent) = ("", String::new(), usize::MAX);
    for (number, line) in numbered_lines(text) {
        let line = requirements::without_comment(line);
        let mut value = line.trim_start();
        let indent = line.len() - value.len();
        if value.is_empty() || value.starts_with(';') {
            continue;
        }
        if indent <= key_indent {
            if let Some(header) = value.strip_prefix('[') {
                if !header.contains(']') {
                    problems.error(number, "the section's `[` is not closed", "end the line with `]`");
                }
                (section, key_indent) = (header.trim_end_matches(']'), usize::MAX);
                continue;
            }
            let Some((name, rest)) = value.split_once(['=', ':']).filter(|(name, _)| !name.is_empty()) else {
                problems.error(
                    number,
                    "this is neither a section nor a setting",
                    "write it as `key = value`",
                );
                continue;
            };
            (key, key_indent, value) = (name.trim().to_lowercase().replace('-', "_"), indent, rest.trim());
        }
        let is_list = section == "options.extras_require" || (section == "options" && LISTS.contains(&&*key));
        let extra = (section == "options.extras_require").then(|| normalised(&key));
        content.extras.extend(extra.clone());
        if is_list && !value.starts_with("file:") {
            // On the key's own line, a semicolon separates requirements.
            let parts = value.splitn(if indent == key_indent { usize::MAX } else { 1 }, ';');
            let parts = parts.filter(|part| indent != key_indent || !part.contains(['"', '\'']));
            let parts = parts.filter(|part| !part.trim().is_empty() && !part.contains("%("));
            let read = parts.filter_map(|part| requirements::expect(number, part, problems));
            let is_for_development = DEVELOPMENT_LISTS.contains(&&*key);
            content
                .dependencies
                .extend(read.map(|it| it.for_development(is_for_development).only_with(extra.as_deref())));
        } else if section == "metadata" && key == "name" && !value.is_empty() {
            content.name = Some(mask(value));
        }
        content.private |= section == "metadata" && value.starts_with(PRIVATE_CLASSIFIER);
    }
    content
}

type Tokens<'a> = [(u32, Token<'a>)];

/// Reads the literal arguments of `setup(…)`, and the variables that they name.
pub fn script(text: &str, problems: &mut Problems) -> Content {
    let tokens = script::tokens(text, Language::Python, problems);
    let mut content = Content::default();
    let mut variables: BTreeMap<&str, Vec<usize>> = BTreeMap::new();
    // For each open bracket, whether it holds the arguments.
    let (mut open, mut lists, mut names) = (Vec::new(), Vec::new(), Vec::new());
    for (at, (_, token)) in tokens.iter().enumerate() {
        let before = at.checked_sub(1).map(|before| &tokens[before].1);
        let next = |ahead: usize| tokens.get(at + ahead).map(|(_, token)| token);
        let key = match (token, next(1), next(2)) {
            (Token::Symbol('(' | '[' | '{'), ..) => {
                let is_call = matches!(before, Some(Token::Word(callee)) if callee.ends_with("setup"));
                let is_table =
                    matches!((before, token), (Some(Token::Word("dict")), _) | (_, Token::Symbol('{')));
                open.push((is_call, is_table && open.is_empty()));
                continue;
            }
            (Token::Symbol(')' | ']' | '}'), ..) => {
                open.pop();
                continue;
            }
            (Token::Word(name), Some(Token::Symbol('+')), Some(Token::Symbol('='))) => {
                variables.entry(name).or_default().push(at + 3);
                continue;
            }
            (Token::Word(name), Some(Token::Symbol('=')), _) => *name,
            (Token::Text(name), Some(Token::Symbol(':')), _) => name,
            (Token::Text(text), ..) => {
                content.private |= text.starts_with(PRIVATE_CLASSIFIER);
                continue;
            }
            _ => continue,
        };
        match open.last() {
            None => variables.entry(key).or_default().push(at + 2),
            Some(&(is_call, is_table)) if key == "name" && (is_call || is_table) => {
                names.push((!is_call, at + 2))
            }
            Some(_) if LISTS.contains(&key) => lists.push((key, None, at + 2)),
            Some(_) => {}
        }
    }
    // Many a script of this name sets up something else.
    if ["setuptools", "distutils", "skbuild"].iter().any(|tool| text.contains(tool)) || !lists.is_empty() {
        content.name = names.into_iter().min().and_then(|(_, at)| match tokens.get(at)?.1 {
            Token::Word(variable) => literal(&tokens, *variables.get(variable)?.last()?),
            _ => literal(&tokens, at),
        });
    }
    let mut seen = BTreeSet::new();
    // What several lists share counts for the one that reaches most users, which is taken first.
    lists.sort_by_key(|(key, ..)| (*key == "install_requires", *key == "extras_require"));
    while let Some((key, mut extra, start)) = lists.pop() {
        let (mut depth, mut call_depth) = (0_usize, None);
        for (at, (line, token)) in
            tokens.iter().enumerate().skip(start).take_while(|(at, _)| seen.insert(*at))
        {
            let neighbour = |at: usize| tokens.get(at).map(|(_, token)| token);
            let (before, after) = (neighbour(at - 1), neighbour(at + 1));
            match token {
                // What a call or an index is given is no requirement: `read("base.txt")`, `about["deps"]`.
                Token::Symbol('(' | '[') if matches!(before, Some(Token::Word(word)) if !matches!(*word, "else" | "dict")) =>
                {
                    depth += 1;
                    call_depth = call_depth.or(Some(depth));
                }
                Token::Symbol('(' | '[' | '{') => depth += 1,
                Token::Symbol(')' | ']' | '}') => {
                    call_depth = call_depth.filter(|&call| call < depth);
                    depth = depth.saturating_sub(1);
                }
                Token::Text(name) if key == "extras_require" && after == Some(&Token::Symbol(':')) => {
                    // After a colon in the key stands a marker.
                    extra = name.split(':').next().filter(|it| !it.is_empty()).map(normalised);
                    content.extras.extend(extra.clone());
                }
                Token::Word(name) => lists
                    .extend(variables.remove(name).into_iter().flatten().map(|at| (key, extra.clone(), at))),
                Token::Text(text) if call_depth.is_none() && is_item(before, after) => {
                    let listed = (*line..).zip(text.lines());
                    let read = listed.filter_map(|(line, text)| requirements::read(line, text));
                    let is_for_development = DEVELOPMENT_LISTS.contains(&key);
                    content.dependencies.extend(
                        read.map(|it| it.for_development(is_for_development).only_with(extra.as_deref())),
                    );
                }
                _ => {}
            }
            let goes_on = *token == Token::Symbol('+') || matches!(after, Some(Token::Symbol('+' | '(')));
            if depth == 0 && !goes_on {
                break;
            }
        }
    }
    content
}

/// Whether a string between these tokens stands alone, not as a key or as part of an expression.
fn is_item(before: Option<&Token>, after: Option<&Token>) -> bool {
    matches!(before, Some(Token::Symbol('[' | '(' | ',' | ':') | Token::Word("else" | "f")))
        && matches!(after, Some(Token::Symbol(',' | ']' | ')' | '}' | '%') | Token::Word("if" | ".format")))
}

fn literal(tokens: &Tokens, at: usize) -> Option<String> {
    match (&tokens.get(at)?.1, tokens.get(at + 1).map(|(_, token)| token)) {
        (_, Some(Token::Symbol('+' | '%'))) => None,
        (Token::Text(text), _) => Some(mask(text)),
        _ => None,
    }
}

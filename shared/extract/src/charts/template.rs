//! Which values a template reads, and what it demands of them. Nothing is run: every branch counts.

use std::collections::{BTreeMap, BTreeSet};

use serde::{Deserialize, Serialize};
use usedby_model::contract::{Access, Demand, Need, value_path};

use super::lexer::{self, Token};
use crate::contract::digest;

/// Of brackets, and of blocks. What lies deeper may read anything.
const MAX_DEPTH: usize = 64;
const MAX_PATH_BYTES: usize = 512;
const WRITERS: [&str; 7] = ["toYaml", "toYamlPretty", "toJson", "toPrettyJson", "toRawJson", "toToml", "tpl"];
const TESTS: [&str; 11] = ["not", "empty", "eq", "ne", "lt", "le", "gt", "ge", "len", "kindIs", "typeIs"];

#[derive(Debug, Clone, Default, PartialEq, Serialize, Deserialize)]
pub struct Reads {
    /// Each with the first line that reads it, as are `includes`.
    pub values: BTreeMap<String, (Access, u32)>,
    pub defines: BTreeSet<String>,
    pub includes: BTreeMap<String, u32>,
    pub computes_include: bool,
    #[serde(skip)]
    pub loose_keys: BTreeSet<String>,
    #[serde(skip)]
    pub demands: BTreeSet<Demand>,
}

impl Reads {
    /// What a scan keeps.
    pub fn outline(self) -> Self {
        Self { loose_keys: BTreeSet::new(), demands: BTreeSet::new(), ..self }
    }
}

/// What an expression stands for.
#[derive(Clone, Default)]
enum Term<'a> {
    Value(String),
    Text(&'a str),
    /// It is true only if all these values are.
    All(Vec<String>),
    /// The name or the text of one of the chart's files.
    File,
    #[default]
    Other,
}

/// An open `if`, `with`, `range` or `define`.
#[derive(Default)]
struct Block<'a> {
    dot: Term<'a>,
    variables: BTreeMap<&'a str, Term<'a>>,
    guards: Vec<String>,
    /// A digest of the actions that lead into this branch.
    condition: String,
}

#[derive(Default)]
struct Reader<'a> {
    found: Reads,
    outermost: Block<'a>,
    blocks: Vec<Block<'a>>,
    /// Those that the operands of an `and` have passed so far.
    tested: Vec<String>,
    is_condition: bool,
    line: u32,
}

pub fn read(text: &str) -> Reads {
    let mut reader = Reader::default();
    for (line, tokens) in lexer::actions(text) {
        reader.line = line;
        if reader.blocks.len() > MAX_DEPTH {
            reader.mark(&Term::Value(String::new()), Access::Passed);
            break;
        }
        reader.action(&tokens);
    }
    reader.found
}

impl<'a> Reader<'a> {
    fn action(&mut self, tokens: &[Token<'a>]) {
        match tokens {
            [Token::Word("end"), ..] => drop(self.blocks.pop()),
            [Token::Word("else"), rest @ ..] => {
                let earlier = self.blocks.pop().unwrap_or_default().condition;
                self.open(rest, digest(&(earlier, tokens)));
            }
            [Token::Word("if" | "with" | "range" | "define" | "block"), ..] => {
                self.open(tokens, digest(&tokens))
            }
            _ => {
                let (term, variable) = self.assignment(tokens);
                match variable {
                    Some(name) => drop(
                        self.blocks.last_mut().unwrap_or(&mut self.outermost).variables.insert(name, term),
                    ),
                    None => self.mark(&term, Access::Whole),
                }
            }
        }
    }

    fn open(&mut self, tokens: &[Token<'a>], condition: String) {
        let mut block = Block { dot: self.dot(), condition, ..Block::default() };
        match tokens {
            [Token::Word("define" | "block"), Token::Text(name), ..] => {
                self.found.defines.insert((*name).to_owned());
                block.dot = Term::Other;
            }
            [Token::Word(keyword), rest @ ..] => {
                self.is_condition = *keyword == "if";
                let (mut term, variable) = self.assignment(rest);
                self.is_condition = false;
                self.mark(&term, if *keyword == "range" { Access::Passed } else { Access::Tested });
                block.guards = match &term {
                    Term::Value(name) => vec![name.clone()],
                    Term::All(names) => names.clone(),
                    _ => Vec::new(),
                };
                if *keyword == "range" && !matches!(term, Term::File) {
                    term = Term::Other;
                }
                block.variables.extend(variable.map(|name| (name, term.clone())));
                block.dot = if *keyword == "if" { block.dot } else { term };
            }
            _ => {}
        }
        self.blocks.push(block);
    }

    /// A pipeline, and the variable that is declared for it. Of a `range`'s two, that is the second.
    fn assignment(&mut self, tokens: &[Token<'a>]) -> (Term<'a>, Option<&'a str>) {
        match tokens {
            [Token::Word(name), Token::Declare, rest @ ..]
            | [_, Token::Word(name), Token::Declare, rest @ ..] => {
                (self.pipeline(&mut { rest }, 0), Some(name))
            }
            // From here on it may be either, and neither is followed.
            [Token::Word(name), Token::Assign, rest @ ..] => {
                for term in [self.variable(name), self.pipeline(&mut { rest }, 0)] {
                    self.mark(&term, Access::Passed);
                }
                let mut scopes = self.blocks.iter_mut().rev().chain([&mut self.outermost]);
                scopes.find_map(|block| block.variables.get_mut(name)).map(std::mem::take);
                (Term::Other, None)
            }
            _ => (self.pipeline(&mut { tokens }, 0), None),
        }
    }

    /// Reads up to a closing bracket or the end.
    fn pipeline(&mut self, tokens: &mut &[Token<'a>], depth: usize) -> Term<'a> {
        let mut piped = None;
        loop {
            let function = match tokens {
                [Token::Word(name), ..] if !name.starts_with(['.', '$']) => {
                    tokens.split_off_first().map(|_| *name)
                }
                _ => None,
            };
            let (mut arguments, tested) = (Vec::new(), self.tested.len());
            while let Some(argument) = self.operand(tokens, depth) {
                if let (Some("and"), Term::Value(name), true) =
                    (function, &argument, self.tested.len() < MAX_DEPTH)
                {
                    self.tested.push(name.clone());
                }
                arguments.push(argument);
            }
            self.tested.truncate(tested);
            arguments.extend(piped);
            let result = match (function, &arguments[..]) {
                (None, [only]) => only.clone(),
                (None, [Term::File, ..]) => Term::File,
                _ => self.call(function.unwrap_or_default(), &arguments),
            };
            let [Token::Pipe, rest @ ..] = *tokens else { return result };
            (*tokens, piped) = (rest, Some(result));
        }
    }

    fn operand(&mut self, tokens: &mut &[Token<'a>], depth: usize) -> Option<Term<'a>> {
        if matches!(tokens.first()?, Token::Pipe | Token::Close(_)) {
            return None;
        }
        Some(match *tokens.split_off_first()? {
            Token::Text(text) => Term::Text(text),
            Token::Word(word) if word.starts_with(['.', '$']) => {
                let (start, fields) = word.split_at(word.find('.').unwrap_or(word.len()));
                self.select(if start.is_empty() { self.dot() } else { self.variable(start) }, fields)
            }
            Token::Open if depth == MAX_DEPTH => Term::Value(String::new()),
            Token::Open => {
                let inner = self.pipeline(tokens, depth + 1);
                match tokens.split_off_first() {
                    Some(Token::Close(fields)) => self.select(inner, fields),
                    _ => inner,
                }
            }
            _ => Term::Other,
        })
    }

    fn select(&mut self, base: Term<'a>, fields: &str) -> Term<'a> {
        let keys = Vec::from_iter(fields.split('.').filter(|key| !key.is_empty()));
        let (start, keys) = match (&base, keys.iter().position(|key| *key == "Values")) {
            _ if keys.is_empty() => return base,
            (Term::Value(name), _) => (name.as_str(), &keys[..]),
            // A helper is often handed the top of the chart under a name of its own.
            (_, Some(at)) => ("", &keys[at + 1..]),
            (_, None) if keys.contains(&"Files") || keys.contains(&"Template") => return Term::File,
            (_, None) => {
                self.found.loose_keys.extend(keys.iter().map(|key| (*key).to_owned()));
                return Term::Other;
            }
        };
        if let [holders @ .., _] = keys
            && !holders.is_empty()
        {
            self.demand(Need::Value(path_of(start, holders)));
        }
        Term::Value(path_of(start, keys))
    }

    fn call(&mut self, function: &str, arguments: &[Term<'a>]) -> Term<'a> {
        let is_logic = matches!(function, "and" | "or") && self.is_condition;
        let mut access = if is_logic || TESTS.contains(&function) { Access::Tested } else { Access::Passed };
        match (function, arguments) {
            ("index" | "get" | "hasKey", [holder, keys @ ..]) => {
                let keys = keys.iter().map(|key| if let Term::Text(key) = key { Some(*key) } else { None });
                match (holder, Option::<Vec<_>>::from_iter(keys)) {
                    (Term::Value(name), Some(keys)) => return Term::Value(path_of(name, &keys)),
                    (_, keys) => self.found.loose_keys.extend(keys.into_iter().flatten().map(str::to_owned)),
                }
            }
            ("required", [message, value]) => {
                if let Term::Value(name) = value {
                    self.demand(Need::Value(name.clone()));
                }
                self.mark(message, Access::Tested);
                return value.clone();
            }
            ("default", [fallback, value]) => {
                self.mark(fallback, Access::Passed);
                // With a fallback it is true even where the value is not, so it guards nothing.
                if !self.is_condition {
                    return value.clone();
                }
            }
            ("fail", _) => {
                let conditions = Vec::from_iter(self.blocks.iter().map(|block| &block.condition));
                self.demand(Need::Refusal(digest(&conditions)));
            }
            ("include" | "template", [Term::Text(name), ..]) => {
                self.found.includes.entry((*name).to_owned()).or_insert(self.line);
            }
            ("include", [Term::File, ..]) => {}
            ("include", _) => self.found.computes_include = true,
            // Any file of the chart may be a template, and is not read.
            ("tpl", [Term::File, ..]) => self.mark(&Term::Value(String::new()), Access::Passed),
            _ if WRITERS.contains(&function) => access = Access::Whole,
            _ => {}
        }
        arguments.iter().for_each(|argument| self.mark(argument, access));
        let names = arguments
            .iter()
            .filter_map(|it| if let Term::Value(name) = it { Some(name.clone()) } else { None });
        match function {
            "and" if is_logic => Term::All(names.take(MAX_DEPTH).collect()),
            "include" => Term::Other,
            _ if arguments.iter().any(|it| matches!(it, Term::File)) => Term::File,
            _ => Term::Other,
        }
    }

    fn demand(&mut self, need: Need) {
        let guards = BTreeSet::from_iter(
            self.blocks.iter().flat_map(|block| &block.guards).chain(&self.tested).cloned(),
        );
        let is_guarded = matches!(&need, Need::Value(name) if guards.iter().any(|it| value_path::strip(it, name).is_some()));
        if !is_guarded {
            let is_conditional = !self.blocks.is_empty() || !guards.is_empty();
            self.found.demands.insert(Demand { need, guards, is_conditional });
        }
    }

    fn mark(&mut self, term: &Term, access: Access) {
        if let Term::Value(name) = term {
            let known = self.found.values.entry(name.clone()).or_insert((access, self.line));
            known.0 = access.max(known.0);
        }
    }

    fn dot(&self) -> Term<'a> {
        self.blocks.last().map(|block| block.dot.clone()).unwrap_or_default()
    }

    fn variable(&self, name: &str) -> Term<'a> {
        self.blocks
            .iter()
            .rev()
            .chain([&self.outermost])
            .find_map(|block| block.variables.get(name))
            .cloned()
            .unwrap_or_default()
    }
}

fn path_of(start: &str, keys: &[&str]) -> String {
    keys.iter().fold(start.to_owned(), |path, key| {
        if path.len() + key.len() < MAX_PATH_BYTES { value_path::join(&path, key) } else { path }
    })
}

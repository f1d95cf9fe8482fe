//! The oldest runtime that a project says it supports.

use std::sync::OnceLock;

use regex::Regex;
use usedby_model::contract::package::Runtime;
use usedby_model::path;

pub struct Runtimes {
    name: &'static str,
    /// The ends of files' names, each with a pattern whose last group holds the versions.
    places: &'static [(&'static str, &'static str)],
    /// The numbers by which one of those versions sorts.
    rank: fn(&str) -> Vec<u32>,
    patterns: OnceLock<Vec<Regex>>,
}

pub fn numbers(version: &str) -> Vec<u32> {
    let start = version.trim_start_matches(|c: char| !c.is_ascii_digit());
    let mut numbers = Vec::from_iter(start.split(['.', '_', '-']).map_while(|part| part.parse().ok()));
    while numbers.pop_if(|last| *last == 0).is_some() {}
    numbers
}

impl Runtimes {
    pub const NUMBERS: fn(&str) -> Vec<u32> = numbers;

    pub const fn new(
        name: &'static str,
        places: &'static [(&'static str, &'static str)],
        rank: fn(&str) -> Vec<u32>,
    ) -> Self {
        Self { name, places, rank, patterns: OnceLock::new() }
    }

    pub fn is_declared_in(&self, file: &str) -> bool {
        self.places.iter().any(|(end, _)| file.ends_with(end))
    }

    /// A file such as `.nvmrc` says what a project is run with, and asks nothing of its users.
    pub fn of_library(&self, file: &str, text: &dyn Fn(&str) -> Option<String>) -> Option<Runtime> {
        self.of(file, text).filter(|_| !path::file_name(file).starts_with('.'))
    }

    pub fn of(&self, file: &str, text: &dyn Fn(&str) -> Option<String>) -> Option<Runtime> {
        let text = self.is_declared_in(file).then(|| text(file))??;
        let compile = |(_, pattern): &(&str, &str)| {
            Regex::new(&format!("(?m){pattern}")).expect("it is a valid pattern")
        };
        let patterns =
            self.places.iter().zip(self.patterns.get_or_init(|| self.places.iter().map(compile).collect()));
        let mut own = patterns.filter(|((end, _), _)| file.ends_with(end));
        let found = own.find_map(|(_, pattern)| pattern.captures(&text)?.iter().flatten().last())?;
        // Upper bounds and exclusions say nothing of the floor.
        let written = found.as_str().replace("< ", "<").replace("= ", "=");
        let versions = written.split([',', ';', '|', ' ']).filter(|it| !it.starts_with(['<', '!', '$']));
        let versions = versions.filter(|it| it.contains(|c: char| c.is_ascii_digit()));
        let lowest = versions.min_by_key(|it| (self.rank)(it))?.trim_start_matches(['>', '=', '^', '~', 'v']);
        let (name, line) =
            (format!("{} {lowest}", self.name), text[..found.start()].matches('\n').count() as u32 + 1);
        Some(Runtime { floor: (self.rank)(lowest), name, line })
    }
}

//! Files that nothing reaches and symbols that nothing uses, each with how sure that is and why.

use std::collections::{HashMap, HashSet};

use schemars::JsonSchema;
use serde::{Deserialize, Serialize};
use usedby_model::text::count;
use usedby_model::{named_enum, path};

use crate::network::Search;
use crate::{CodeGraph, Confidence, Definition, FileId, Language, Mention, Role, SourceFile, Spot, Usage};

/// With fewer unreachable files, their share of a project tells nothing.
const MANY_LOST: usize = 10;

named_enum! {
    pub enum DeadKind {
        UnreachableFile = "unreachable-file",
        UnusedExport = "unused-export",
        UnusedSymbol = "unused-symbol",
        UnconsumedArtifact = "unconsumed-artifact",
    }
}

#[serde_with::skip_serializing_none]
#[derive(Debug, Clone, Serialize, Deserialize, JsonSchema)]
pub struct Dead {
    pub kind: DeadKind,
    pub file: String,
    /// Of the symbol or the artifact.
    pub name: Option<String>,
    pub line: Option<u32>,
    /// How many lines it takes.
    pub lines: u32,
    pub confidence: Confidence,
    pub evidence: Vec<String>,
}

/// What is known of use from other repositories.
#[derive(Default)]
pub struct Abroad {
    pub used: HashSet<Spot>,
    /// Consumers whose code was read, and those whose code was not.
    pub read: usize,
    pub unread: usize,
}

/// The product's files of one language, or of one npm package.
#[derive(Default)]
struct Project {
    files: usize,
    /// Those that nothing reaches.
    lost: usize,
    has_entry: bool,
}

/// Code that was not read, and that may use anything in its reach.
struct Gaps<'a> {
    /// Those with a source file that has a syntax error.
    folders: HashSet<&'a str>,
    /// For each language, a file that was not read at all.
    languages: HashMap<Language, &'a str>,
    /// For each language, a file that loads plugins.
    plugin_hosts: HashMap<Language, &'a str>,
}

/// A finding starts out sure, and each doubt caps it.
impl Dead {
    fn doubt(&mut self, at_most: Confidence, evidence: String) {
        self.confidence = self.confidence.min(at_most);
        self.evidence.push(evidence);
    }

    fn weigh_namesake(&mut self, file: &str) {
        self.doubt(Confidence::Medium, format!("{file} has a name that may mean it"));
    }

    fn weigh_project(&mut self, project: &Project) {
        if !project.has_entry {
            self.doubt(Confidence::Low, "no entry point was found, so this may be one".to_owned());
        } else if project.lost >= MANY_LOST && project.lost * 4 > project.files {
            let doubt = "so much of its project is unreachable that an entry point was probably missed";
            self.doubt(Confidence::Low, doubt.to_owned());
        }
    }

    fn weigh_base(&mut self, is_derived: bool) {
        if is_derived {
            self.doubt(Confidence::Medium, "a framework may find a class by its base".to_owned());
        }
    }

    fn weigh_outside_use(&mut self, is_public: bool, abroad: &Abroad) {
        if abroad.unread > 0 {
            let at_most = if is_public { Confidence::Low } else { Confidence::Medium };
            self.doubt(
                at_most,
                format!("the code of {} was not read", count(abroad.unread, "consuming repository")),
            );
        } else if is_public && abroad.read > 0 {
            self.doubt(
                Confidence::Medium,
                format!("public, but unused in its {}", count(abroad.read, "consuming repository")),
            );
        } else if is_public {
            self.doubt(Confidence::Low, "public, so code that usedby has not seen may use it".to_owned());
        }
    }
}

fn may_be_script(file: &SourceFile) -> bool {
    file.symbols.iter().all(|symbol| !symbol.is_exported) && file.habits().has_scripts
}

impl CodeGraph {
    /// In the order of the files.
    pub fn dead(&self, abroad: &Abroad) -> Vec<Dead> {
        let mut users = vec![Vec::new(); self.files.len()];
        self.edges.iter().for_each(|edge| users[edge.to].push(edge.from));
        let foreign: HashSet<FileId> = abroad.used.iter().map(|spot| spot.0).collect();
        let is_root = |file: FileId| {
            let it = &self.files[file];
            // Nobody needs to import a class that a framework finds by its annotation.
            let is_found = it.habits().finds_classes_by_name
                && users[file].is_empty()
                && it.symbols.iter().any(|symbol| symbol.usage == Usage::Elsewhere);
            !matches!(it.role, Role::Source | Role::Other)
                || matches!(it.mention, Some(Mention::NamedBy(_)))
                || foreign.contains(&file)
                || is_found
        };
        let alive = self.reachable(is_root);
        let perhaps = self.reachable(|file| self.files[file].is_public || self.files[file].mention.is_some());
        let is_lost = |file: FileId| !alive.contains(&file) && !perhaps.contains(&file);
        let may_run = |file: FileId| self.files[file].namesake.is_some() || may_be_script(&self.files[file]);
        let named = self.reachable(|file| is_lost(file) && may_run(file));
        let (projects, gaps) = (self.projects(is_lost), self.gaps());
        let mut findings = Vec::new();
        for (id, file) in
            self.files.iter().enumerate().filter(|(_, it)| it.is_product() && it.habits().finds_dead_code)
        {
            let start = findings.len();
            // What only a doubtful file needs stands or falls with that one.
            if alive.contains(&id) || perhaps.contains(&id) && !users[id].is_empty() {
                let symbols = file
                    .symbols
                    .iter()
                    .zip(0..)
                    .filter(|(_, at)| !abroad.used.contains(&Spot(id, Some(*at))));
                let mut unused =
                    Vec::from_iter(symbols.filter_map(|(symbol, _)| self.unused(id, symbol, abroad)));
                // Overloads share a name.
                unused.dedup_by(|a, b| a.name == b.name);
                findings.append(&mut unused);
            } else if file.lines > 0 && file.habits().package_file != Some(path::file_name(&file.path)) {
                let mut dead = self.unreachable(id, &users[id], abroad);
                dead.weigh_project(&projects[&self.project(id)]);
                match file.namesake {
                    Some(other) => dead.weigh_namesake(self.path(other)),
                    None if named.contains(&id) && !may_run(id) => {
                        dead.doubt(Confidence::Medium, "a file that needs it may be in use".to_owned());
                    }
                    None => {}
                }
                findings.push(dead);
            }
            let unread = file.language.and_then(|language| gaps.languages.get(&language.family()));
            let doubts = [
                (gaps.folders.contains(path::parent(&file.path)))
                    .then(|| "a file in its folder could not be read whole".to_owned()),
                unread.map(|unread| format!("{unread} could not be read")),
                match file.mention {
                    Some(Mention::NamedBy(by))
                        if users[id].is_empty() && self.files[by].language.is_some() =>
                    {
                        Some(format!("{} names its file, and may take it as text", self.path(by)))
                    }
                    _ => None,
                },
                (self.excluded > 0).then(|| "the settings keep some source files out".to_owned()),
            ];
            let host = file.language.and_then(|language| gaps.plugin_hosts.get(&language));
            for dead in &mut findings[start..] {
                doubts.iter().flatten().for_each(|doubt| dead.doubt(Confidence::Medium, doubt.clone()));
                if let Some(host) = host.filter(|_| dead.kind != DeadKind::UnusedSymbol) {
                    dead.doubt(Confidence::Medium, format!("{host} loads plugins, which may use it"));
                }
            }
        }
        findings
    }

    fn project(&self, file: FileId) -> (Option<Language>, &str) {
        let family = self.files[file].language.map(Language::family);
        let manifest = self.files[file].habits().project_file;
        let is_package =
            |folder: &&str| manifest.is_some_and(|name| self.file(&path::join(folder, name)).is_some());
        let mut folders = path::prefixes(path::parent(self.path(file)));
        (family, folders.find(is_package).unwrap_or_default())
    }

    fn projects(&self, is_lost: impl Fn(FileId) -> bool) -> HashMap<(Option<Language>, &str), Project> {
        let mut projects: HashMap<_, Project> = HashMap::new();
        for (id, file) in self.files.iter().enumerate().filter(|(_, file)| file.is_product()) {
            let project = projects.entry(self.project(id)).or_default();
            project.files += 1;
            project.lost += usize::from(is_lost(id));
            project.has_entry |=
                file.role == Role::Entry || matches!(file.mention, Some(Mention::NamedBy(_)));
        }
        projects
    }

    fn gaps(&self) -> Gaps<'_> {
        let partial = || self.files.iter().filter(|file| file.is_partial && file.language.is_some());
        let unread = partial().filter(|file| file.lines == 0 && file.role != Role::Support);
        let hosts = self.files.iter().filter(|file| file.loads_plugins && file.is_product());
        Gaps {
            plugin_hosts: hosts.filter_map(|file| Some((file.language?, &*file.path))).collect(),
            folders: partial().map(|file| path::parent(&file.path)).collect(),
            languages: unread.filter_map(|file| Some((file.language?.family(), &*file.path))).collect(),
        }
    }

    /// Importing a Go file brings its whole package, and a Python module the packages above it.
    fn reachable(&self, is_root: impl Fn(FileId) -> bool) -> HashSet<FileId> {
        let mut packages = HashSet::new();
        let next = |file: FileId| {
            let (folder, mut next) =
                (path::parent(self.path(file)), Vec::from_iter(self.edges_from(file).iter().map(|it| it.to)));
            let (language, habits) = (self.files[file].language, self.files[file].habits());
            if habits.imports_folders && packages.insert((language, folder)) {
                let beside = self.under(folder).filter(|it| path::parent(self.path(*it)) == folder);
                next.extend(beside.filter(|it| self.files[*it].language == language));
            }
            if let Some(name) = habits.package_file {
                next.extend(path::prefixes(folder).filter_map(|above| self.file(&format!("{above}/{name}"))));
            }
            next
        };
        let search = Search::new((0..self.files.len()).filter(|file| is_root(*file)), next);
        search.reached.into_iter().map(|(file, ..)| file).collect()
    }

    fn finding(&self, kind: DeadKind, file: FileId, evidence: String) -> Dead {
        let (path, lines) = (self.path(file).to_owned(), self.files[file].lines);
        Dead {
            kind,
            file: path,
            name: None,
            line: None,
            lines,
            confidence: Confidence::High,
            evidence: vec![evidence],
        }
    }

    fn unreachable(&self, id: FileId, users: &[FileId], abroad: &Abroad) -> Dead {
        let file = &self.files[id];
        let evidence = match users {
            [] => file.habits().unimported.to_owned(),
            [user, ..] => format!("only unreachable files use it, such as {}", self.path(*user)),
        };
        let mut dead = self.finding(DeadKind::UnreachableFile, id, evidence);
        if let Some(Mention::LoadableBy(loader)) = file.mention {
            dead.doubt(
                Confidence::Low,
                format!("{} loads modules by a computed name or an alias", self.path(loader)),
            );
        }
        if may_be_script(file) {
            dead.doubt(Confidence::Medium, "it exports nothing, so it may be run as a script".to_owned());
        }
        dead.weigh_base(file.symbols.iter().any(|symbol| symbol.is_derived));
        dead.weigh_outside_use(file.is_public, abroad);
        dead
    }

    /// Members are not judged: an interface or a base class elsewhere may call for them.
    fn unused(&self, id: FileId, symbol: &Definition, abroad: &Abroad) -> Option<Dead> {
        let file = &self.files[id];
        let is_script = file.habits().imports_files;
        // Whatever runs an entry point may call its exports, as a framework calls a route's.
        let is_called = is_script && file.role == Role::Entry && symbol.is_exported && !symbol.is_public;
        let (at_most, evidence) = match symbol.usage {
            _ if symbol.name.contains('.') || is_called => return None,
            Usage::None => (Confidence::High, "nothing in the repository uses it"),
            Usage::Name => (Confidence::Low, "nothing refers to it, but it may be reached by its name"),
            Usage::OwnFile if is_script && symbol.is_exported && !symbol.is_public => {
                (Confidence::Medium, "only its own file uses it, so it need not be exported")
            }
            Usage::OwnFile | Usage::Elsewhere => return None,
        };
        let kind = if symbol.is_exported { DeadKind::UnusedExport } else { DeadKind::UnusedSymbol };
        let mut dead = Dead {
            name: Some(symbol.name.clone()),
            line: Some(symbol.line),
            lines: symbol.end_line.saturating_sub(symbol.line) + 1,
            confidence: at_most,
            ..self.finding(kind, id, evidence.to_owned())
        };
        if let Some(Mention::LoadableBy(by) | Mention::NamedBy(by)) = file.mention
            && symbol.is_exported
            && self.files[by].role != Role::Test
        {
            dead.doubt(Confidence::Low, format!("{} may load its file by name", self.path(by)));
        }
        symbol.namesake.into_iter().for_each(|other| dead.weigh_namesake(self.path(other)));
        if symbol.has_effect {
            dead.doubt(Confidence::Medium, "the call that makes its value may be needed".to_owned());
        }
        dead.weigh_base(symbol.is_derived);
        if symbol.is_exported {
            dead.weigh_outside_use(symbol.is_public, abroad);
        }
        Some(dead)
    }
}

//! Collects what the ecosystems find in one repository.

use std::collections::{BTreeMap, BTreeSet};

use std::sync::Arc;
use usedby_model::interface::{Call, Interface};

use crate::packages::installed;
use crate::{Facts, Format};
use usedby_model::{
    Address, Artifact, ArtifactKey, Diagnostic, ForgeKind, Kind, LockedPackage, Lockfile, Reference,
    RepoName, Severity, WorkflowPrint, path,
};

use crate::facts::{Problem, Problems};

/// Everything that one repository's files say. Every list is sorted.
#[derive(Debug, Clone, Default, PartialEq, Eq)]
pub struct Extraction {
    pub references: Vec<Reference>,
    pub artifacts: Vec<Artifact>,
    pub diagnostics: Vec<Diagnostic>,
    pub workflows: Vec<WorkflowPrint>,
    pub lockfiles: Vec<Lockfile>,
    /// The files that others name, and that are not read for their own names' sake. They may not exist.
    pub includes: BTreeSet<Include>,
    /// What its actions and reusable workflows do with images, by `host/owner/name/path`. The values are JSON.
    pub shared_steps: BTreeMap<String, String>,
    /// The names of other repositories' shared steps that could tell which images its CI pushes.
    pub called_steps: BTreeSet<String>,
    pub interfaces: BTreeMap<ArtifactKey, Interface>,
    /// Of the references that can lead to another repository.
    pub calls: Vec<Call>,
    /// Files whose references or artifacts may be missing because they, or files they rely on, are broken.
    pub incomplete_files: BTreeSet<String>,
    /// Those of the incomplete files whose references are in doubt, and not only what they provide.
    pub doubtful_files: BTreeSet<String>,
    pub broken_lock_folders: BTreeSet<String>,
    /// Errors in files that may never have been meant for their tool. One counts if its file had references before.
    pub suspicions: Vec<Diagnostic>,
    /// Who CODEOWNERS makes responsible for the repository as a whole.
    pub owners: Vec<String>,
}

impl Extraction {
    pub fn report_unread(&mut self, file: &str, message: &str) {
        self.diagnostics.push(Diagnostic {
            file: file.to_owned(),
            line: None,
            severity: Severity::Error,
            message: message.to_owned(),
        });
    }
}

/// A file's path, and how the file that names it reads it.
pub type Include = (String, Format);

/// What an earlier [`crate::assemble`] of the same files asked for, as far as it exists.
#[derive(Default)]
pub struct Extras {
    /// See [`Extraction::includes`].
    pub included: BTreeMap<Include, Arc<Facts>>,
    /// See [`Extraction::called_steps`].
    pub shared_steps: BTreeMap<String, String>,
}

pub(crate) struct Output {
    pub shared_steps: BTreeMap<String, String>,
    pub repo: RepoName,
    pub forge: Option<ForgeKind>,
    pub found: Extraction,
    /// Until the values of each are gathered into a call.
    pub installs: Vec<crate::charts::Install>,
    ignored_files: BTreeSet<String>,
}

impl Output {
    pub fn new(repo: RepoName, forge: Option<ForgeKind>, extras: &Extras) -> Self {
        Self {
            shared_steps: extras.shared_steps.clone(),
            repo,
            forge,
            found: Extraction::default(),
            installs: Vec::new(),
            ignored_files: BTreeSet::new(),
        }
    }

    pub fn reference(&mut self, reference: Reference) {
        self.found.references.push(reference);
    }

    pub fn lockfile(&mut self, file: &str, kind: Kind, packages: &[LockedPackage]) {
        if !packages.is_empty() {
            let (file, packages) = (file.to_owned(), packages.to_vec());
            self.found.lockfiles.push(Lockfile {
                file,
                kind,
                owners: Vec::new(),
                packages,
                declared: Vec::new(),
            });
        }
    }

    /// Asks for a file that is named by another.
    pub fn include(&mut self, file: String, format: Format) {
        if !path::leaves_repository(&file) && Format::of(&file) != Some(format) {
            self.found.includes.insert((file, format));
        }
    }

    pub fn call(&mut self, mut call: Call) {
        if !matches!(call.address, Address::Local { .. } | Address::Outside { .. }) {
            call.uses.iter_mut().for_each(|used| drop(used.file.take_if(|file| *file == call.file)));
            self.found.calls.push(call);
        }
    }

    pub fn interface(&mut self, key: ArtifactKey, mut interface: Interface) {
        interface.members.sort();
        interface.members.dedup_by(|a, b| (a.part, &a.name) == (b.part, &b.name));
        self.found.interfaces.insert(key, interface);
    }

    pub fn artifact(&mut self, key: ArtifactKey, name: Option<String>, file: &str) {
        self.add_artifact(key, name, false, file);
    }

    /// A package whose manifest says that it is never published.
    pub fn private_artifact(&mut self, key: ArtifactKey, name: Option<String>, file: &str) {
        self.add_artifact(key, name, true, file);
    }

    fn add_artifact(&mut self, key: ArtifactKey, name: Option<String>, private: bool, file: &str) {
        self.found.artifacts.push(Artifact { private, ..Artifact::new(key, name, file) });
    }

    /// Of the artifact that was added last.
    pub fn artifact_version(&mut self, version: Option<&str>) {
        self.found.artifacts.last_mut().into_iter().for_each(|it| it.version = version.map(str::to_owned));
    }

    pub fn report(&mut self, file: &str, problems: &Problems) {
        if let Some(error) = &problems.error {
            self.diagnose(file, error.line, Severity::Error, error.message.clone());
            self.incomplete(file);
        }
        if let Some(limit) = &problems.limit {
            self.diagnose(file, limit.line, Severity::Error, limit.message.clone());
        }
        if let Some(Problem { line, message }) = problems.suspicion.clone() {
            let file = file.to_owned();
            self.found.suspicions.push(Diagnostic { file, line, severity: Severity::Error, message });
        }
    }

    /// Says that a limit kept part of a valid file from being read. What was read counts as usual.
    pub fn exceed(&mut self, file: &str, excess: &str) {
        self.diagnose(file, None, Severity::Error, Problem::limit(None, excess).message);
    }

    pub fn warn(&mut self, file: &str, line: u32, message: String) {
        self.diagnose(file, Some(line), Severity::Warning, message);
    }

    pub fn incomplete(&mut self, file: &str) {
        self.found.doubtful_files.insert(file.to_owned());
        self.may_provide_more(file);
    }

    /// The file's references are certain, and the names of its artifacts come from a broken file.
    pub fn may_provide_more(&mut self, file: &str) {
        self.found.incomplete_files.insert(file.to_owned());
    }

    /// Withdraws the diagnostics of a file that turns out to play no part.
    pub fn ignore(&mut self, file: &str) {
        self.ignored_files.insert(file.to_owned());
    }

    fn diagnose(&mut self, file: &str, line: Option<u32>, severity: Severity, message: String) {
        self.found.diagnostics.push(Diagnostic { file: file.to_owned(), line, severity, message });
    }

    pub fn finish(self) -> Extraction {
        let Self { mut found, ignored_files, .. } = self;
        found.diagnostics.retain(|diagnostic| !ignored_files.contains(&diagnostic.file));
        found.incomplete_files.retain(|file| !ignored_files.contains(file));
        found.doubtful_files.retain(|file| !ignored_files.contains(file));
        found.suspicions.retain(|it| !ignored_files.contains(&it.file));
        found.references.sort();
        found.references.dedup();
        found.lockfiles.sort();
        installed::mark_declared(&mut found.lockfiles, &found.references);
        found.calls.sort();
        found.calls.dedup();
        found.artifacts.sort();
        // One image may be pushed under several names.
        found.artifacts.dedup_by(|later, first| {
            let is_repeat = later.key == first.key && (first.name.is_none() || later.name == first.name);
            if is_repeat && later.name != first.name {
                std::mem::swap(later, first);
            }
            is_repeat
        });
        found.diagnostics.sort();
        found.diagnostics.dedup();
        found
    }
}

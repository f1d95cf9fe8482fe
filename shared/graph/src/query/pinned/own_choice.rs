//! Where a project decides the target's version for itself, whatever the artifacts that it uses ask for.

use std::collections::HashMap;

use usedby_model::{Authority, Kind, Reference, path};
use usedby_store::Edge;

use super::{Gets, State, state_of};

/// By folder: whether its own choice is a version that is asked about.
#[derive(Default)]
pub(super) struct OwnChoices(HashMap<(State, Kind, String), Gets>);

impl OwnChoices {
    pub fn add(&mut self, state: State, kind: Kind, folder: &str, gets: Gets) {
        let known = self.0.entry((state, kind, folder.to_owned())).or_default();
        *known = gets.max(*known);
    }

    /// `edge` names the target. In most ecosystems that leaves a library free to bring another version too.
    pub fn add_reference(&mut self, edge: &Edge, gets: Gets) {
        let Reference { kind, file, within, authority, version, .. } = &edge.reference;
        let decides = match kind {
            Kind::GoModule | Kind::NugetPackage => true,
            // Gradle takes the highest version, and Maven the nearest.
            Kind::MavenArtifact => file.ends_with(".xml") && version.is_some(),
            Kind::DockerImage => path::file_name(file).starts_with("kustomization.") && version.is_some(),
            _ => *authority == Some(Authority::Override),
        };
        if decides && !edge.reference.is_local() {
            self.add(state_of(edge), *kind, &within.path, gets);
        }
    }

    /// What the project of `user` says of a target of `kind`, if it has the last word.
    pub fn of(&self, user: &Edge, kind: Kind) -> Option<Gets> {
        let Reference { kind: own, within, locked, authority, .. } = &user.reference;
        let in_folder = |folder: &str| self.0.get(&(state_of(user), kind, folder.to_owned())).copied();
        // What a lockfile or a complete `go.mod` lacks is not installed.
        let is_complete = locked.is_some() || *authority == Some(Authority::Complete);
        let choice = match (*own, kind) {
            (Kind::TerraformModule, Kind::TerraformProvider) | (Kind::Kustomize, Kind::DockerImage) => {
                return in_folder(&within.path);
            }
            _ if *own != kind || user.reference.is_local() => return None,
            _ if locked.is_some() || kind == Kind::NpmPackage => {
                path::up_to_root(&within.path).find_map(in_folder)
            }
            _ => in_folder(&within.path),
        };
        choice.or(is_complete.then_some(Gets::No))
    }
}

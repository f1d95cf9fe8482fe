//! Which artifacts a list of changed paths belongs to.

use usedby_model::{Artifact, Kind, path};

pub struct Touched {
    artifacts: Vec<Artifact>,
    changed: Vec<String>,
}

impl Touched {
    pub fn new(artifacts: &[Artifact], changed: &[String]) -> Self {
        Self {
            artifacts: artifacts.to_vec(),
            changed: changed.iter().map(|file| path::join("", file)).collect(),
        }
    }

    /// Whether a change reaches the users of the artifact at `folder`. In doubt it does.
    pub fn includes(&self, kind: Kind, folder: &str) -> bool {
        self.includes_but(kind, folder, |_| false)
    }

    /// The same, leaving out docs, tests and examples. A submodule is whatever its files are.
    pub fn alters(&self, kind: Kind, folder: &str) -> bool {
        self.includes_but(kind, folder, |inside| kind != Kind::GitSubmodule && path::is_incidental(inside))
    }

    fn includes_but(&self, kind: Kind, folder: &str, is_left_out: impl Fn(&str) -> bool) -> bool {
        let of_kind = || self.artifacts.iter().filter(move |artifact| artifact.key.kind == kind);
        let is_dockerfile = kind == Kind::DockerImage && of_kind().any(|image| image.file == folder);
        let folder = if is_dockerfile { path::parent(folder) } else { folder };
        self.changed.iter().any(|changed| {
            let Some(inside) = path::strip_folder(changed, folder) else {
                return path::is_within(folder, changed);
            };
            if is_left_out(inside) {
                return false;
            }
            if kind.profile().holds_subfolders {
                return true;
            }
            let is_about_it = inside.starts_with(".github/") || inside.ends_with(".md");
            let is_nearer = |other: &Artifact| {
                other.key.path.len() > folder.len() && path::is_within(changed, &other.key.path)
            };
            !is_about_it && !of_kind().any(is_nearer)
        })
    }
}

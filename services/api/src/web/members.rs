//! An artifact's inputs and outputs, with how many consumers use each.

use usedby_check::MemberUse;
use usedby_model::interface::Part;
use usedby_model::{ArtifactKey, Kind};

use super::consumers::Use;
use super::prelude::*;

/// Those of one sort.
pub struct Members {
    pub id: &'static str,
    pub title: &'static str,
    pub verb: &'static str,
    pub unused: usize,
    pub listing: Listing<MemberUse>,
}

/// Nothing, unless the page is about one artifact. The inner error says why its members could not be read.
pub async fn of(
    cx: &mut Context,
    subject: &Subject,
    kind: Option<Kind>,
    uses: &[Use],
    here: &Link,
) -> Result<std::result::Result<Vec<Members>, String>> {
    let path = uses.first().and_then(|it| it.row.target_path.as_ref());
    let path = path.filter(|path| uses.iter().all(|it| it.row.target_path.as_ref() == Some(*path)));
    let (Some(repo), Some(kind), Some(path)) = (subject.repository_id, kind, path) else {
        return Ok(Ok(Vec::new()));
    };
    let id = ArtifactId { repo, key: ArtifactKey::new(kind, path) }.to_string();
    let all = match cx.ask(InterfaceQuery { id, page: Page::ALL }).await {
        // The rest of the page does not depend on the provider's code.
        Err(usedby_app::Error::Graph(error @ GraphError::Unreadable { .. })) => {
            return Ok(Err(error.to_string()));
        }
        answer => answer?.items,
    };
    let of_sort = |members: &[MemberUse]| {
        let (id, title, verb) = match members[0].member.part {
            Part::Input if kind == Kind::TerraformModule => ("inputs", "Variables", "pass"),
            Part::Input if kind == Kind::HelmChart => ("inputs", "Values", "set"),
            Part::Export => ("exports", "Exports", "use"),
            Part::Feature if kind == Kind::PythonPackage => ("features", "Extras", "need"),
            Part::Feature => ("features", "Features", "need"),
            Part::Template => ("templates", "Named templates", "include"),
            Part::Input => ("inputs", "Inputs", "pass"),
            Part::Secret => ("secrets", "Secrets", "pass"),
            Part::Job => ("jobs", "Jobs", "build on"),
            _ => ("outputs", "Outputs", "read"),
        };
        let is_unused = |it: &&MemberUse| it.is_unused();
        let shown = members.iter().filter(|it| !here.has("unused", id) || is_unused(it)).cloned();
        let unused = members.iter().filter(is_unused).count();
        Members { id, title, verb, unused, listing: here.list(id, 10, Vec::from_iter(shown)) }
    };
    Ok(Ok(all.chunk_by(|a, b| a.member.part == b.member.part).map(of_sort).collect()))
}

use super::api::{Actor, Api};
use super::listed::{Entry, Listed};
use crate::repo::GitlabProject;
use crate::{Error, ForgeRepo};

/// `None` when there is no such group.
pub async fn list(api: &Api, group: &str) -> Result<Option<Listed>, Error> {
    let mut url = api.url(&["groups", group, "projects"]);
    // By default GitLab leaves subgroups out and puts other groups' shared projects in.
    url.query_pairs_mut().extend_pairs([
        ("include_subgroups", "true"),
        ("with_shared", "false"),
        ("order_by", "id"),
        ("sort", "asc"),
    ]);
    let projects = api.all_pages::<Entry<GitlabProject>>(Actor::For(group), url).await?;
    Ok(projects.map(|projects| Listed::of(projects, GitlabProject::unless_deleted)))
}

pub async fn find(api: &Api, id: i64) -> Result<Option<ForgeRepo>, Error> {
    let project = api.read(Actor::For(""), &["projects", &id.to_string()]).await?;
    Ok(project.and_then(GitlabProject::unless_deleted))
}

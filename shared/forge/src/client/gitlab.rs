use url::Url;

use super::api::{Actor, Api};
use super::listed::{Entry, Listed};
use crate::repo::GitlabProject;
use crate::{Error, ForgeRepo};

/// `None` when there is no such group.
pub async fn list(api: &Api, group: &str) -> Result<Option<Listed>, Error> {
    let url = projects_of(api, group, ("sort", "asc"));
    let projects = api.all_pages::<Entry<GitlabProject>>(Actor::For(group), url).await?;
    Ok(projects.map(|projects| Listed::of(projects, GitlabProject::unless_deleted)))
}

pub async fn find(api: &Api, id: i64) -> Result<Option<ForgeRepo>, Error> {
    let project = api.read(Actor::For(""), &["projects", &id.to_string()]).await?;
    Ok(project.and_then(GitlabProject::unless_deleted))
}

/// The address of the list of a group's projects, by id, with one more parameter.
pub fn projects_of(api: &Api, group: &str, more: (&str, &str)) -> Url {
    let mut url = api.url(&["groups", group, "projects"]);
    // By default GitLab leaves subgroups out and puts other groups' shared projects in.
    let own = [("include_subgroups", "true"), ("with_shared", "false"), ("order_by", "id"), more];
    url.query_pairs_mut().extend_pairs(own);
    url
}

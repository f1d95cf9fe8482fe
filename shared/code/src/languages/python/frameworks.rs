//! The files that frameworks load by their names alone.

use usedby_model::path;

use super::modules::Python;
use crate::FileId;
use crate::link::layout::{Layout, folders_above};
use crate::link::roles::folders;

const ENTRIES: &[&str] = &[
    "__main__.py",
    "main.py",
    "wsgi.py",
    "asgi.py",
    "manage.py",
    "urls.py",
    "admin.py",
    "apps.py",
    "tasks.py",
];
const DJANGO_PARTS: &[&str] = &["models", "apps", "admin", "templatetags"];

pub fn is_found_by_name(python: &Python, file: FileId) -> bool {
    let (path, name) = (python.layout.path(file), path::file_name(python.layout.path(file)));
    let is_top = name == "__init__.py" && !python.dotted_name(file).contains('.');
    // In a library, that name is as likely to be any module's.
    let is_app = name == "app.py" && !python.is_installed(file);
    let is_dag = folders(path).any(|folder| folder == "dags");
    is_top || is_app || is_dag || ENTRIES.contains(&name) || is_read_whole(python.layout, file)
}

/// Django, Ansible and dbt take what they need from these modules, so nothing has to refer to their names.
pub fn is_read_whole(layout: &Layout, file: FileId) -> bool {
    let path = layout.path(file);
    let Some(module) = path.strip_suffix(".py") else { return false };
    let is_part = |part: &str| module.rsplit('/').take(2).any(|name| name == part);
    let uses_django = || layout.facts(file).imports.iter().any(|it| it.module.starts_with("django"));
    let is_dbt_model = folders_above(path).any(|folder| {
        layout.id_in(folder, "dbt_project.yml").is_some()
            && path::is_within(path, &path::join(folder, "models"))
    });
    is_part("settings")
        || is_dbt_model
        || folders(path).any(|folder| folder.ends_with("_plugins"))
        || path.contains("/management/commands/")
        || DJANGO_PARTS.iter().any(|part| is_part(part)) && uses_django()
}

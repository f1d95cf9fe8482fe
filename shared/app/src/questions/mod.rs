//! The registry. A line in it gives a question its route, its entry in the OpenAPI document, and the client's way
//! to ask a server. A question without a line serves a page, or a command that works only beside the store.

mod adoption;
mod artifacts;
mod bill_of_materials;
mod check;
pub mod code;
mod consumers;
mod copies;
mod dependencies;
mod export;
mod exposure;
mod findings;
mod graph;
mod graph_view;
mod history;
mod impact;
mod jobs;
mod keys;
mod own_names;
mod repositories;
mod repository_state;
mod scans;
mod search;
mod status;
mod unread;
mod unresolved;
mod unrouted;

use reqwest::Method;
pub use usedby_check::{CheckQuery, UpgradeQuery, WhatIfQuery};

use self::code::*;
pub use self::{
    adoption::*, artifacts::*, bill_of_materials::*, check::*, consumers::*, copies::*, dependencies::*,
    export::*, exposure::*, findings::*, graph::*, graph_view::*, history::*, impact::*, jobs::*, keys::*,
    repositories::*, repository_state::*, scans::*, search::*, status::*, unread::*, unresolved::*,
    unrouted::*,
};
use crate::route::{Route, get, in_repo, list, on, post, registry};

registry! {
    ConsumersQuery => get("/query/consumers", "The answer of `usedby consumers`"),
    DependenciesQuery => get("/query/dependencies", "The answer of `usedby dependencies`"),
    ImpactQuery => get("/query/impact", "The answer of `usedby impact`"),
    ExposureQuery => get("/query/exposure", "The answer of `usedby exposure`"),
    AdvisoryQuery => post("/exposure", "The answer of `usedby exposure --advisory`; the body is an OSV advisory"),
    BillOfMaterialsQuery => get("/query/cyclonedx", "A repository's bill of materials, in CycloneDX 1.6"),
    HistoryQuery => get("/query/history", "The answer of `usedby history`"),
    GraphQuery => Route { second_path: Some("/graph"), ..get("/query/graph", "Which repository uses which") },
    StatusQuery => get("/query/status", "The answer of `usedby status`"),
    UnresolvedQuery => get("/query/unresolved", "The answer of `usedby unresolved`"),
    JobsQuery => get("/query/jobs", "The answer of `usedby jobs`"),
    ExportQuery => get("/query/export", "The answer of `usedby export`"),
    LintQuery => get("/query/lint", "The findings of `usedby lint --stored`"),
    FindingsQuery => list("/findings", "Missing, loose, conflicting and deprecated versions; the gravest first"),
    CheckQuery => post("/check", "The answer of `usedby check`"),
    UpgradeQuery => post("/upgrade-check", "The answer of `usedby upgrade-check`"),
    WhatIfQuery => get("/query/what-if", "Who would break if members or the artifact went"),

    CodeOverviewQuery => get("/query/code/overview", "The answer of `usedby code overview`").tool(
        "get_overview",
        "Find your way in a repository: the files that matter most and why, what belongs together, cycles, \
         hotspots and authors. With level `repository`, the same for the whole organisation.",
    ),
    CodeContextQuery => in_repo("/query/code/context", "The answer of `usedby code context`").tool(
        "get_context",
        "Symbols, imports, callers, consumers, authors and co-changes of files, folders or symbols.",
    ),
    CodeRiskQuery => in_repo("/query/code/risk", "The answer of `usedby code risk`"),
    CodePathQuery => get("/query/code/path", "The answer of `usedby code path`").tool(
        "get_dependency_path",
        "The shortest way by which one file, symbol or repository depends on another.",
    ),
    CodeWhyQuery => in_repo("/query/code/why", "The answer of `usedby code why`")
        .tool("get_why", "The decision records, comments and commits behind a piece of code."),
    CodeDeadQuery => in_repo("/query/code/dead", "The answer of `usedby code dead`").tool(
        "get_dead_code",
        "Unreachable files, unused exports and artifacts that nobody consumes, with the evidence. Files in \
         `freshness.unread_languages` were not judged.",
    ),

    RepositoriesQuery => list("/repositories", "The repositories, by name"),
    FindRepository => get("/repositories/lookup", "Find a repository by its clone URL or its path"),
    RepositoryQuery => get("/repositories/{id}", "One repository, and how fresh it is"),
    SurroundingsQuery => get("/repositories/{id}/context", "What it uses, who uses it, what it provides and who owns it"),
    ReferencesQuery => list("/repositories/{id}/dependencies", "Its references"),
    DependentsQuery => list("/repositories/{id}/dependents", "The references to it from other repositories"),
    RepositoryImpactQuery => get("/repositories/{id}/impact", "Every repository that a change can reach, with a path to each"),

    ArtifactsQuery => list("/artifacts", "What the repositories provide, by repository and path"),
    ArtifactConsumersQuery => list("/artifacts/{id}/consumers", "The references to an artifact from other repositories"),
    VersionsQuery => list("/artifacts/{id}/versions", "The versions in use, newest first, and who is on each"),
    InterfaceQuery => list("/artifacts/{id}/interface", "Its inputs and outputs, and who uses each"),
    EventsQuery => list("/events", "Who adopted, upgraded and left, and what was released; newest first"),

    KeysQuery => list("/keys", "The keys, without their secrets"),
    CreateKey => on(Method::POST, "/keys", "Make a key. Its secret is not shown again"),
    RevokeKey => on(Method::DELETE, "/keys/{name}", "Revoke a key"),
    Rescan => Route {
        is_pending: Some(|repo| repo.stale),
        ..on(Method::POST, "/repositories/{id}/rescan", "Ask for a scan. 200 means that it is fresh, and 202 that it is not yet")
    },
}

/// What every question's module uses.
mod prelude {

    pub(super) use itertools::Itertools;
    pub(super) use schemars::JsonSchema;
    pub(super) use serde::{Deserialize, Serialize};
    pub(super) use usedby_graph::query::target::{Provider, Target};
    pub(super) use usedby_graph::query::{RowMaker, find_repository};
    pub(super) use usedby_model::{Kind, RepoId, RepoName, Timestamp};
    pub(super) use usedby_store::Tx;

    pub(super) use crate::*;
}

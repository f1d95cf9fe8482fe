//! What the registry says of a question: where the API has it, and which MCP tool it is.

use reqwest::Method;
use schemars::JsonSchema;
use serde::Serialize;
use serde::de::DeserializeOwned;

use crate::{Paged, Question};

pub trait Json: Serialize + DeserializeOwned + JsonSchema {}

impl<T: Serialize + DeserializeOwned + JsonSchema> Json for T {}

/// A question that is in the registry.
pub trait Routed: Question<Answer: Json> + Json {
    fn route() -> Route<Self::Answer>;
}

/// Is shown each question of the registry, by [`crate::visit_all`].
pub trait Visitor {
    fn visit<Q: Routed>(&mut self);
}

pub struct Route<Answer> {
    pub method: Method,
    /// Below `/api/v1`. The fields that it names in braces come from there.
    pub path: &'static str,
    pub second_path: Option<&'static str>,
    pub summary: &'static str,
    /// The other fields are a JSON body, and not the query string.
    pub has_body: bool,
    /// The `repo` that a clone would supply must be given, since a server has none.
    pub needs_repo: bool,
    /// Of a list. It travels in `X-Total-Count`.
    pub total: Option<fn(&mut Answer) -> &mut usize>,
    /// Of an action that may not be done yet, which is status 202.
    pub is_pending: Option<fn(&Answer) -> bool>,
    /// The name and the description of the MCP tool that takes these parameters and gives this answer.
    pub tool: Option<(&'static str, &'static str)>,
}

pub fn on<A>(method: Method, path: &'static str, summary: &'static str) -> Route<A> {
    Route {
        method,
        path,
        second_path: None,
        summary,
        has_body: false,
        needs_repo: false,
        total: None,
        is_pending: None,
        tool: None,
    }
}

pub fn get<A>(path: &'static str, summary: &'static str) -> Route<A> {
    on(Method::GET, path, summary)
}

pub fn list<T>(path: &'static str, summary: &'static str) -> Route<Paged<T>> {
    Route { total: Some(|list| &mut list.total), ..get(path, summary) }
}

pub fn in_repo<A>(path: &'static str, summary: &'static str) -> Route<A> {
    Route { needs_repo: true, ..get(path, summary) }
}

/// For a question that is too large for a query string.
pub fn post<A>(path: &'static str, summary: &'static str) -> Route<A> {
    Route { has_body: true, ..on(Method::POST, path, summary) }
}

impl<A> Route<A> {
    pub fn tool(self, name: &'static str, description: &'static str) -> Self {
        Self { tool: Some((name, description)), ..self }
    }
}

macro_rules! registry {
    ($($question:ty => $route:expr,)*) => {
        $(impl crate::Routed for $question {
            fn route() -> Route<Self::Answer> {
                $route
            }
        })*

        pub fn visit_all(visitor: &mut impl crate::Visitor) {
            $(visitor.visit::<$question>();)*
        }
    };
}
pub(crate) use registry;

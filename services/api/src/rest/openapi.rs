//! The OpenAPI document.

use aide::axum::ApiRouter;
use aide::generate::{in_context, infer_responses};
use aide::openapi::{OpenApi, ReferenceOr, StatusCode};
use aide::operation::{ParamLocation, add_parameters, parameters_from_schema};
use aide::transform::{TransformOperation, TransformResponse};
use axum::{Json, Router};
use schemars::generate::SchemaSettings;
use schemars::{SchemaGenerator, json_schema};
use serde_json::{Map, json};
use usedby_app::{ErrorBody, Routed};

use super::parameters::Parameters;

const LIMIT_HEADERS: [&str; 3] = ["X-RateLimit-Limit", "X-RateLimit-Remaining", "X-RateLimit-Reset"];
const ERRORS: [(u16, &str); 8] = [
    (400, "A parameter is wrong"),
    (401, "There is no valid key"),
    (403, "The key lacks the scope"),
    (404, "Nothing has that name or id"),
    (409, "The name is ambiguous, or taken"),
    (413, "The body is too large"),
    (429, "Too many requests this minute"),
    (503, "The store cannot be reached"),
];

pub struct Document {
    /// aide has one generator, which describes answers. A request may leave out what an answer always has.
    requests: SchemaGenerator,
}

fn header<T>(name: &str) -> (String, ReferenceOr<T>) {
    (name.to_owned(), ReferenceOr::ref_(&format!("#/components/headers/{name}")))
}

fn success<'a, T>(mut response: TransformResponse<'a, T>, is_list: bool) -> TransformResponse<'a, T> {
    let names = LIMIT_HEADERS.into_iter().chain(["X-Freshness"]).chain(is_list.then_some("X-Total-Count"));
    response.inner().headers.extend(names.map(header));
    response
}

impl Document {
    pub fn start() -> Self {
        let settings =
            SchemaSettings::draft2020_12().with(|it| it.definitions_path = "/components/schemas".into());
        infer_responses(false);
        in_context(|aide| aide.schema = settings.clone().for_serialize().into_generator());
        Self { requests: settings.for_deserialize().into_generator() }
    }

    pub fn describe<'a, Q: Routed>(
        &mut self,
        operation: TransformOperation<'a>,
        path: &str,
        parameters: &Parameters,
    ) -> TransformOperation<'a> {
        let route = Q::route();
        let id = route.method.as_str().to_lowercase() + &path.replace(['{', '}'], "").replace('/', "_");
        let mut operation = (operation.id(&id).summary(route.summary))
            .description(&format!("Needs the `{}` scope.", Q::SCOPE))
            .response_with::<200, Json<Q::Answer>, _>(|it| {
                success(it, route.total.is_some()).description("OK")
            });
        if route.is_pending.is_some() {
            operation = operation
                .response_with::<202, Json<Q::Answer>, _>(|it| success(it, false).description("Accepted"));
        }
        let errors =
            ERRORS.iter().filter(|(status, _)| *status != 413 || route.has_body).map(|(status, _)| {
                (StatusCode::Code(*status), ReferenceOr::ref_(&format!("#/components/responses/{status}")))
            });
        operation.inner_mut().responses.get_or_insert_default().responses.extend(errors);
        if !route.has_body {
            return describe_parameters(operation, path, parameters);
        }
        let mut swap = || in_context(|aide| std::mem::swap(&mut aide.schema, &mut self.requests));
        swap();
        let operation = operation.input::<Json<Q>>();
        swap();
        operation
    }

    /// Gives the routes, and the document's text.
    pub fn finish(mut self, router: ApiRouter) -> (Router, String) {
        let error = in_context(|aide| {
            for (name, schema) in self.requests.take_definitions(true) {
                aide.schema.definitions_mut().entry(name).or_insert(schema);
            }
            json!({"application/json": {"schema": aide.schema.subschema_for::<ErrorBody>()}})
        });
        let headers = Map::from_iter(LIMIT_HEADERS.map(header::<()>).map(|(name, it)| (name, json!(it))));
        let errors = ERRORS.map(|(status, description)| {
            (status.to_string(), json!({"description": description, "headers": headers, "content": error}))
        });
        let header = |kind: &str, description: &str| json!({"description": description, "required": true, "schema": {"type": kind}});
        let start = json!({
            "openapi": "3.1.0",
            "info": {"title": "usedby", "version": "1", "description": "Who uses what, at which version, and who breaks if it changes."},
            "security": [{"key": []}, {"bearer": []}],
            "components": {
                "responses": Map::from_iter(errors),
                "headers": {
                    "X-Freshness": header("string", "The `Freshness` of the whole graph, as JSON"),
                    "X-Total-Count": header("integer", "How many items all pages hold"),
                    "X-RateLimit-Limit": header("integer", "Requests a minute"),
                    "X-RateLimit-Remaining": header("integer", "Requests left in this minute"),
                    "X-RateLimit-Reset": header("integer", "When the minute ends, in seconds since the Unix epoch"),
                },
                "securitySchemes": {
                    "key": {"type": "apiKey", "in": "header", "name": "X-API-Key"},
                    "bearer": {"type": "http", "scheme": "bearer"},
                },
            },
        });
        let mut api: OpenApi = serde_json::from_str(&start.to_string()).expect("it is an OpenAPI document");
        (router.finish_api(&mut api), format!("{:#}\n", json!(api)))
    }
}

fn describe_parameters<'a>(
    mut operation: TransformOperation<'a>,
    path: &str,
    all: &Parameters,
) -> TransformOperation<'a> {
    let (in_path, in_query): (Map<_, _>, Map<_, _>) =
        all.schemas.clone().into_iter().partition(|(name, _)| path.contains(&format!("{{{name}}}")));
    let object = |properties| json_schema!({"properties": properties, "required": all.required});
    // OpenAPI can say "one of these" only of an object that is spread over the query string.
    let one_of =
        json!({"type": "object", "properties": in_query, "minProperties": 1, "additionalProperties": false});
    let in_query = if all.needs_one {
        json_schema!({"properties": {"by": one_of}, "required": ["by"]})
    } else {
        object(in_query)
    };
    in_context(|aide| {
        for (schema, location) in [(object(in_path), ParamLocation::Path), (in_query, ParamLocation::Query)] {
            let described = parameters_from_schema(aide, schema, location);
            add_parameters(aide, operation.inner_mut(), described);
        }
    });
    operation
}

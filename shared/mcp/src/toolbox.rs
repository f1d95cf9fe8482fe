//! One registration gives a tool and its schema, so the two cannot differ.

use anyhow::{Result, anyhow};
use futures_util::FutureExt;
use futures_util::future::BoxFuture;
use rmcp::ErrorData;
use rmcp::model::{CallToolResult, ContentBlock, JsonObject, Tool, ToolAnnotations};
use schemars::generate::SchemaSettings;
use schemars::transform::RecursiveTransform;
use schemars::{JsonSchema, Schema};
use serde::de::DeserializeOwned;
use serde_json::Value;
use usedby_app::{Backend, Routed, Visitor};

use crate::budget;

type Handler = Box<dyn Fn(Backend, JsonObject) -> BoxFuture<'static, Result<Value>> + Send + Sync>;

#[derive(Default)]
pub struct Toolbox(Vec<(Tool, Handler)>);

/// The questions that are tools just as they are.
impl Visitor for Toolbox {
    fn visit<Q: Routed>(&mut self) {
        if let Some((name, job)) = Q::route().tool {
            self.add(name, job, |mut backend, question: Q| async move {
                Ok(serde_json::to_value(backend.ask(question).await?)?)
            });
        }
    }
}

impl Toolbox {
    pub fn add<A, F>(&mut self, name: &'static str, job: &'static str, run: fn(Backend, A) -> F)
    where
        A: DeserializeOwned + JsonSchema + 'static,
        F: Future<Output = Result<Value>> + Send + 'static,
    {
        let hints = ToolAnnotations::new().read_only(true).open_world(false);
        let tool = Tool::new(name, job, short_schema::<A>()).with_annotations(hints);
        let handler = move |backend, mut arguments: JsonObject| {
            // Models often send null or "" for what they mean to leave out.
            arguments.retain(|_, value| {
                !value.is_null() && value.as_str().is_none_or(|text| !text.trim().is_empty())
            });
            match serde_json::from_value(Value::Object(arguments)) {
                Ok(arguments) => run(backend, arguments).boxed(),
                Err(error) => std::future::ready(Err(anyhow!("{error}; see the schema of {name}"))).boxed(),
            }
        };
        self.0.push((tool, Box::new(handler)));
    }

    pub fn descriptions(&self) -> Vec<Tool> {
        self.0.iter().map(|(tool, _)| tool.clone()).collect()
    }

    /// A question that cannot be answered gives a result, since only results reach the model.
    pub async fn call(
        &self,
        backend: Backend,
        name: &str,
        arguments: JsonObject,
    ) -> Result<CallToolResult, ErrorData> {
        let Some((_, handler)) = self.0.iter().find(|(tool, _)| tool.name == name) else {
            let names = Vec::from_iter(self.0.iter().map(|(tool, _)| &*tool.name)).join(", ");
            return Err(ErrorData::invalid_params(
                format!("there is no such tool; use one of {names}"),
                None,
            ));
        };
        Ok(match handler(backend, arguments).await {
            Ok(answer) => CallToolResult::structured(budget::fit(answer)),
            Err(error) => {
                CallToolResult::error(vec![ContentBlock::text(budget::shorten(&format!("{error:#}")))])
            }
        })
    }
}

/// Every word of a schema is in the model's context for the whole conversation.
fn short_schema<A: JsonSchema>() -> JsonObject {
    let trim = |schema: &mut Schema| {
        for key in ["title", "format", "default"] {
            schema.remove(key);
        }
        // An optional argument is left out, and some clients take only one type.
        if let Some(Value::Array(types)) = schema.get("type") {
            let only = types.iter().find(|name| *name != "null").cloned();
            schema.insert("type".to_owned(), only.unwrap_or_default());
        }
    };
    let settings = SchemaSettings::draft2020_12().with(|settings| {
        (settings.inline_subschemas, settings.meta_schema) = (true, None);
    });
    let mut schema =
        settings.with_transform(RecursiveTransform(trim)).into_generator().into_root_schema_for::<A>();
    std::mem::take(schema.ensure_object())
}

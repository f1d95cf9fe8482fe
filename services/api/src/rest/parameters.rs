//! Reads a path and a query string by the schema that the OpenAPI document shows for them.

use axum::extract::RawPathParams;
use schemars::JsonSchema;
use schemars::generate::SchemaSettings;
use serde_json::{Map, Value};
use usedby_app::ErrorCode;

use crate::problem::Result;

pub struct Parameters {
    pub schemas: Map<String, Value>,
    pub required: Vec<Value>,
    /// Whether one of them must be given, no matter which.
    pub needs_one: bool,
}

impl Parameters {
    pub fn of<P: JsonSchema>() -> Self {
        let generator =
            SchemaSettings::draft2020_12().with(|it| it.inline_subschemas = true).into_generator();
        let schema = generator.into_root_schema_for::<P>().to_value();
        let mut schemas = schema["properties"].as_object().cloned().unwrap_or_default();
        // A query string has no null; an optional parameter is left out.
        for schema in schemas.values_mut().filter_map(Value::as_object_mut) {
            if let Some(first) = schema.get("type").and_then(|types| types.get(0)).cloned() {
                schema.insert("type".into(), first);
            }
            if let Some(Value::Array(choices)) = schema.get_mut("enum") {
                choices.retain(|choice| !choice.is_null());
            }
            schema.retain(|_, value| !value.is_null());
            let largest = match schema.get("format").and_then(Value::as_str) {
                Some("uint32") => Some(i64::from(u32::MAX)),
                Some("int64") => Some(i64::MAX),
                _ => None,
            };
            if let Some(largest) = largest {
                schema.entry("maximum").or_insert(largest.into());
                schema.entry("minimum").or_insert(0.into());
            }
        }
        Self {
            schemas,
            needs_one: schema["minProperties"] == 1,
            required: schema["required"].as_array().cloned().unwrap_or_default(),
        }
    }

    pub fn read(&self, in_path: &RawPathParams, query: &str) -> Result<Value> {
        let mut fields = Map::new();
        let pairs = in_path.iter().map(|(name, text)| (name.into(), text.into()));
        for (name, text) in pairs.chain(url::form_urlencoded::parse(query.as_bytes())) {
            let refuse = |cause: &str| ErrorCode::BadRequest.because(format!("`{name}` {cause}"));
            // A mistyped filter must not pass for no filter.
            let schema = self.schemas.get(&*name).ok_or_else(|| refuse(&self.unknown()))?;
            match fields.get_mut(&*name) {
                Some(Value::Array(earlier)) => earlier.push(text.into()),
                Some(_) => return Err(refuse("is given twice; give it once").into()),
                None => drop(
                    fields.insert(name.to_string(), typed(schema, &text).map_err(|cause| refuse(&cause))?),
                ),
            }
        }
        Ok(fields.into())
    }

    fn unknown(&self) -> String {
        let names = Vec::from_iter(self.schemas.keys().map(String::as_str)).join(", ");
        format!(
            "is not a parameter of this route, which takes: {}",
            if names.is_empty() { "none" } else { &names }
        )
    }
}

fn typed(schema: &Value, text: &str) -> std::result::Result<Value, String> {
    match schema["type"].as_str() {
        Some("array") => Ok(vec![text].into()),
        Some("boolean") => text.parse::<bool>().map(Value::from).map_err(|_| "must be true or false".into()),
        Some("integer") => {
            let (least, most) =
                (schema["minimum"].as_i64().unwrap_or(0), schema["maximum"].as_i64().unwrap_or(i64::MAX));
            let number = text.parse::<i64>().ok().filter(|number| (least..=most).contains(number));
            number.map(Value::from).ok_or_else(|| format!("must be a whole number from {least} to {most}"))
        }
        _ => Ok(text.into()),
    }
}

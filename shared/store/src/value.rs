//! Values on their way into and out of either database.

use serde::Serialize;
use serde::de::DeserializeOwned;
use sqlx::Row as _;
use usedby_model::{
    ClaimBasis, Kind, Lane, RepoId, RepoName, ResolvedBy, Scope, Severity, Timestamp, Visibility,
};

use crate::{EdgeId, Error, EventId, MessageId, MessageState, Result};

/// A bound parameter. PostgreSQL needs to know a NULL's type.
#[derive(Debug, Clone)]
pub(crate) enum Value {
    Int(Option<i64>),
    Text(Option<String>),
    /// For `= ANY($n)`.
    Ints(Vec<i64>),
    Texts(Vec<String>),
}

impl Value {
    pub fn json(value: &impl Serialize) -> Self {
        Self::Text(Some(json(value)))
    }

    /// Without a copy, for texts that may be large.
    pub fn owned(text: String) -> Self {
        if text.contains('\0') { text.to_sql() } else { Self::Text(Some(text)) }
    }

    pub fn as_int(&self) -> Option<i64> {
        if let Self::Int(number) = self { *number } else { None }
    }

    pub fn as_text(&self) -> Option<&str> {
        if let Self::Text(text) = self { text.as_deref() } else { None }
    }

    pub fn texts<T: AsRef<str>>(texts: impl IntoIterator<Item = T>) -> Self {
        Self::Texts(texts.into_iter().map(|text| without_nul(text.as_ref())).collect())
    }

    pub fn repos(ids: impl IntoIterator<Item = RepoId>) -> Self {
        Self::Ints(ids.into_iter().map(|id| id.0).collect())
    }
}

pub(crate) fn json(value: &(impl Serialize + ?Sized)) -> String {
    serde_json::to_string(value).expect("stored types have only text keys")
}

/// PostgreSQL rejects NUL in text.
fn without_nul(text: &str) -> String {
    if text.contains('\0') { text.replace('\0', "\u{fffd}") } else { text.to_owned() }
}

pub(crate) trait ToSql {
    const NULL: Value;
    fn to_sql(&self) -> Value;
}

pub(crate) trait FromSql: Sized {
    fn from_sql(row: &Row, column: &str) -> Result<Option<Self>>;
}

/// The parameters `$1`, `$2`… of a statement.
macro_rules! args {
    ($($value:expr),* $(,)?) => { vec![$($crate::value::ToSql::to_sql(&$value)),*] };
}
pub(crate) use args;

/// Declares a struct, and a `read` that fills it from a row. A field comes from the column of its own name, unless
/// another follows after `=`.
macro_rules! record {
    ($(#[$meta:meta])* pub struct $name:ident {
        $($(#[$field_meta:meta])* pub $field:ident: $type:ty $(= $column:literal)?,)+
    }) => {
        $(#[$meta])*
        pub struct $name {
            $($(#[$field_meta])* pub $field: $type,)+
        }

        impl $name {
            pub(crate) fn read(row: &$crate::value::Row) -> $crate::Result<Self> {
                // The first of the list is the column after `=`, if there is one.
                Ok(Self { $($field: row.get([$($column,)? stringify!($field)][0])?,)+ })
            }
        }
    };
}
pub(crate) use record;

pub(crate) enum Row<'a> {
    Sqlite { values: &'a rusqlite::Row<'a>, columns: &'a [String] },
    Postgres(&'a sqlx::postgres::PgRow),
}

pub(crate) type Read<T> = fn(&Row) -> Result<T>;

impl Row<'_> {
    fn int(&self, column: &str) -> Result<Option<i64>> {
        match self {
            Self::Sqlite { values, columns } => Ok(values.get(position(columns, column)?)?),
            Self::Postgres(row) => Ok(row.try_get(column)?),
        }
    }

    fn text(&self, column: &str) -> Result<Option<&str>> {
        match self {
            Self::Sqlite { values, columns } => {
                let value = values.get_ref(position(columns, column)?)?;
                value.as_str_or_null().map_err(|error| corrupt(column, error))
            }
            Self::Postgres(row) => Ok(row.try_get(column)?),
        }
    }

    pub fn optional<T: FromSql>(&self, column: &str) -> Result<Option<T>> {
        T::from_sql(self, column)
    }

    pub fn get<T: FromSql>(&self, column: &str) -> Result<T> {
        self.optional(column)?.ok_or_else(|| corrupt(column, "it is NULL"))
    }

    pub fn json<T: DeserializeOwned>(&self, column: &str) -> Result<T> {
        let text = self.text(column)?.ok_or_else(|| corrupt(column, "it is NULL"))?;
        serde_json::from_str(text).map_err(|error| corrupt(column, error))
    }
}

/// rusqlite would ask SQLite for every name, for each value.
fn position(columns: &[String], column: &str) -> Result<usize> {
    columns.iter().position(|name| name == column).ok_or_else(|| corrupt(column, "it was not asked for"))
}

pub(crate) fn corrupt(column: &str, cause: impl ToString) -> Error {
    Error::Corrupt { column: column.to_owned(), cause: cause.to_string() }
}

impl ToSql for Value {
    const NULL: Value = Value::Text(None);
    fn to_sql(&self) -> Value {
        self.clone()
    }
}

impl<T: ToSql + ?Sized> ToSql for &T {
    const NULL: Value = T::NULL;
    fn to_sql(&self) -> Value {
        T::to_sql(self)
    }
}

impl<T: ToSql> ToSql for Option<T> {
    const NULL: Value = T::NULL;
    fn to_sql(&self) -> Value {
        self.as_ref().map_or(T::NULL, T::to_sql)
    }
}

impl<T: FromSql> FromSql for Option<T> {
    fn from_sql(row: &Row, column: &str) -> Result<Option<Self>> {
        row.optional(column).map(Some)
    }
}

/// A list that is kept as JSON.
impl FromSql for Vec<String> {
    fn from_sql(row: &Row, column: &str) -> Result<Option<Self>> {
        row.json(column).map(Some)
    }
}

impl ToSql for str {
    const NULL: Value = Value::Text(None);
    fn to_sql(&self) -> Value {
        Value::Text(Some(without_nul(self)))
    }
}

/// Implements both directions for types that are kept as one integer or one text.
macro_rules! columns {
    (int: $($type:ty: $into:expr, $from:expr;)+) => {$(
        impl ToSql for $type {
            const NULL: Value = Value::Int(None);
            fn to_sql(&self) -> Value {
                let into: fn($type) -> i64 = $into;
                Value::Int(Some(into(*self)))
            }
        }

        impl FromSql for $type {
            fn from_sql(row: &Row, column: &str) -> Result<Option<Self>> {
                Ok(row.int(column)?.map($from))
            }
        }
    )+};
    (text: $($type:ty: $from:expr;)+) => {$(
        impl ToSql for $type {
            const NULL: Value = Value::Text(None);
            fn to_sql(&self) -> Value {
                self.as_str().to_sql()
            }
        }

        impl FromSql for $type {
            fn from_sql(row: &Row, column: &str) -> Result<Option<Self>> {
                let from: fn(&str) -> Result<$type, String> = $from;
                row.text(column)?.map(from).transpose().map_err(|cause| corrupt(column, cause))
            }
        }
    )+};
}

columns! { int:
    i64: |number| number, |number| number;
    bool: i64::from, |number| number != 0;
    u32: i64::from, |number| number.try_into().unwrap_or(u32::MAX);
    usize: |number| number.try_into().unwrap_or(i64::MAX), |number| number.try_into().unwrap_or(0);
    Timestamp: |time| time.0, Timestamp;
    RepoId: |id| id.0, RepoId;
    EdgeId: |id| id.0, EdgeId;
    EventId: |id| id.0, EventId;
    MessageId: |id| id.0, MessageId;
}

columns! { text:
    String: |text| Ok(text.to_owned());
    RepoName: |name| Ok(RepoName::from_stored(name.to_owned()));
    ClaimBasis: |name| name.parse();
    Kind: |name| name.parse();
    Lane: |name| name.parse();
    MessageState: |name| name.parse();
    ResolvedBy: |name| name.parse();
    Scope: |name| name.parse();
    Severity: |name| name.parse();
    Visibility: |name| name.parse();
}

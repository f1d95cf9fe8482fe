//! The vocabulary that every other crate shares. Nothing here does I/O.

mod access;
mod address;
mod artifact;
mod backoff;
mod change;
mod checkup;
mod commit;
pub mod constraint;
pub mod contract;
mod diagnostic;
pub mod go;
pub mod interface;
mod kind;
mod lock;
pub mod lookup;
mod package;
pub mod path;
mod pattern;
mod reference;
mod repository;
mod request;
mod secret;
pub mod text;
mod time;
pub mod url;
mod value_type;
pub mod version;
mod workflow_print;

pub use access::Scope;
pub use address::{Address, GoPath, ModuleAddress, PUBLIC_REGISTRY, ProviderAddress};
pub use artifact::{Artifact, ArtifactKey, Claim, ClaimBasis};
pub use backoff::Backoff;
pub use change::{Cause, Change, Departure, Edit, EventKind, Lane, NewRelease, UseChange, Versions};
pub use checkup::{Checkup, Health};
pub use commit::{Commit, FileChange, Log};
pub use diagnostic::{Diagnostic, Severity};
pub use kind::{Kind, Versioning};
pub use lock::{LockedPackage, Lockfile, Origin};
pub use package::{Image, Package, UNKNOWN_REGISTRY};
pub use pattern::{Pattern, Patterns, fits};
pub use reference::{Authority, Link, ModuleRole, Pin, Reference, Replacement, ResolvedBy};
pub use repository::{ForgeKind, GitRefs, RepoId, RepoName, Visibility};
pub use request::RequestId;
#[doc(hidden)]
pub use schemars;
pub use secret::Secret;
pub use time::Timestamp;
pub use value_type::ValueType;
pub use workflow_print::WorkflowPrint;

/// Declares an enum whose variants have one fixed name in JSON, in the store and on screen.
#[macro_export]
macro_rules! named_enum {
    ($(#[$meta:meta])* pub enum $name:ident { $($(#[$doc:meta])* $variant:ident = $text:literal,)+ }) => {
        $(#[$meta])*
        #[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash, serde::Serialize, serde::Deserialize)]
        pub enum $name {
            $($(#[$doc])* #[serde(rename = $text)] $variant,)+
        }

        impl $name {
            pub const ALL: &[Self] = &[$(Self::$variant),+];

            pub fn as_str(self) -> &'static str {
                match self {
                    $(Self::$variant => $text,)+
                }
            }
        }

        impl $crate::schemars::JsonSchema for $name {
            fn schema_name() -> std::borrow::Cow<'static, str> {
                stringify!($name).into()
            }

            /// Without it, two enums of one name would share a schema.
            fn schema_id() -> std::borrow::Cow<'static, str> {
                concat!(module_path!(), "::", stringify!($name)).into()
            }

            fn json_schema(_: &mut $crate::schemars::SchemaGenerator) -> $crate::schemars::Schema {
                $crate::schemars::json_schema!({"type": "string", "enum": [$($text),+]})
            }
        }

        impl std::fmt::Display for $name {
            fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
                f.pad(self.as_str())
            }
        }

        impl std::str::FromStr for $name {
            type Err = String;

            fn from_str(text: &str) -> std::result::Result<Self, String> {
                Self::ALL.iter().copied().find(|variant| variant.as_str() == text)
                    .ok_or_else(|| format!("`{text}` is not one of {}", [$($text),+].join(", ")))
            }
        }
    };
}

/// For a field that is left out of JSON while it has its default.
pub fn is_default<T: Default + PartialEq>(value: &T) -> bool {
    *value == T::default()
}

//! What one file declares, in a form that all languages share.

use std::collections::BTreeSet;
use std::rc::Rc;

use usedby_model::contract::package::{Audience, Export, ExportSort, Signature};

/// In a path, the outermost scope. No identifier of Rust is spelt so.
pub const PACKAGE: &str = "crate";

#[derive(Default, Clone)]
pub struct Declaration {
    pub name: String,
    pub audience: Audience,
    pub gate: String,
    /// Without members, bases and mentions, which the builder works out from the fields below.
    pub export: Export,
    pub members: Vec<Rc<Declaration>>,
    pub aliases: Vec<Alias>,
    /// These three hold dotted names as they are written.
    pub bases: Vec<String>,
    pub mentions: BTreeSet<String>,
    pub wraps: BTreeSet<String>,
    /// What its type has if none of its parts declares a constructor.
    pub implied_constructor: Option<Signature>,
    /// It adds to the first of these that the package declares, as Rust's `impl` does, and has no name.
    pub adds_to: Vec<String>,
    /// A package or namespace, which other files add to.
    pub is_shared: bool,
    /// The files that may hold its members, from the folder of its parent's submodules.
    pub files: Vec<String>,
}

/// An import or a re-export.
#[derive(Default, Clone, PartialEq)]
pub struct Alias {
    /// Absent for a wildcard.
    pub name: Option<String>,
    /// The module that the path starts in. Without one, it starts with a name that is in scope.
    pub from: Option<String>,
    pub path: Vec<String>,
    pub audience: Audience,
    pub gate: String,
    pub is_type_only: bool,
    /// Its own file cannot use the name, as with `export { a as b }`.
    pub is_outward: bool,
}

impl Alias {
    pub fn new<'a>(name: Option<&str>, path: impl IntoIterator<Item = &'a str>, audience: Audience) -> Self {
        let path = path.into_iter().map(|name| name.trim().to_owned()).collect();
        Self { name: name.map(str::to_owned), path, audience, ..Self::default() }
    }

    pub fn from(self, module: &str) -> Self {
        Self { from: Some(module.to_owned()), ..self }
    }
}

impl Declaration {
    pub fn new(name: &str, sort: ExportSort, audience: Audience) -> Self {
        Self {
            name: name.to_owned(),
            audience,
            export: Export { sort, ..Export::default() },
            ..Self::default()
        }
    }

    pub fn module() -> Self {
        Self::new("", ExportSort::Module, Audience::Public)
    }

    pub fn addition(to: Vec<String>) -> Self {
        Self { adds_to: to, ..Self::default() }
    }

    pub fn function(name: &str, audience: Audience, signature: Signature) -> Self {
        let mut function = Self::new(name, ExportSort::Function, audience);
        function.export.signatures.push(signature);
        function
    }

    pub fn add(&mut self, member: Self) {
        self.members.push(member.into());
    }

    /// The members that `fill` adds are there only under a condition.
    pub fn under(&mut self, gate: &str, fill: impl FnOnce(&mut Self)) {
        let earlier = self.members.len();
        fill(self);
        self.members[earlier..].iter_mut().for_each(|it| Rc::make_mut(it).gate += gate);
    }

    /// Puts it into the namespaces of a dotted name.
    pub fn inside(self, namespace: &str) -> Self {
        namespace.rsplit('.').map(str::trim).filter(|name| !name.is_empty()).fold(self, |inner, name| {
            let mut outer = Self::module();
            outer.add(Self { name: name.to_owned(), is_shared: true, ..inner });
            outer
        })
    }

    /// Gives the whole package an ability, for what cannot be tied to one name.
    pub fn package_can(&mut self, ability: String) {
        let mut whole = Self::addition(vec![PACKAGE.to_owned()]);
        whole.can(ability);
        self.add(whole);
    }

    pub fn can(&mut self, ability: impl Into<String>) {
        self.export.abilities.insert(ability.into());
    }

    pub fn can_if(&mut self, is_able: bool, ability: &str) {
        self.export.abilities.extend(is_able.then(|| ability.to_owned()));
    }

    /// A base type as it is written. Its users may rely on that, and on its type arguments.
    pub fn extends(&mut self, written: &str) {
        let name = written.split(['<', '[', '(']).next().unwrap_or_default().trim().replace("::", ".");
        let arguments = String::from_iter(written.split('(').take(1).flat_map(str::split_whitespace));
        self.can(format!("the base `{name}` #{}", usedby_extract::contract::digest(&arguments)));
        self.bases.push(name);
    }
}

//! A type's definition, methods and fields, with those that it gets by embedding.

use std::collections::{BTreeMap, BTreeSet, HashSet};

use usedby_model::go::{Note, Signature, list, method};

use super::declarations::{Body, Declaration, Field};
use super::is_exported;
use super::names::{Declared, Memo, Names, Scope, instance, substitute};

/// Common types of the standard library that `==` takes.
const COMPARABLE: [&str; 8] = [
    "'time.",
    "'context.Context'",
    "'io.",
    "'sync.Mutex'",
    "'sync.RWMutex'",
    "'sync.Once'",
    "'sync.WaitGroup'",
    "'sync/atomic.",
];
/// An embedded `error` is this method.
const ERROR: &str = "Error() string";

/// One declaration of a name, and the builds that it is in.
pub type Variant = (Option<String>, Signature);

/// A type as one declaration defines it, with its names resolved and embedded interfaces written out.
#[derive(Clone)]
struct Definition {
    constraint: Option<String>,
    generics: String,
    body: Body,
}

pub struct Types<'a> {
    names: &'a Names<'a>,
    /// By the type's id.
    methods: BTreeMap<String, Vec<(&'a str, Declared<'a>)>>,
    definitions: Memo<Vec<Definition>>,
    incomparable: Memo<BTreeSet<String>>,
}

/// A type whose methods and fields another has too, or that type itself.
struct Holder {
    spelled: String,
    is_behind_pointer: bool,
}

impl<'a> Types<'a> {
    pub fn new(names: &'a Names<'a>, scopes: &'a [Scope<'a>]) -> Self {
        let mut methods: BTreeMap<_, Vec<_>> = BTreeMap::new();
        for scope in scopes {
            for (name, declaration) in &scope.file.declarations {
                if let Declaration::Method { receiver, .. } = declaration
                    && let Some((id, _)) = instance(&names.resolve(scope, &format!("\"{receiver}\"")))
                {
                    methods.entry(id.to_owned()).or_default().push((name.as_str(), (scope, declaration)));
                }
            }
        }
        Self { names, methods, definitions: Memo::default(), incomparable: Memo::default() }
    }

    /// Empty unless `spelled` is a type of the module.
    fn definitions(&self, spelled: &str) -> Vec<Definition> {
        let Some((id, arguments)) = instance(spelled) else { return Vec::new() };
        let generic = self.names.once(&self.definitions, id, || {
            self.names.variants(id).iter().flat_map(|declared| self.define(*declared)).collect()
        });
        if arguments.is_empty() {
            return generic;
        }
        let fill = |it: Definition| Definition {
            generics: String::new(),
            body: map(&it.body, |spelled| substitute(spelled, &arguments)),
            ..it
        };
        generic.into_iter().map(fill).collect()
    }

    fn define(&self, (scope, declaration): Declared) -> Option<Definition> {
        let Declaration::Type { generics, body, .. } = declaration else { return None };
        let body = match map(body, |spelled| self.names.resolve(scope, spelled)) {
            Body::Interface(elements) => Body::Interface(self.written_out(elements)),
            Body::Other(other) if other == "any" || other == "error" => {
                Body::Interface(self.written_out(vec![other]))
            }
            // `type A B` has B's fields, and none of the methods that are declared for B.
            Body::Other(other) => self.definitions(&other).pop().map_or(Body::Other(other), |it| it.body),
            fields => fields,
        };
        Some(Definition {
            constraint: scope.constraint.clone(),
            generics: self.names.resolve(scope, generics),
            body,
        })
    }

    fn written_out(&self, elements: Vec<String>) -> Vec<String> {
        let mut all = BTreeSet::new();
        for element in elements {
            let embedded = self.definitions(&element).into_iter().filter_map(|it| match it.body {
                Body::Interface(elements) => Some(elements),
                _ => None,
            });
            match (Vec::from_iter(embedded), method(&element)) {
                (embedded, _) if !embedded.is_empty() => all.extend(embedded.into_iter().flatten()),
                // No consumer can declare it, so only its name matters.
                (_, Some((name, _))) if !is_exported(name) => drop(all.insert(format!("{name}()"))),
                _ if element == "error" => drop(all.insert(ERROR.to_owned())),
                _ => all.extend((element != "any").then_some(element)),
            }
        }
        all.into_iter().collect()
    }

    /// The type `spelled` under the name `""`, and its methods and exported fields under theirs.
    pub fn members(&self, spelled: &str) -> BTreeMap<String, Vec<Variant>> {
        let (mut all, mut seen, mut foreign) = (BTreeMap::new(), HashSet::new(), BTreeSet::new());
        let mut level = vec![Holder { spelled: spelled.to_owned(), is_behind_pointer: false }];
        while !level.is_empty() {
            let (mut found, mut next) = (BTreeMap::<String, Vec<Vec<Variant>>>::new(), Vec::new());
            let is_promoted = !seen.is_empty();
            for holder in &level {
                foreign.extend(holder.spelled.starts_with('\'').then(|| holder.spelled.clone()));
                for (name, variants) in self.direct(holder, is_promoted, &mut next) {
                    found.entry(name).or_default().push(variants);
                }
            }
            // A name hides those that lie deeper, and two at one depth hide each other.
            for (name, mut holders) in found {
                all.entry(name).or_insert(if holders.len() == 1 { holders.remove(0) } else { Vec::new() });
            }
            let id = |holder: &Holder| {
                instance(&holder.spelled).map_or(holder.spelled.as_str(), |it| it.0).to_owned()
            };
            seen.extend(level.iter().map(id));
            next.retain(|holder| !seen.contains(&id(holder)));
            // A type that is embedded more than twice at one depth is no more ambiguous.
            let mut times = BTreeMap::new();
            next.retain(|holder| *times.entry(id(holder)).and_modify(|n| *n += 1).or_insert(1) <= 2);
            level = next;
        }
        all.retain(|_, variants| !variants.is_empty());
        let own = self.definitions(spelled).into_iter().map(|definition| {
            let mut signature = self.signature(&definition);
            signature.notes.extend(foreign.iter().map(|other| (Note::Embeds, other.clone())));
            (definition.constraint, signature)
        });
        all.insert(String::new(), own.collect());
        all
    }

    /// What `holder` itself declares. What it embeds is added to `embedded`.
    fn direct(
        &self,
        holder: &Holder,
        is_promoted: bool,
        embedded: &mut Vec<Holder>,
    ) -> BTreeMap<String, Vec<Variant>> {
        let mut own: BTreeMap<String, Vec<Variant>> = BTreeMap::new();
        let mut add = |name: &str, constraint: &Option<String>, signature| {
            own.entry(name.to_owned()).or_default().push((constraint.clone(), signature));
        };
        let mut definitions = self.definitions(&holder.spelled);
        definitions.extend((holder.spelled == "error").then(|| Definition {
            constraint: None,
            generics: String::new(),
            body: Body::Interface(vec![ERROR.to_owned()]),
        }));
        let mut inner = BTreeSet::new();
        for Definition { constraint, body, .. } in &definitions {
            match body {
                Body::Struct(fields) => {
                    inner.extend(fields.iter().filter(|it| it.is_embedded).map(|it| it.of.as_str()));
                    for Field { name, of, .. } in fields.iter().filter(|it| is_exported(&it.name)) {
                        let field = Signature::new(format!("field {of}"));
                        add(
                            name,
                            constraint,
                            if is_promoted { field.with(Note::Promoted, "") } else { field },
                        );
                    }
                }
                Body::Interface(elements) => {
                    inner.extend(
                        elements.iter().map(String::as_str).filter(|it| is_promoted && it.starts_with('\'')),
                    );
                    for (name, signature) in elements.iter().filter_map(|it| method(it)) {
                        add(name, constraint, Signature::new(format!("method{signature}")));
                    }
                }
                Body::Other(_) => {}
            }
        }
        embedded.extend(inner.into_iter().map(|of| Holder {
            spelled: of.trim_start_matches('*').to_owned(),
            is_behind_pointer: holder.is_behind_pointer || of.starts_with('*'),
        }));
        let (id, arguments) = instance(&holder.spelled).unwrap_or_default();
        for (name, (scope, declaration)) in self.methods.get(id).into_iter().flatten() {
            let Declaration::Method { is_pointer, signature, .. } = declaration else { continue };
            let spelled = if is_exported(name) {
                substitute(&self.names.resolve(scope, signature), &arguments)
            } else {
                "()".to_owned()
            };
            let method = Signature::new(format!("method{spelled}"));
            let needs_pointer = *is_pointer && !holder.is_behind_pointer;
            add(name, &scope.constraint, if needs_pointer { method.with(Note::Pointer, "") } else { method });
        }
        own
    }

    fn signature(&self, Definition { generics, body, .. }: &Definition) -> Signature {
        match body {
            Body::Interface(elements) => {
                Signature::new(format!("interface{generics}{{{}}}", elements.join("; ")))
            }
            Body::Other(other) => Signature::new(format!("type{generics} {other}")),
            Body::Struct(fields) => {
                let layout =
                    Vec::from_iter(fields.iter().map(|it| format!("{} {}", it.name, it.of))).join("; ");
                let is_open = fields.iter().all(|it| is_exported(&it.name));
                let head = if is_open {
                    format!("struct{generics}{{{layout}}}")
                } else {
                    format!("struct{generics}")
                };
                let mut causes = self.incomparable_body(body);
                if causes.contains("") {
                    causes.retain(String::is_empty);
                }
                Signature {
                    head,
                    notes: causes.into_iter().map(|cause| (Note::Incomparable, cause)).collect(),
                }
            }
        }
    }

    fn incomparable_body(&self, body: &Body) -> BTreeSet<String> {
        match body {
            Body::Struct(fields) => fields.iter().flat_map(|it| self.incomparable(&it.of)).collect(),
            Body::Interface(_) => BTreeSet::new(),
            Body::Other(other) => self.incomparable(other),
        }
    }

    /// The types of other modules that could keep `==` from taking it, and `""` if something certainly does.
    fn incomparable(&self, spelled: &str) -> BTreeSet<String> {
        let starts = |starts: &[&str]| starts.iter().any(|start| spelled.starts_with(start));
        if let Some((id, arguments)) = instance(spelled) {
            let causes = self.names.once(&self.incomparable, id, || {
                self.definitions(&format!("\"{id}\""))
                    .iter()
                    .flat_map(|it| self.incomparable_body(&it.body))
                    .collect()
            });
            let filled = causes.iter().map(|cause| substitute(cause, &arguments));
            return filled
                .flat_map(|cause| if cause.is_empty() { [cause].into() } else { self.incomparable(&cause) })
                .collect();
        }
        match list(spelled.strip_prefix("struct").unwrap_or(spelled)) {
            _ if starts(&["[]", "map[", "func("]) => [String::new()].into(),
            _ if starts(&["'", "$", "#"]) && !starts(&COMPARABLE) => [spelled.to_owned()].into(),
            Some((_, element)) if spelled.starts_with('[') => self.incomparable(element),
            Some((fields, _)) => fields
                .iter()
                .filter_map(|it| it.split(" #").next()?.split_once(' '))
                .flat_map(|(_, of)| self.incomparable(of))
                .collect(),
            None => BTreeSet::new(),
        }
    }
}

fn map(body: &Body, each_type: impl Fn(&str) -> String) -> Body {
    match body {
        Body::Struct(fields) => {
            Body::Struct(fields.iter().map(|it| Field { of: each_type(&it.of), ..it.clone() }).collect())
        }
        Body::Interface(elements) => Body::Interface(elements.iter().map(|it| each_type(it)).collect()),
        Body::Other(other) => Body::Other(each_type(other)),
    }
}

//! What the names in a module's declarations stand for, across its files and packages.

use std::cell::{Cell, RefCell};
use std::collections::{BTreeMap, BTreeSet, HashMap};

use usedby_model::go::{Function, list, own_types, replace_quoted};
use usedby_model::lookup::go_symbol;
use usedby_model::path;

use super::declarations::{Body, Declaration, SourceFile};
use super::spelling::TEXT;
use super::{build_tags, digest, is_exported};

/// A declaration that depends on a longer chain of others makes its file count as unread.
const MAX_CHAIN: usize = 200;
/// Aliases of aliases can double a spelling at each step, so a longer one becomes a digest.
const MAX_SPELLING_BYTES: usize = 4096;

/// A file, where it lies in its module.
pub struct Scope<'a> {
    pub path: &'a str,
    pub file: &'a SourceFile,
    /// Absent when it is in every build.
    pub constraint: Option<String>,
}

impl<'a> Scope<'a> {
    pub fn new(path: &'a str, file: &'a SourceFile) -> Self {
        let cgo = file.imports.iter().any(|(path, _)| path == "C").then_some("cgo");
        let tags = Vec::from_iter(
            build_tags::implied(path).into_iter().chain(file.build_tags.as_deref()).chain(cgo),
        );
        Self { path, file, constraint: (!tags.is_empty()).then(|| tags.join(" && ")) }
    }

    pub fn folder(&self) -> &'a str {
        path::parent(self.path)
    }
}

/// Files for different platforms each have one of the same name.
pub type Declared<'a> = (&'a Scope<'a>, &'a Declaration);
pub type Memo<T> = RefCell<HashMap<String, T>>;

pub struct Names<'a> {
    module: &'a str,
    /// The name that each package declares, by its folder.
    packages: BTreeMap<&'a str, &'a str>,
    /// All but methods, by [`id`].
    pub declared: BTreeMap<String, Vec<Declared<'a>>>,
    meanings: Memo<String>,
    chain: Cell<usize>,
    /// The files where [`MAX_CHAIN`] was reached.
    pub unread: RefCell<BTreeSet<&'a str>>,
}

/// The name of its member. The `_` keeps an unexported type of the root package apart from a folder.
pub fn id(folder: &str, name: &str) -> String {
    if is_exported(name) { go_symbol(folder, name) } else { go_symbol(folder, &format!("_{name}")) }
}

/// The [`id`] and the type arguments of `"List"[int]`, if that is all of `spelled`.
pub fn instance(spelled: &str) -> Option<(&str, Vec<&str>)> {
    match spelled.strip_prefix('"')?.split_once('"')? {
        (id, "") => Some((id, Vec::new())),
        (id, rest) => list(rest).filter(|(_, after)| after.is_empty()).map(|(arguments, _)| (id, arguments)),
    }
}

/// Puts type arguments in the place of `$1`, `$2` and so on.
pub fn substitute(spelled: &str, arguments: &[&str]) -> String {
    let mut pieces = spelled.split('$');
    let start = pieces.next().unwrap_or_default().to_owned();
    bounded(pieces.fold(start, |out, piece| {
        let (digits, rest) = piece.split_at(piece.find(|c: char| !c.is_ascii_digit()).unwrap_or(piece.len()));
        match digits.parse::<usize>().ok().and_then(|number| arguments.get(number.checked_sub(1)?)) {
            Some(argument) => out + argument + rest,
            None => out + "$" + piece,
        }
    }))
}

fn bounded(spelled: String) -> String {
    if spelled.len() <= MAX_SPELLING_BYTES {
        return spelled;
    }
    let types = BTreeSet::from_iter(own_types(&spelled)).into_iter().map(|id| format!("\"{id}\""));
    format!("#{}{}", digest([&spelled]), String::from_iter(types))
}

impl<'a> Names<'a> {
    pub fn new(module: &'a str, scopes: &'a [Scope<'a>]) -> Self {
        let mut declared: BTreeMap<_, Vec<_>> = BTreeMap::new();
        for scope in scopes {
            for (name, declaration) in &scope.file.declarations {
                if !matches!(declaration, Declaration::Method { .. }) {
                    declared.entry(id(scope.folder(), name)).or_default().push((scope, declaration));
                }
            }
        }
        let packages =
            scopes.iter().filter_map(|it| Some((it.folder(), it.file.package.as_deref()?))).collect();
        Self {
            module,
            packages,
            declared,
            meanings: Memo::default(),
            chain: Cell::new(0),
            unread: RefCell::default(),
        }
    }

    pub fn variants(&self, id: &str) -> &[Declared<'a>] {
        self.declared.get(id).map_or(&[], Vec::as_slice)
    }

    /// Works it out once. A declaration that leads back to itself finds the default there.
    pub fn once<T: Clone + Default>(&self, memo: &Memo<T>, id: &str, work_out: impl FnOnce() -> T) -> T {
        if let Some(known) = memo.borrow().get(id) {
            return known.clone();
        }
        if self.chain.get() > MAX_CHAIN {
            self.unread.borrow_mut().extend(self.variants(id).iter().map(|(scope, _)| scope.path));
            return T::default();
        }
        memo.borrow_mut().insert(id.to_owned(), T::default());
        self.chain.update(|length| length + 1);
        let found = work_out();
        self.chain.update(|length| length - 1);
        memo.borrow_mut().insert(id.to_owned(), found.clone());
        found
    }

    /// Replaces each name as the file writes it with what it stands for.
    pub fn resolve(&self, scope: &Scope, spelled: &str) -> String {
        replace_quoted(spelled, '"', |name| match name.split_once('.') {
            Some((qualifier, name)) => self.qualified(scope, qualifier, name),
            None => self.unqualified(scope, name),
        })
    }

    fn own_package<'p>(&self, import: &'p str) -> Option<&'p str> {
        path::strip_folder(import, self.module).filter(|folder| self.packages.contains_key(folder))
    }

    fn unqualified(&self, scope: &Scope, name: &str) -> String {
        let dotted =
            scope.file.imports.iter().filter(|(_, alias)| alias.as_deref() == Some(".") && is_exported(name));
        let folders = dotted.clone().filter_map(|(path, _)| self.own_package(path));
        let own = [scope.folder()]
            .into_iter()
            .chain(folders)
            .map(|folder| id(folder, name))
            .find(|id| self.declared.contains_key(id));
        match (own, Vec::from_iter(dotted.map(|(path, _)| path.as_str())), name) {
            (Some(id), ..) => self.meaning(&id),
            (_, paths, _) if !paths.is_empty() => format!("'{}.{name}'", paths.join("|")),
            (.., "uint8") => "byte".to_owned(),
            (.., "rune") => "int32".to_owned(),
            _ => name.to_owned(),
        }
    }

    fn qualified(&self, scope: &Scope, qualifier: &str, name: &str) -> String {
        if self.declared.contains_key(&id(scope.folder(), qualifier)) {
            return format!("{}.{name}", self.unqualified(scope, qualifier));
        }
        // What another module's package calls itself is not known, and is nearly always in its path.
        let likeness = |(path, alias): &(String, Option<String>)| match (alias, self.own_package(path)) {
            (Some(alias), _) => (alias == qualifier).then_some(3),
            (None, Some(folder)) => (self.packages[folder] == qualifier).then_some(3),
            (None, None) if path::file_name(path) == qualifier => Some(2),
            (None, None) => path.replace('-', "").contains(qualifier).then_some(1),
        };
        let likeliest = scope.file.imports.iter().filter_map(|it| Some((likeness(it)?, it.0.as_str()))).max();
        let import = likeliest.map_or(qualifier, |(_, path)| path);
        match self
            .own_package(import)
            .map(|folder| id(folder, name))
            .filter(|id| self.declared.contains_key(id))
        {
            Some(id) => self.meaning(&id),
            None => format!("'{import}.{name}'"),
        }
    }

    /// What stands for a name in a signature: a type's own name, an alias's type, the type of a function or a
    /// variable, or a constant's value.
    pub fn meaning(&self, id: &str) -> String {
        self.once(&self.meanings, id, || {
            let each = self.variants(id).iter().map(|declared| self.meaning_of(id, *declared));
            bounded(Vec::from_iter(BTreeSet::from_iter(each)).join(" or "))
        })
    }

    pub fn meaning_of(&self, id: &str, (scope, declaration): Declared) -> String {
        let resolve = |spelled: &str| self.resolve(scope, spelled);
        match declaration {
            Declaration::Func(spelled) | Declaration::Var(spelled) => resolve(spelled),
            Declaration::Result { callee, arguments, index } => {
                result(&resolve(callee), &Vec::from_iter(arguments.iter().map(|it| resolve(it))), *index)
            }
            Declaration::Const { stated, value } => constant(&resolve(stated), &resolve(value)),
            Declaration::Type { generics, is_alias: true, body: Body::Other(target) } => {
                let target = resolve(target);
                // A generic alias that only hands its parameters on is another name for the generic type.
                let is_in_order =
                    |arguments: &[&str]| arguments.iter().zip(1..).all(|(it, at)| *it == format!("${at}"));
                match instance(&target) {
                    _ if generics.is_empty() => target,
                    Some((other, arguments)) if is_in_order(&arguments) => format!("\"{other}\""),
                    _ => format!("\"{id}\""),
                }
            }
            Declaration::Type { .. } | Declaration::Method { .. } => format!("\"{id}\""),
        }
    }
}

/// The type of a call's result. Where only a type checker could tell, it is all that the type depends on.
fn result(callee: &str, arguments: &[String], index: usize) -> String {
    let function = Function::parse(callee).filter(|it| it.generics.is_empty() && callee.starts_with("func"));
    if let Some(known) = function.as_ref().and_then(|it| it.results.get(index)) {
        return (*known).to_owned();
    }
    match (callee, arguments) {
        ("'errors.New'" | "'fmt.Errorf'", _) => "error".to_owned(),
        ("make", [made, ..]) => made.clone(),
        ("new" | "new_", [made]) => format!("*{made}"),
        (_, [_]) if instance(callee).is_some() => callee.to_owned(),
        _ => format!("{callee}({})", arguments.join(", ")),
    }
}

/// A plain number as it is. Any other value is its type, as far as that shows, then `#` and a digest.
fn constant(stated: &str, value: &str) -> String {
    let is_reduced = |text: &str| text.chars().all(|c| c.is_ascii_alphanumeric());
    let is_another = value
        .rsplit_once('#')
        .is_some_and(|(of, hash)| is_reduced(hash) && (is_reduced(of) || instance(of).is_some()));
    if stated.is_empty() && (is_reduced(value) || is_another) {
        return value.to_owned();
    }
    let is_text =
        value.split('+').all(|piece| piece.strip_prefix(TEXT).is_some_and(|it| it.starts_with('#')));
    let of = match own_types(value).next() {
        _ if !stated.is_empty() => stated.to_owned(),
        Some(id) => format!("\"{id}\""),
        None if is_text => TEXT.to_owned(),
        None => String::new(),
    };
    // Without the names of types, so that one which moves leaves its constants as they were.
    format!("{of}#{}", digest([replace_quoted(value, '"', |_| String::new())]))
}

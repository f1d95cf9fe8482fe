//! What a change to a Go module's API does to a consumer.
//!
//! Each difference is judged where the consumer's syntax settles it. Otherwise it makes the places unknown from
//! which the consumer can reach it. [`super::symbols`] has the rules for a name that is used directly.

mod changes;
mod reach;
mod types;

use std::collections::{BTreeMap, BTreeSet};

use usedby_model::go::{
    Context, GO_LINE, Note, Signature, declared, elements, method, own_types, split_head,
};
use usedby_model::interface::{Interface, Member, Part, Use};
use usedby_model::lookup::{GO_ROOT, GoNames};

pub use self::changes::{Renames, change, describe, drop_equivalent, is_narrower, loses_builds, subject};
use self::changes::{is_type, type_id};
use self::reach::Reach;
use super::difference::Difference;
use super::judge::{Finding, Judge};
use super::symbols::{self, find, is_of_type, package_of, sort, split};

/// What to look for in a consumer that imports the module as `module`. `None` when nothing differs.
pub fn sought(module: &str, before: &Interface, differences: &[Difference]) -> Option<GoNames> {
    let mut names = GoNames { module: module.to_owned(), ..GoNames::default() };
    let mut waiting = Vec::new();
    for difference in differences {
        let member = difference.before.unwrap_or(difference.member());
        if sort(member) == "module" {
            waiting.extend(before.members.iter().filter(|it| exposes(it, member)));
            continue;
        }
        if sort(member) == "package" && difference.before.is_none() {
            continue;
        }
        waiting.push(member);
        names.members.extend(difference.before.is_none().then(|| split(member).1.to_owned()));
        let owner = if is_of_type(member) { find(before, split(member).0) } else { difference.before };
        let heads = owner.into_iter().chain(difference.after).map(|it| Signature::of(it).head);
        if matches!(sort(member), "interface" | "struct" | "field") {
            for head in heads.filter(|head| matches!(split_head(head).0, "interface" | "struct")) {
                let own =
                    elements(&head).into_iter().filter_map(|it| Some(method(it).or(it.split_once(' '))?.0));
                names.members.extend(own.map(str::to_owned));
            }
            names.reads_every_file |= sort(member) != "interface";
        }
    }
    let mut carriers: BTreeMap<&str, Vec<&Member>> = BTreeMap::new();
    for member in &before.members {
        own_types(member.signature.as_deref().unwrap_or_default())
            .for_each(|id| carriers.entry(id).or_default().push(member));
    }
    // Backwards from what differs to everything that leads to its type.
    let mut seen = BTreeSet::new();
    while let Some(member) = waiting.pop() {
        if !seen.insert(&member.name) {
            continue;
        }
        if let Some(package) = package_of(before, member) {
            let folder = if package.name == GO_ROOT { "" } else { &package.name };
            names.packages.insert(folder.to_owned(), split_head(&Signature::of(package).head).2.to_owned());
        }
        if is_of_type(member) {
            names.members.insert(split(member).1.to_owned());
            waiting.extend(find(before, split(member).0));
        } else if is_type(member) {
            waiting.extend(find(before, &type_id(member)));
            waiting.extend(carriers.get(member.name.as_str()).into_iter().flatten());
        }
    }
    let has_go_line = differences.iter().any(|it| it.member().name == GO_LINE);
    (has_go_line || !names.packages.is_empty()).then_some(names)
}

/// Whether the signature of `member` has a type of the required `module`.
fn exposes(member: &Member, module: &Member) -> bool {
    let (signature, path) =
        (member.signature.as_deref().unwrap_or_default(), module.name.trim_start_matches("module "));
    ['.', '/'].iter().any(|end| signature.contains(&format!("'{path}{end}")))
}

pub fn findings(judge: &Judge, differences: &[Difference]) -> Vec<Finding> {
    let Judge { before, after, call, .. } = *judge;
    let differences = Vec::from_iter(differences.iter().filter(|it| it.member().part == Part::Symbol));
    let Some(first) = differences.first() else { return Vec::new() };
    let mut uses: BTreeMap<&str, Vec<&Use>> = BTreeMap::new();
    call.uses.iter().for_each(|used| uses.entry(&used.name).or_default().push(used));
    let consumer = Consumer {
        before,
        after,
        renames: Renames::new(before, after),
        reach: Reach::new(before, &uses),
        uses,
        new_heads: differences
            .iter()
            .filter_map(|it| it.before.and(it.after))
            .map(|it| (it.name.as_str(), Signature::of(it).head))
            .collect(),
    };
    let (mut all, mut structs) = (Vec::new(), BTreeSet::new());
    for difference in &differences {
        let member = difference.member();
        let mut found = consumer.findings(difference);
        let owner = if sort(member) == "field" { split(member).0 } else { &member.name };
        if let Some((old, new)) =
            find(before, owner).zip(find(after, owner)).filter(|_| structs.insert(owner))
        {
            found.extend(consumer.reshaped(old, new));
        }
        all.extend(found.into_iter().map(|it| it.about(Part::Symbol, &member.name)));
    }
    // One doubt is enough for a line, and none is needed where it breaks.
    let mut places = BTreeSet::from_iter(all.iter().filter(|it| it.is_certain).map(|it| it.place.clone()));
    all.retain(|it| it.is_certain || places.insert(it.place.clone()));
    // The judge reports a gap in the consumer where a difference is breaking.
    let gap = call.gap(Part::Symbol).filter(|_| !differences.iter().any(|it| it.is_breaking()));
    let is_about_type =
        |it: &&Difference| it.is_breaking() && (is_type(it.member()) || is_of_type(it.member()));
    let hides_ways = before.is_partial && differences.iter().any(is_about_type);
    let gap = gap.or(hides_ways.then_some("one of the provider's files cannot be read whole"));
    all.extend(gap.map(|gap| Finding::doubt(format!("{}, and {gap}", describe(first)))));
    all
}

/// One consumer's code, held against both versions of the API.
pub struct Consumer<'a> {
    before: &'a Interface,
    pub after: &'a Interface,
    pub renames: Renames,
    uses: BTreeMap<&'a str, Vec<&'a Use>>,
    reach: Reach<'a>,
    /// Of the members that change.
    pub new_heads: Vec<(&'a str, String)>,
}

impl<'a> Consumer<'a> {
    pub fn named(&self, name: &str) -> &[&'a Use] {
        self.uses.get(name).map_or(&[], Vec::as_slice)
    }

    fn findings(&self, difference: &Difference) -> Vec<Finding> {
        let Some(old) = difference.before else { return self.added(difference.member()) };
        match (sort(old), difference.after) {
            ("go", Some(new)) => self.go_line(new),
            ("module", _) => {
                let reason = format!("uses types of {}, which {}", subject(old), change(difference));
                let reached = self.reach.all().filter(|(member, _)| exposes(member, old));
                reached.map(|(_, used)| Finding::doubt(reason.clone()).at(used)).collect()
            }
            (_, Some(new)) if is_type(old) => self.retyped(difference, old, new),
            ("method", _) => self.method(difference, old),
            _ => symbols::findings(self, difference),
        }
    }

    /// A new name can only clash: with the consumer's own under a dot import, or with another embedded type's.
    fn added(&self, new: &Member) -> Vec<Finding> {
        let (owner, own) = split(new);
        if is_of_type(new) {
            let reason = format!(
                "embeds `{owner}` beside another type, and its new `{own}` may clash with that one's"
            );
            let embeds = self.named(owner).iter().filter(|used| Context::of(used) == Some(Context::Embedded));
            let mut found = Vec::from_iter(embeds.map(|used| Finding::doubt(reason.clone()).at(used)));
            let borrows = |it: &&Member| Signature::of(it).has(Note::Embeds) && !self.reach.to(it).is_empty();
            let hidden = find(self.before, owner).filter(borrows).and(self.named(&format!(".{own}")).first());
            found.extend(hidden.map(|used| {
                Finding::doubt(format!(
                    "`.{own}` may be of a type that `{owner}` embeds, and {} now hides that",
                    subject(new)
                ))
                .at(used)
            }));
            return found;
        }
        let dotted =
            Vec::from_iter(self.named(owner).iter().filter(|used| used.text.as_deref() == Some(".")));
        let reason = format!("has its own `{own}`, and a dot import now brings in {} too", subject(new));
        let declarations = self.named(&declared(own)).iter().filter(|used| used.text.is_none());
        let clashes =
            declarations.filter(|used| dotted.iter().any(|it| folder(it) == folder(used))).map(|used| {
                // A test file may be of another package.
                let is_certain =
                    dotted.iter().any(|it| it.file == used.file || !is_test(it) && !is_test(used));
                Finding::new(is_certain, reason.clone()).at(used)
            });
        // Otherwise it is a local name, or comes from another dot import.
        let mentions =
            self.named(&new.name).iter().filter(|used| dotted.iter().any(|it| it.file == used.file));
        let clashes = Vec::from_iter(clashes);
        if clashes.is_empty() {
            mentions.map(|used| Finding::doubt(reason.clone()).at(used)).collect()
        } else {
            clashes
        }
    }

    /// `go get` raises the consumer's line, and whether its builds have that toolchain is not in its files.
    fn go_line(&self, new: &Member) -> Vec<Finding> {
        let head = Signature::of(new).head;
        let needed = split_head(&head).2;
        let behind = self.named(GO_LINE).iter().filter_map(|used| {
            let own = used.text.as_deref().filter(|own| go_version(own) < go_version(needed))?;
            Some(
                Finding::doubt(format!("is written for Go {own}, and the module now needs Go {needed}"))
                    .at(used),
            )
        });
        behind.collect()
    }

    /// Besides its calls, a method decides which interfaces its type satisfies.
    fn method(&self, difference: &Difference, old: &Member) -> Vec<Finding> {
        let Some(owner) = find(self.before, split(old).0).filter(|_| difference.is_breaking()) else {
            return Vec::new();
        };
        let as_value = |signature: Signature| signature.without(Note::Pointer).without(Note::Hidden);
        let only_needs_pointer = difference
            .after
            .is_some_and(|new| as_value(Signature::of(new)) == as_value(self.renames.apply(old)));
        let paths = self.reach.to(owner).iter().filter(|path| match only_needs_pointer {
            true => path.gives && path.is_by_value,
            false => path.escapes(),
        });
        let reason =
            format!("may need {} to satisfy an interface, and it {}", subject(old), change(difference));
        let mut found = if only_needs_pointer { Vec::new() } else { symbols::findings(self, difference) };
        // A call of it is the better place to look.
        if found.is_empty() {
            found.extend(paths.take(1).map(|path| Finding::doubt(reason.clone()).at(path.used)));
        }
        found
    }
}

/// In Go's order, where `1.21` comes before `1.21rc1`, and that before `1.21.0`.
fn go_version(text: &str) -> (Vec<u32>, &str) {
    let (numbers, candidate) =
        text.split_at(text.find(|c: char| c.is_ascii_alphabetic()).unwrap_or(text.len()));
    (numbers.split('.').filter_map(|number| number.parse().ok()).collect(), candidate)
}

fn folder(used: &Use) -> &str {
    usedby_model::path::parent(used.file.as_deref().unwrap_or_default())
}

fn is_test(used: &Use) -> bool {
    used.file.as_deref().is_some_and(|file| file.ends_with("_test.go"))
}

//! What a change does to one name that a consumer writes out.

use usedby_model::Kind;
use usedby_model::contract::package::{ExportId, ExportSort, Manner, NameUse, PackageContract};
use usedby_model::interface::Part;

use super::PackageChange;
use super::calls::{Call, Misfit};
use super::differences::{Change, Difference, label};
use super::reach::{Step, is_whole, steps};
use crate::judge::Finding;

/// With one of these, a macro can write a name that it does not spell.
const NAME_MAKERS: [&str; 5] = ["paste", "pastey", "concat", "include", "include_proto"];
const PLATFORM: [&str; 2] = ["System", "Microsoft"];

impl PackageChange<'_> {
    fn differences_of(&self, export: ExportId) -> impl Iterator<Item = &Difference<'_>> {
        self.by_export.get(&export).into_iter().flatten().map(|at| &self.differences[*at])
    }

    pub(super) fn finding(&self, file: &str, used: &NameUse) -> Option<Finding> {
        let (steps, mut owner, mut name) = (steps(self.before, used), PackageContract::ROOT, String::new());
        let verb = if used.manner == Manner::Import { "imports" } else { "uses" };
        let mut doubt = None;
        for step in &steps {
            name = label(self.kind, &name, step.name);
            let (was, sort) = (self.before.member(step.owner, step.name)?, self.before.get(step.export).sort);
            let subject =
                if name.is_empty() { "the package itself".to_owned() } else { format!("{sort} `{name}`") };
            let says = |is_certain, predicate: &str| {
                Finding::new(is_certain, format!("{verb} {subject}, which {predicate}"))
                    .about(Part::Export, &name)
            };

            let Some(is) = self.after.member(owner, step.name).filter(|it| used.sees(step.at, it)) else {
                // The import, or the variable's type, is the line to change.
                if step.at < used.imported
                    || used.is_inferred && step.at + 1 < used.path.len() && sort != ExportSort::Value
                {
                    return None;
                }
                let removal = self
                    .differences_of(step.export)
                    .find(|it| matches!(it.change, Change::Removed(_)) && it.name == step.name);
                let predicate =
                    removal.map_or("is removed or made private".to_owned(), Difference::predicate);
                return Some(says(
                    !used.is_guarded && !self.may_come_from_elsewhere(&used.path[0], step, owner),
                    &predicate,
                ));
            };
            if is.is_type_only && !was.is_type_only && !matches!(used.manner, Manner::Import | Manner::Type) {
                return Some(says(
                    matches!(used.manner, Manner::Call(_)) && !self.after.get(owner).is_open,
                    "is now exported only as a type",
                ));
            }
            if is.gate != was.gate && !is.gate.is_empty() {
                doubt.get_or_insert(says(false, "is there under another condition or path"));
            }
            owner = is.export;
        }
        let last = steps.last().filter(|_| used.manner != Manner::Import);
        last.and_then(|last| self.misuse(file, used, last, is_whole(used, &steps).then_some(owner), &name))
            .or(doubt)
    }

    /// Whether a member that is no longer declared may be there all the same. Its path starts with `first`.
    fn may_come_from_elsewhere(&self, first: &str, step: &Step, new_owner: ExportId) -> bool {
        let lineage = Vec::from_iter(self.after.lineage(new_owner).into_iter().map(|id| self.after.get(id)));
        let words = &self.after.get(PackageContract::ROOT).macro_words;
        let may_be_written = NAME_MAKERS.iter().chain([&step.name]).any(|word| words.contains(*word));
        let gains = |old, new| {
            self.after
                .get(new)
                .abilities
                .difference(&self.before.get(old).abilities)
                .filter(|it| may_be_written || !it.contains("!`"))
                .any(|it| it.contains(" #") || it.starts_with("all that"))
        };
        let (old_owner, sort) = (self.before.get(step.owner), self.before.get(step.export).sort);
        let has_twin = self
            .spellings(step.name, sort)
            .iter()
            .any(|it| it != step.name && self.after.member(new_owner, it).is_some());
        lineage.iter().any(|it| it.is_open)
            || old_owner.sort == ExportSort::Type && (has_twin || self.new_extensions.contains(step.name))
            // The platform's own libraries add to these namespaces too.
            || self.kind == Kind::NugetPackage && sort == ExportSort::Module && PLATFORM.contains(&first)
            || lineage[0].sort == ExportSort::Foreign
            || self.before.get(step.export).may_override
                && lineage.iter().any(|it| it.sort == ExportSort::Foreign)
            || gains(step.owner, new_owner)
            || gains(PackageContract::ROOT, PackageContract::ROOT)
    }

    /// Of a name that both versions have. `new` is absent where the path goes on beyond it.
    fn misuse(
        &self,
        file: &str,
        used: &NameUse,
        last: &Step,
        new: Option<ExportId>,
        name: &str,
    ) -> Option<Finding> {
        let old = self.before.get(last.export);
        let is_retyped = |it: &&Difference| {
            matches!(it.change, Change::Retyped)
                || matches!(it.change, Change::Lost(_))
                    && old.sort != ExportSort::Type
                    && old.sort != ExportSort::Module
        };
        let is_narrowed = |it: &&Difference| matches!(it.change, Change::Narrowed | Change::Lengthened);
        let doubt =
            |it: &Difference| Finding::doubt(format!("uses {} `{name}`, which {}", old.sort, it.predicate()));
        let has_variants =
            old.members.values().any(|it| self.before.get(it.export).sort == ExportSort::Variant);
        let is_lost_variant = |it: &&Difference| {
            it.owner == last.export && it.sort == ExportSort::Variant && it.export.is_some()
        };
        let narrowing = self.differences_of(last.export).find(is_narrowed);
        let found = match (&used.manner, new.map(|id| self.after.get(id))) {
            (Manner::Call(Some(arguments)), Some(new))
                if old.signatures != new.signatures && !old.signatures.is_empty() =>
            {
                let is_unbound = self.before.get(last.owner).sort == ExportSort::Type && !used.is_inferred;
                let is_lenient = [".js", ".jsx", ".mjs", ".cjs"].iter().any(|end| file.ends_with(end));
                let call =
                    Call { arguments, is_unbound, is_lenient, lacks_defaults: file.ends_with(".java") };
                // An alias, an `invoke` or a base from another package may take the call.
                let is_same_type =
                    matches!(new.sort, ExportSort::Type | ExportSort::Module) && new.head == old.head;
                let has_unseen_base = self
                    .before
                    .lineage(last.owner)
                    .iter()
                    .any(|it| self.before.get(*it).sort == ExportSort::Foreign);
                let may_be_inherited =
                    old.may_override && has_unseen_base && new.signatures.len() < old.signatures.len();
                let is_known = !new.signatures.is_empty() || is_same_type;
                let is_callable = is_known && !may_be_inherited && !new.members.contains_key("invoke");
                call.misfit(&old.signatures, &new.signatures).map(|misfit| match misfit {
                    Misfit::Certain(reason) => Finding::new(is_callable, format!("calls `{name}` {reason}")),
                    Misfit::Possible(reason) => Finding::doubt(format!("calls `{name}` {reason}")),
                })
            }
            // Python finds an enum's member by its value.
            (Manner::Call(_), Some(_))
                if has_variants && let Some(gone) = self.breaking().find(is_lost_variant) =>
            {
                Some(Finding::doubt(format!("calls `{name}`, and {}", gone.sentence())))
            }
            (Manner::Type, _) if old.sort == ExportSort::Type => None,
            (_, None) if old.sort != ExportSort::Function => None,
            (Manner::Call(_), _) if !file.ends_with(".java") => {
                narrowing.filter(|it| it.change == Change::Narrowed).map(doubt)
            }
            _ => narrowing.map(doubt),
        };
        found
            .or_else(|| self.differences_of(last.export).find(is_retyped).map(doubt))
            .map(|it| it.about(Part::Export, name))
    }
}

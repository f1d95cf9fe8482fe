//! Whether a call that fitted a function before still does.

use usedby_model::contract::package::{Arguments, Necessity, Parameter, Passing, Signature};
use usedby_model::text::count;

/// Each follows "calls `name`".
pub enum Misfit {
    Certain(String),
    Possible(String),
}

pub struct Call<'a> {
    pub arguments: &'a Arguments,
    /// It goes through the type, as in `Client::send(client)`.
    pub is_unbound: bool,
    /// Java passes every argument of a Kotlin function.
    pub lacks_defaults: bool,
    /// JavaScript may pass more than is taken.
    pub is_lenient: bool,
}

impl Call<'_> {
    /// The parameter that takes each argument.
    fn bind<'s>(&self, signature: &'s Signature) -> Result<Vec<&'s Parameter>, Misfit> {
        let Arguments { positional, keywords, has_trailing } = self.arguments;
        let (all, own_self) = (&signature.parameters, usize::from(self.is_unbound && signature.takes_self));
        let extra = if signature.is_lenient || self.is_lenient { Misfit::Possible } else { Misfit::Certain };
        let passed = |how: Passing| all.iter().find(|it| it.passing == how);
        let places =
            Vec::from_iter(all.iter().filter(|it| matches!(it.passing, Passing::Position | Passing::Either)));
        let mut bound = Vec::new();
        for at in 0..positional.saturating_sub(own_self) {
            let too_many = || {
                extra(format!(
                    "with {}, and it now takes {}",
                    count(*positional, "argument"),
                    places.len() + own_self
                ))
            };
            bound.push(places.get(at).copied().or(passed(Passing::Rest)).ok_or_else(too_many)?);
        }
        let is_taken = |bound: &[&Parameter], one: &Parameter| bound.iter().any(|it| std::ptr::eq(*it, one));
        for keyword in keywords {
            let named = all
                .iter()
                .find(|it| it.name == *keyword && matches!(it.passing, Passing::Either | Passing::Keyword));
            let named = named.filter(|it| !is_taken(&bound, it)).or(passed(Passing::KeywordRest));
            bound.push(
                named.ok_or_else(|| extra(format!("with `{keyword}`, which it no longer takes by name")))?,
            );
        }
        if *has_trailing {
            let last = all.last().filter(|it| !is_taken(&bound, it));
            bound.push(last.ok_or_else(|| extra("with a lambda that it no longer takes".to_owned()))?);
        }
        let necessity = |it: &Parameter| {
            if self.lacks_defaults && it.passing < Passing::Rest { Necessity::Required } else { it.necessity }
        };
        let omitted = all.iter().filter(|it| !is_taken(&bound, it)).min_by_key(|it| necessity(it));
        let without = |it: &Parameter| {
            if it.name.is_empty() {
                "without an argument".to_owned()
            } else {
                format!("without `{}`", it.name)
            }
        };
        match omitted.map(|it| (necessity(it), without(it))) {
            Some((Necessity::Required, without)) => {
                Err(Misfit::Certain(format!("{without}, which is now required")))
            }
            _ => Ok(bound),
        }
    }

    /// `None` where the change is nothing to this call.
    pub fn misfit(&self, before: &[Signature], after: &[Signature]) -> Option<Misfit> {
        let old = Vec::from_iter(before.iter().filter_map(|it| Some((it, self.bind(it).ok()?))));
        let (new, mut errors): (Vec<_>, Vec<_>) =
            after.iter().map(|it| (it, self.bind(it))).partition(|(_, it)| it.is_ok());
        let new = Vec::from_iter(new.into_iter().filter_map(|(it, bound)| Some((it, bound.ok()?))));
        match (old.is_empty(), new.is_empty()) {
            (true, true) => {
                return Some(Misfit::Possible(
                    "in a way that usedby cannot match, and its parameters change".to_owned(),
                ));
            }
            (true, false) => return None,
            (false, true) if errors.len() == 1 => return errors.pop()?.1.err(),
            (false, true) => {
                let is_certain = errors.iter().all(|(_, it)| matches!(it, Err(Misfit::Certain(_))));
                let reason = "with arguments that it no longer takes".to_owned();
                return Some(if is_certain { Misfit::Certain(reason) } else { Misfit::Possible(reason) });
            }
            (false, false) => {}
        }
        let doubt = |was| {
            let mut doubts = new.iter().map(|is| difference(was, is));
            let first = doubts.next()??;
            doubts.all(|it| it.is_some()).then_some(first)
        };
        old.iter().find_map(doubt).map(Misfit::Possible)
    }
}

type Bound<'s> = (&'s Signature, Vec<&'s Parameter>);

/// What only a type checker could settle, for a call that both take.
fn difference((was, old): &Bound, (is, new): &Bound) -> Option<String> {
    let declares = |signature: &Signature, name: &str| {
        !name.is_empty() && signature.parameters.iter().any(|it| it.name == name)
    };
    for (old, new) in old.iter().zip(new) {
        let is_displaced = old.name != new.name && (declares(is, &old.name) || declares(was, &new.name));
        if is_displaced || new.passing == Passing::KeywordRest && old.passing != new.passing {
            return Some(format!("with an argument for `{}`, which now goes to `{}`", old.name, new.name));
        }
        if old.of_type != new.of_type && !old.of_type.is_empty() && !new.of_type.is_empty() {
            return Some(format!("with an argument for `{}`, whose type changes", new.name));
        }
    }
    let is_omitted = |it: &&Parameter| {
        it.necessity == Necessity::Perhaps && new.iter().all(|own| !std::ptr::eq(*own, *it))
    };
    let was_omitted =
        was.parameters.iter().filter(|it| it.necessity == Necessity::Perhaps && !old.contains(it)).count();
    if let Some(omitted) = is.parameters.iter().filter(is_omitted).nth(was_omitted) {
        return Some(format!("without `{}`, which it may now need", omitted.name));
    }
    (was.result != is.result)
        .then(|| "and its result, its type parameters or its modifiers change".to_owned())
}

/// Whether some call, known or not, could stop fitting. It tries the least and the most that each signature takes.
pub fn is_narrower(before: &[Signature], after: &[Signature], lacks_defaults: bool) -> bool {
    let probes = |signature: &Signature| {
        let ways = [(false, false), (true, false), (true, true)].into_iter();
        Vec::from_iter(ways.map(|(is_full, is_named)| {
            let mut arguments = Arguments::default();
            for parameter in signature
                .parameters
                .iter()
                .filter(|it| is_full || lacks_defaults || it.necessity == Necessity::Required)
            {
                match parameter.passing {
                    Passing::Keyword | Passing::KeywordRest => {
                        arguments.keywords.push(parameter.name.clone())
                    }
                    Passing::Either if is_named => arguments.keywords.push(parameter.name.clone()),
                    Passing::Rest if is_named => {}
                    Passing::Rest => arguments.positional += 2,
                    Passing::Position | Passing::Either => arguments.positional += 1,
                }
            }
            arguments
        }))
    };
    let fails = |arguments: Arguments| {
        Call { arguments: &arguments, is_unbound: false, is_lenient: false, lacks_defaults }
            .misfit(before, after)
            .is_some()
    };
    before.iter().filter(|it| !after.contains(it)).flat_map(probes).any(fails)
}

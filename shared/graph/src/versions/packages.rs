//! The versions of what comes from a registry: packages, charts and images.

use usedby_model::constraint::{Constraint, VersionSet, series};
use usedby_model::version::{Written, is_commit_id};
use usedby_model::{Address, Artifact, ArtifactKey, Kind, Package, Pin, Reference, path};

use super::select::within_constraint;
use super::{Release, Selection, Tags, at_commit, latest};

/// A first number this large is a year, and a tag with a date in it stays where it is.
const FIRST_YEAR: u64 = 1000;

impl Tags {
    /// A monorepo tags each package by its name: `@acme/ui@2.0.1`, `acme-wire-v0.3.0`.
    pub(super) fn package_line(&self, package: &Package, folder: &str) -> &[Release] {
        let short = package.name.rsplit([':', '/']).next().unwrap_or_default();
        let named = |name: &str| {
            let is_named = |prefix: &str| match package.kind {
                Kind::DockerImage => path::file_name(prefix) == name,
                kind => Package::new(kind, prefix).name == name,
            };
            self.releases.iter().find(|(prefix, _)| is_named(prefix)).map(|(_, line)| line.as_slice())
        };
        named(&package.name).or_else(|| named(short)).unwrap_or_else(|| self.line_for(folder))
    }

    /// The newest release of an artifact.
    pub fn latest_of(&self, artifact: &Artifact) -> Option<&str> {
        let ArtifactKey { kind, path: folder } = &artifact.key;
        match artifact.name.as_deref().filter(|_| kind.profile().prefix.is_some()) {
            Some(name) => latest(self.read_by(*kind).package_line(&Package::new(*kind, name), folder))
                .map(|release| &*release.tag),
            None => self.read_by(*kind).latest(folder),
        }
    }

    /// A range in the place of a git ref, which GitLab's components, Flux and Argo CD match against the tags.
    pub(super) fn among_tags(
        &self,
        reference: &Reference,
        line: &[Release],
        version: &str,
    ) -> Option<Selection> {
        let Address::Git { path: file, .. } = &reference.address else { return None };
        if self.refs.tags.contains_key(version) || self.refs.branches.contains_key(version) {
            return None;
        }
        match reference.kind {
            Kind::GitlabCi if *file == format!("templates/{}.yml", path::file_name(&reference.raw)) => {
                let is_partial = version.len() < 7
                    && version.starts_with(char::is_numeric)
                    && Written::parse(version)?.parts < 3;
                let range = if version == "~latest" { "*" } else { is_partial.then_some(version)? };
                Some(Selection { pin: Pin::Moving, ..package_version(line, Kind::NpmPackage, Some(range)) })
            }
            Kind::HelmChart | Kind::Kustomize
                if version.contains(['<', '>', '=', '~', '^', '*']) || version.ends_with(".x") =>
            {
                Some(within_constraint(line, &Constraint::of_package(Kind::HelmChart, version).ok()?))
            }
            _ => None,
        }
    }

    /// Holds `selection` at what a lockfile says, which no new release changes.
    pub(super) fn locked(&self, selection: Selection, line: &[Release], reference: &Reference) -> Selection {
        let Some(locked) = reference.locked.as_deref().filter(|_| selection.pin.moves()) else {
            return selection;
        };
        if is_commit_id(locked) {
            let span = selection.span.filter(|_| selection.pin == Pin::Range);
            return Selection::new(selection.pin, at_commit(line, locked), span).following_if(false);
        }
        let version = Written::of_package(reference.kind, locked).map(|written| written.version);
        let tagged = line.iter().rfind(|release| Some(&release.written.version) == version.as_ref());
        let release = Some(tagged.map_or(locked, |release| &release.tag).to_owned());
        Selection { pin: selection.pin, release, span: version.map(VersionSet::singleton), follows: false }
    }
}

pub(super) fn package_version(line: &[Release], kind: Kind, version: Option<&str>) -> Selection {
    let profile = kind.profile();
    let Some(version) = version else {
        let takes_newest = !profile.is_version_inherited;
        return Selection::new(Pin::None, latest(line).filter(|_| takes_newest), None)
            .following_if(takes_newest);
    };
    if let Some(next) = profile.moving_suffix.and_then(|suffix| version.strip_suffix(suffix)) {
        let span = Written::of_package(kind, next).map(|written| series(&written));
        return Selection::new(Pin::Moving, None, span);
    }
    match Constraint::of_package(kind, version) {
        Ok(constraint) if profile.takes_lowest && !constraint.is_exact() && !version.contains('*') => {
            let lowest = line.iter().find(|release| constraint.allows(&release.written.version));
            Selection::new(Pin::Range, lowest, Some(constraint.span().clone())).following_if(false)
        }
        Ok(constraint) => within_constraint(line, &constraint),
        Err(_) if matches!(version, "latest" | "LATEST" | "RELEASE" | "latest.release") => {
            Selection::new(Pin::Moving, latest(line), None)
        }
        // A name such as npm's `next`.
        Err(_) if version.starts_with(char::is_alphabetic) => Selection::new(Pin::Moving, None, None),
        Err(_) if version.starts_with(char::is_numeric) && !version.contains([' ', ',', '$']) => {
            Selection::new(Pin::Release, None, None)
        }
        Err(_) => Selection::new(Pin::Range, None, None),
    }
}

/// By custom `1.2.3` and `1.2.3-alpine` stay, while `1.2`, `1-slim` and words are pushed again.
pub(super) fn image_tag(line: &[Release], tag: Option<&str>, has_digest: bool) -> Selection {
    let selection = match tag {
        None => Selection::new(Pin::None, None, None),
        Some(tag) => image_release(line, tag).unwrap_or_else(|| {
            match tag
                .split(['-', '_', '.'])
                .map(|word| word.trim_start_matches('g'))
                .find(|word| is_commit_id(word))
            {
                Some(commit) => Selection::new(Pin::Commit, at_commit(line, commit), None),
                None => Selection::new(Pin::Moving, None, None),
            }
        }),
    };
    if !has_digest {
        return selection;
    }
    // A moving tag has gone on since the digest was written down.
    let release = selection.release.filter(|_| !selection.pin.moves());
    Selection { pin: Pin::Commit, release, span: selection.span, follows: false }
}

fn image_release(line: &[Release], tag: &str) -> Option<Selection> {
    let is = |written: &Written| line.iter().rfind(|release| release.written == *written);
    let numbers = tag.split(['-', '_']).next()?;
    let written = Written::of_package(Kind::NugetPackage, numbers).filter(|_| !is_commit_id(numbers))?;
    let release = Written::parse(tag).and_then(|whole| is(&whole)).or_else(|| is(&written));
    if release.is_some() || written.parts == 3 || written.version.major >= FIRST_YEAR {
        return Some(Selection::new(Pin::Release, release, Some(VersionSet::singleton(written.version))));
    }
    let span = series(&written);
    let is_in =
        |release: &&Release| !release.written.is_prerelease() && span.contains(&release.written.version);
    let (newest, is_current) = (line.iter().rfind(is_in), latest(line).is_none_or(|newest| is_in(&newest)));
    Some(Selection::new(Pin::Moving, newest, Some(span)).following_if(is_current))
}

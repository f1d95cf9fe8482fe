//! Where TypeScript, Node and bundlers find a module.

use std::collections::{HashMap, HashSet};

use usedby_model::path;

use crate::facts::Manifest;
use crate::link::globs;
use crate::link::layout::{Layout, closeness, folders_above};
use crate::link::names::Meaning;
use crate::{FileId, Format, Language};

const EXTENSIONS: &[&str] = &[".ts", ".tsx", ".js", ".jsx", ".mjs", ".cjs", ".d.ts", ".json", ".vue"];
/// TypeScript imports a source by the name that it has once compiled.
const COMPILED: &[(&str, &[&str])] = &[
    (".js", &[".ts", ".tsx", ".d.ts"]),
    (".jsx", &[".tsx", ".ts"]),
    (".mjs", &[".mts", ".d.mts"]),
    (".cjs", &[".cts", ".d.cts"]),
];
pub const OUTPUT_FOLDERS: &[&str] = &[".", "dist", "build", "lib", "out", "esm", "cjs", "es", "types"];
/// A bundler takes `map.ios.ts` for `./map` when it builds for that platform.
const PLATFORMS: &[&str] = &["ios", "android", "native", "web", "windows", "macos", "browser"];

type Aliases = [(String, Vec<String>)];

/// A `tsconfig.json` with all that it extends.
#[derive(Default)]
struct Options<'a> {
    /// With the folder of the file that gives them.
    paths: Option<(&'a str, &'a Aliases)>,
    base_url: Option<String>,
}

pub struct Script<'a> {
    pub layout: &'a Layout<'a>,
    packages: HashMap<&'a str, Vec<(&'a str, &'a Manifest)>>,
    /// By folder, with the plain `tsconfig.json` before its variants.
    options: HashMap<&'a str, Vec<Options<'a>>>,
    /// Where bundlers start, by the folder of the package.
    bundled: HashMap<&'a str, Vec<FileId>>,
    /// Where bundlers start, and what packages name as their libraries and programs.
    pub entries: HashSet<FileId>,
}

/// The targets of the most specific pattern that fits.
fn expand(aliases: &Aliases, name: &str) -> Vec<String> {
    let fitting = aliases.iter().filter_map(|(pattern, targets)| match pattern.split_once('*') {
        None => (pattern == name).then_some((usize::MAX, "", targets)),
        Some((start, end)) => Some((start.len(), name.strip_prefix(start)?.strip_suffix(end)?, targets)),
    });
    let best = fitting.max_by_key(|(length, ..)| *length);
    best.map_or(Vec::new(), |(_, star, targets)| {
        targets.iter().map(|target| target.replace('*', star)).collect()
    })
}

pub fn without_extension(file: &str) -> &str {
    let ends = [".d.ts", ".d.mts", ".d.cts", ".mts", ".cts"].iter().chain(EXTENSIONS);
    ends.into_iter().find_map(|end| file.strip_suffix(end)).unwrap_or(file)
}

/// `@scope/name` and the path in it.
fn split_package(specifier: &str) -> (&str, &str) {
    let slash = specifier.match_indices('/').nth(usize::from(specifier.starts_with('@')));
    slash.map_or((specifier, ""), |(at, _)| (&specifier[..at], &specifier[at + 1..]))
}

impl<'a> Script<'a> {
    pub fn new(layout: &'a Layout<'a>) -> Self {
        let (packages, options, bundled, entries) = Default::default();
        let mut script = Self { layout, packages, options, bundled, entries };
        for (folder, manifest) in layout.manifests("package.json") {
            script
                .packages
                .entry(manifest.name.as_deref().unwrap_or_default())
                .or_default()
                .push((folder, manifest));
        }
        let configs = (0..layout.files.len()).filter(|file| {
            layout.facts(*file).manifest.is_some()
                && Format::of(layout.path(*file)).is_some_and(|it| it.name == super::formats::TSCONFIG)
        });
        let mut configs = Vec::from_iter(configs);
        configs.sort_by_key(|file| layout.path(*file).len());
        for file in configs {
            let options = script.options_in(file);
            script.options.entry(layout.folder(file)).or_default().push(options);
        }
        for by in (0..layout.files.len()).filter(|file| !layout.is_test(*file)) {
            let facts = layout.facts(by);
            for entry in facts.entries.iter().chain(facts.manifest.iter().flat_map(|it| &it.bundled)) {
                let package = layout.manifest_above(by, "package.json").map_or("", |(folder, _)| folder);
                let mut files = match entry.contains(['*', '{']) {
                    true => globs::matching(layout, by, entry),
                    false => {
                        let mut folders = [layout.folder(by), package].into_iter();
                        Vec::from_iter(folders.find_map(|folder| script.at(&path::join(folder, entry))))
                    }
                };
                files.retain(|file| layout.family(*file) == Some(Language::JavaScript));
                script.bundled.entry(package).or_default().extend(files);
            }
        }
        script.entries = script.bundled.values().flatten().copied().collect();
        for (folder, manifest) in layout.manifests("package.json") {
            let exported =
                manifest.aliases.iter().filter(|(key, _)| key.starts_with('.')).flat_map(|(_, files)| files);
            let named = manifest.library.iter().chain(&manifest.programs).chain(exported).map(String::as_str);
            let files = Vec::from_iter(
                named.chain(["index", "main", "server"]).filter_map(|it| script.source_of(folder, it)),
            );
            script.entries.extend(files);
        }
        script
    }

    /// The files that stand in for this one on other platforms.
    pub fn variants(&self, file: FileId) -> Vec<FileId> {
        let stem = without_extension(self.layout.path(file));
        let plain = stem.rsplit_once('.').filter(|(_, end)| PLATFORMS.contains(end)).map_or(stem, |it| it.0);
        let is_variant = |other: &FileId| {
            let end = without_extension(self.layout.path(*other)).get(plain.len() + 1..);
            *other != file && end.is_some_and(|end| PLATFORMS.contains(&end))
        };
        self.layout.starting_with(&format!("{plain}.")).filter(is_variant).collect()
    }

    fn options_in(&self, config: FileId) -> Options<'a> {
        let (mut options, mut open, mut seen) = (Options::default(), vec![config], HashSet::from([config]));
        while let Some(file) = open.pop() {
            let (folder, Some(manifest)) = (self.layout.folder(file), &self.layout.facts(file).manifest)
            else {
                continue;
            };
            options.paths =
                options.paths.or((!manifest.aliases.is_empty()).then_some((folder, &manifest.aliases[..])));
            options.base_url =
                options.base_url.or(manifest.base_url.as_ref().map(|url| path::join(folder, url)));
            open.extend(manifest.extends.iter().filter_map(|parent| {
                let (name, inside) = split_package(parent);
                let package = self.package(file, name).map(|(folder, _)| path::join(folder, inside));
                let parent = package.unwrap_or_else(|| path::join(folder, parent));
                ["", ".json", "/tsconfig.json"]
                    .iter()
                    .find_map(|end| self.layout.id(&format!("{parent}{end}")))
                    .filter(|parent| seen.insert(*parent))
            }));
        }
        options
    }

    fn package(&self, from: FileId, name: &str) -> Option<(&'a str, &'a Manifest)> {
        let named = self.packages.get(name)?.iter().rev();
        named.max_by_key(|(folder, _)| closeness(folder, self.layout.path(from))).copied()
    }

    fn file(&self, target: &str) -> Option<FileId> {
        let with =
            |stem: &str, ends: &[&str]| ends.iter().find_map(|end| self.layout.id(&format!("{stem}{end}")));
        let source = |declared: usize| {
            COMPILED.iter().find_map(|(end, sources)| {
                with(target.strip_suffix(end)?, &sources[..sources.len() - declared])
            })
        };
        // A declaration only stands in for code that is not there.
        source(1)
            .or_else(|| self.layout.id(target))
            .or_else(|| source(0))
            .or_else(|| with(target, EXTENSIONS))
            .or_else(|| {
                self.layout.starting_with(&format!("{target}.")).find(|file| {
                    let end = without_extension(self.layout.path(*file)).get(target.len() + 1..);
                    end.is_some_and(|end| PLATFORMS.contains(&end))
                })
            })
    }

    fn index(&self, folder: &str) -> Option<FileId> {
        self.file(&path::join(folder, "index"))
    }

    fn directory(&self, folder: &str) -> Option<FileId> {
        let main = self
            .layout
            .manifest_in(folder, "package.json")
            .into_iter()
            .flat_map(|manifest| &manifest.library);
        main.into_iter().find_map(|main| self.file(&path::join(folder, main))).or_else(|| self.index(folder))
    }

    pub fn at(&self, target: &str) -> Option<FileId> {
        self.file(target).or_else(|| self.directory(target))
    }

    /// The source of a file that a manifest names, which is often one that a build writes.
    pub fn source_of(&self, folder: &str, built: &str) -> Option<FileId> {
        self.at(&path::join(folder, built)).or_else(|| {
            let inner = without_extension(built).split('/').skip_while(|name| OUTPUT_FOLDERS.contains(name));
            let inner = Vec::from_iter(inner).join("/");
            ["src", "source", "lib", ""]
                .iter()
                .find_map(|root| self.at(&path::join(&path::join(folder, root), &inner)))
        })
    }

    /// What `exports` itself gives for a path.
    pub fn exported(&self, folder: &str, manifest: &Manifest, inside: &str) -> Option<FileId> {
        expand(&manifest.aliases, &format!("./{inside}"))
            .iter()
            .find_map(|target| self.source_of(folder, target))
    }

    /// The same under each condition.
    pub fn conditions(&self, folder: &str, manifest: &Manifest, inside: &str) -> Vec<FileId> {
        let targets = expand(&manifest.aliases, format!("./{inside}").trim_end_matches('/'));
        targets.iter().filter_map(|target| self.source_of(folder, target)).collect()
    }

    /// What importing `inside` of a package gives; `""` is the package itself.
    pub fn entry(&self, folder: &str, manifest: &Manifest, inside: &str) -> Option<FileId> {
        let mut targets = expand(&manifest.aliases, format!("./{inside}").trim_end_matches('/'));
        match inside {
            "" => targets.extend(manifest.library.iter().cloned().chain(["index".to_owned()])),
            _ => targets.push(inside.to_owned()),
        }
        let is_code = |file: &FileId| !self.layout.path(*file).contains(".d.");
        let found = Vec::from_iter(targets.iter().filter_map(|target| self.source_of(folder, target)));
        let bundled = || self.bundled_into(folder, &targets, inside.is_empty());
        found.iter().copied().find(is_code).or_else(bundled).or(found.first().copied())
    }

    /// The bundler's entry that one of `targets` is built from: the one of that name, or else the likeliest main one.
    fn bundled_into(&self, folder: &str, targets: &[String], is_main: bool) -> Option<FileId> {
        fn name(file: &str) -> Option<&str> {
            let stems = file.rsplit('/').take(2).filter_map(|segment| segment.split('.').next());
            stems.into_iter().find(|stem| *stem != "index")
        }
        let entries = self.bundled.get(folder)?;
        let is_named = |entry: &&FileId| targets.iter().any(|it| name(it) == name(self.layout.path(**entry)));
        let is_index = |entry: &&FileId| without_extension(self.layout.path(**entry)).ends_with("index");
        let main = || entries.iter().find(is_index).or(entries.first()).filter(|_| is_main);
        entries.iter().find(is_named).or_else(main).copied()
    }

    pub fn find(&self, from: FileId, specifier: &str) -> Option<Meaning> {
        let specifier = specifier.split('?').next().unwrap_or_default();
        if specifier.starts_with('.') {
            let target = path::join(self.layout.folder(from), specifier);
            let is_folder = specifier.ends_with(['/', '.']);
            return if is_folder { self.directory(&target) } else { self.at(&target) }.map(Meaning::Module);
        }
        let configured = || {
            // A variant such as `tsconfig.test.json` counts beside the nearest plain one, not in its meaning.
            let is_plain = |folder| {
                ["tsconfig.json", "jsconfig.json"].iter().any(|it| self.layout.id_in(folder, it).is_some())
            };
            let folders = Vec::from_iter(folders_above(self.layout.path(from)));
            let reach = folders.iter().position(|folder| is_plain(folder)).map_or(folders.len(), |at| at + 1);
            let options = folders[..reach].iter().filter_map(|folder| self.options.get(folder)).flatten();
            options.into_iter().find_map(|options| self.configured(options, specifier))
        };
        let own = || {
            let (folder, manifest) = self.layout.manifest_above(from, "package.json")?;
            let targets = match specifier.strip_prefix("@/").or(specifier.strip_prefix("~/")) {
                // No package can have such a name, and this is what bundlers are told it means.
                Some(inside) => vec![format!("src/{inside}"), inside.to_owned()],
                None => {
                    let svelte = specifier.strip_prefix("$lib").map(|inside| format!("src/lib{inside}"));
                    expand(&manifest.aliases, specifier).into_iter().chain(svelte).collect()
                }
            };
            targets.iter().find_map(|target| self.source_of(folder, target))
        };
        let workspace = || {
            let (name, inside) = split_package(specifier);
            let (folder, manifest) = self.package(from, name).filter(|_| !name.is_empty())?;
            self.entry(folder, manifest, inside)
        };
        let found = configured().or_else(own).or_else(workspace);
        Some(found.map_or_else(|| Meaning::Outside(without_extension(specifier).to_owned()), Meaning::Module))
    }

    fn configured(&self, options: &Options, specifier: &str) -> Option<FileId> {
        let mapped = options.paths.and_then(|(folder, paths)| {
            let base = options.base_url.as_deref().unwrap_or(folder);
            expand(paths, specifier).iter().find_map(|target| self.at(&path::join(base, target)))
        });
        mapped.or_else(|| self.at(&path::join(options.base_url.as_ref()?, specifier)))
    }
}

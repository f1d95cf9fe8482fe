//! How a file is read, from its path alone.

use usedby_model::path;

use crate::read::{decision, wiring};
use crate::{Facts, Language};

type FileNames = &'static [&'static str];
type Read = fn(&str) -> Facts;

#[derive(Clone, Copy)]
pub struct Format {
    /// Part of the key under which a file's facts are cached.
    pub name: &'static str,
    /// Absent for what is not source code.
    pub language: Option<Language>,
    /// The names of the files that have it. Each may hold one `*`.
    pub(crate) files: FileNames,
    pub(crate) read: Read,
    /// It may name another file by a bare word.
    pub(crate) is_markup: bool,
}

const DECISION_FOLDERS: &[&str] =
    &["adr", "adrs", "decisions", "decision-records", "architecture-decisions", "rfc", "rfcs", "design"];

/// The languages whose imports and calls are not read, each with its extensions.
const UNREAD_LANGUAGES: &[(&str, &str)] = &[
    ("Assembly", "s S asm"),
    ("Astro", "astro"),
    ("Bicep", "bicep"),
    ("C", "c h"),
    ("C++", "cc cpp cxx hh hpp"),
    ("Clojure", "clj cljs cljc"),
    ("CoffeeScript", "coffee"),
    ("Cython", "pyx pxd"),
    ("Dart", "dart"),
    ("Elixir", "ex exs"),
    ("Elm", "elm"),
    ("Erlang", "erl hrl"),
    ("F#", "fs fsx"),
    ("Fortran", "f f90"),
    ("Groovy", "groovy"),
    ("Haskell", "hs"),
    ("HCL", "hcl"),
    ("Jsonnet", "jsonnet libsonnet"),
    ("Julia", "jl"),
    ("Jupyter", "ipynb"),
    ("Lua", "lua"),
    ("Nix", "nix"),
    ("Objective-C", "m mm"),
    ("OCaml", "ml mli"),
    ("Perl", "pl pm"),
    ("PowerShell", "ps1 psm1"),
    ("R", "r R"),
    ("MDX", "mdx"),
    ("Razor", "razor cshtml"),
    ("Scala", "scala"),
    ("Shell", "sh bash zsh"),
    ("Solidity", "sol"),
    ("SQL", "sql"),
    ("Swift", "swift"),
    ("Terraform", "tf tofu"),
    ("Visual Basic", "vb"),
    ("Zig", "zig"),
];
/// The extensions of files that hold no code and name none: documents, media, data and archives.
const INERT: &str = "md markdown rst adoc txt pdf doc docx ppt pptx xls xlsx odt rtf png jpg jpeg gif svg ico icns \
    webp avif bmp tif tiff psd ai eps ttf otf woff woff2 eot mp3 mp4 m4a wav ogg flac webm mov avi";
const DATA: &str = "css scss sass less map lock sum snap golden out log csv tsv jsonl ndjson geojson parquet po pot \
    mo arb xlf xliff strings pem crt key der p12 jks zip gz tgz bz2 xz zst tar 7z jar war aar whl bin dat db sqlite \
    exe dll so dylib a o class dex smali pyc wasm npy npz pkl pt onnx h5 diff patch";
const PROSE_NAMES: &[&str] = &["LICENSE", "LICENCE", "COPYING", "NOTICE", "AUTHORS", "README", "CHANGELOG"];
const TRANSLATION_FOLDERS: &[&str] = &["locale", "locales", "i18n", "l10n", "lang", "translations"];

fn has_extension(file: &str, extensions: &str) -> bool {
    let extension = path::file_name(file).rsplit_once('.').map(|(_, extension)| extension);
    extensions.split(' ').any(|it| Some(it) == extension)
}

/// The language of a source file whose imports and calls are not read.
pub fn unread_language(file: &str) -> Option<&'static str> {
    let (name, _) = UNREAD_LANGUAGES.iter().find(|(_, extensions)| has_extension(file, extensions))?;
    Format::of(file).is_none_or(|format| format.language.is_none()).then_some(name)
}

/// Whether it is a document or a picture, so that no program depends on what it says.
pub fn is_prose(file: &str) -> bool {
    let name = path::file_name(file);
    let is_setting =
        name.ends_with(".txt") && ["requirements", "constraints", "CMake"].iter().any(|it| file.contains(it));
    has_extension(&file.to_lowercase(), INERT) && !is_setting || PROSE_NAMES.contains(&name)
}

/// Any file may name code, unless it is known not to: no list of tools would ever be complete.
fn is_wiring(file: &str) -> bool {
    let name = path::file_name(file);
    let is_translation = has_extension(file, "json yml yaml properties toml ini ftl")
        && path::parent(file).split('/').any(|folder| TRANSLATION_FOLDERS.contains(&folder));
    let lists_files = name.ends_with("ignore") || ["CODEOWNERS", ".gitattributes"].contains(&name);
    let is_inert = is_prose(file) || has_extension(file, DATA) || name.contains("-lock.");
    file.contains("META-INF/") || !(is_inert || is_translation || lists_files)
}

impl Format {
    /// Configuration, a template, or code in another language. It may start or load code by naming it.
    const WIRING: Self = Self::other("wiring", &[], wiring::read);
    pub const DECISION: Self = Self::other("decision", &[], |text| Facts {
        decision: Some(decision::read(text).into()),
        ..Facts::default()
    });

    pub(crate) const fn source(name: &'static str, language: Language, files: FileNames, read: Read) -> Self {
        Self { name, language: Some(language), files, read, is_markup: false }
    }

    pub(crate) const fn other(name: &'static str, files: FileNames, read: Read) -> Self {
        Self { name, language: None, files, read, is_markup: true }
    }

    pub(crate) fn fits(&self, name: &str) -> bool {
        self.files.iter().any(|pattern| match pattern.split_once('*') {
            Some((start, end)) => name.starts_with(start) && name.ends_with(end),
            None => name == *pattern,
        })
    }

    pub fn of(file: &str) -> Option<Self> {
        let name = path::file_name(file);
        let (stem, extension) = name.rsplit_once('.').unwrap_or((name, ""));
        let mut formats = Language::families().flat_map(|language| language.definition().formats);
        match formats.find(|format| format.fits(name)) {
            Some(format) => Some(*format),
            None if matches!(extension, "md" | "rst" | "adoc") && is_decision(file, stem) => {
                Some(Self::DECISION)
            }
            None => is_wiring(file).then_some(Self::WIRING),
        }
    }
}

fn is_decision(file: &str, stem: &str) -> bool {
    let stem = stem.to_lowercase();
    let is_filed =
        path::parent(file).split('/').any(|folder| DECISION_FOLDERS.contains(&&*folder.to_lowercase()));
    let is_frame = ["readme", "index"].contains(&&*stem) || stem.ends_with("template");
    is_filed && !is_frame
        || stem.starts_with("adr-")
        || ["architecture", "design", "decisions"].contains(&&*stem)
}

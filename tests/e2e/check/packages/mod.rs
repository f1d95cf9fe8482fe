//! Libraries. Each language has a table of edits to one provider, with what follows for each consumer's lines.

mod csharp;
mod front_ends;
mod indirect;
mod jvm;
mod python;
mod rust;
mod script;

use super::{Files, Scene, lines};

/// Text to find in whichever files have it, what takes its place, and the findings. Each of those is a file and a
/// line, after a `?` if it is unknown, and may go on with words of its reason.
type Edit<'a> = (&'a str, &'a str, &'a [&'a str]);

async fn assert_edits(provider: Files<'_>, consumer: Files<'_>, edits: &[Edit<'_>]) {
    let (scene, mut wrong) = (Scene::new(("lib", provider), &[("app", consumer)]).await, Vec::new());
    for (old, new, expected) in edits {
        assert!(provider.iter().any(|(_, text)| text.contains(old)), "no file has {old}");
        provider.iter().for_each(|(file, text)| scene.provider.write(file, text.replace(old, new)));
        let answer = scene.check(&[]).await.1;
        let unknown =
            lines(&answer["unknown"], "file line reason").into_iter().map(|line| format!("? {line}"));
        let found = Vec::from_iter(lines(&answer["breaks"], "file line reason").into_iter().chain(unknown));
        let fits = |(found, expected): (&String, &&str)| {
            let (place, words) = expected.split_once(": ").unwrap_or((expected, ""));
            found.starts_with(&format!("{place} ")) && found.contains(words)
        };
        if found.len() != expected.len() || !found.iter().zip(*expected).all(fits) {
            wrong.push(format!("{old} → {new}\n  expected {expected:?}\n  found {found:?}"));
        }
    }
    assert!(wrong.is_empty(), "{}", wrong.join("\n"));
}

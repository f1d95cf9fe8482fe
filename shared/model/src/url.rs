//! Parts of addresses as people write them, which a URL parser would refuse or rewrite.

/// Splits `ADDRESS//FOLDER`, minding the `//` of a scheme.
pub fn split_subdir(text: &str) -> (&str, Option<&str>) {
    let from = text.find("://").map_or(0, |at| at + 3);
    text[from..].find("//").map_or((text, None), |at| (&text[..from + at], Some(&text[from + at + 2..])))
}

/// A CI job's clone URL holds its token, and what is stored or said of it must not.
pub fn without_login(url: &str) -> String {
    let bare = url.split_once("://").and_then(|(scheme, rest)| {
        let at = rest.split('/').next()?.rfind('@')?;
        Some(format!("{scheme}://{}", &rest[at + 1..]))
    });
    bare.unwrap_or_else(|| url.to_owned())
}

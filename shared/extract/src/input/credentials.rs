//! Keeps the secrets that people write into addresses out of facts, the store and alerts.

const MASK: &str = "***";

/// A user name this long is taken for an access token.
const SHORTEST_TOKEN: usize = 20;

/// Masks the credentials of every URL in `text`, which may still hold `${…}` placeholders.
pub fn mask(text: &str) -> String {
    mask_parameters(&mask_users(text))
}

/// The URL without its user and password, and with secret parameters masked.
pub fn without_user(url: &str) -> String {
    mask_parameters(&usedby_model::url::without_login(url))
}

/// Whether a variable or parameter of this name is likely to hold a secret.
pub fn is_secret_name(name: &str) -> bool {
    const ENDINGS: [&str; 10] = [
        "password",
        "passwd",
        "_pass",
        "secret",
        "token",
        "key",
        "key_id",
        "credential",
        "signature",
        "_pat",
    ];
    let name = name.to_lowercase();
    let singular = name.trim_end_matches('s');
    name == "sig" || ENDINGS.iter().any(|ending| name.ends_with(ending) || singular.ends_with(ending))
}

/// A wider net than [`is_secret_name`], for values that usedby can do without.
pub fn hints_at_secret(name: &str) -> bool {
    const PARTS: [&str; 10] = [
        "pass",
        "secret",
        "token",
        "cred",
        "apikey",
        "webhook",
        "license",
        "licence",
        "connection",
        "private_key",
    ];
    const WORDS: [&str; 9] = ["pw", "pwd", "psk", "pin", "key", "auth", "salt", "dsn", "seed"];
    let name = name.to_lowercase();
    let mut words = name.split(|c: char| !c.is_ascii_alphabetic());
    is_secret_name(&name)
        || PARTS.iter().any(|part| name.contains(part))
        || words.any(|it| WORDS.contains(&it))
}

/// Whether a value looks like a secret under any name: anything but a short run of plain words and numbers.
pub fn may_be_secret(text: &str) -> bool {
    const MAX_BYTES: usize = 128;
    let is_plain = |c: char| c.is_alphanumeric() || " ._-/:*,".contains(c) || c == '@' && !text.contains(':');
    let looks_random = |word: &str| {
        let has = |is: fn(&u8) -> bool| word.as_bytes().iter().any(is);
        word.len() >= SHORTEST_TOKEN
            || has(u8::is_ascii_uppercase)
                && has(u8::is_ascii_lowercase)
                && has(u8::is_ascii_digit)
                && word.len() > 5
    };
    let is_uuid = text.split('-').map(str::len).eq([8, 4, 4, 4, 12]);
    text.len() > MAX_BYTES
        || is_uuid
        || !text.chars().all(is_plain)
        || text.split(|c: char| !c.is_alphanumeric()).any(looks_random)
}

fn mask_users(text: &str) -> String {
    let mut masked = String::with_capacity(text.len());
    let mut rest = text;
    while let Some(at) = rest.find("://") {
        let (scheme, after) = rest.split_at(at + 3);
        let (authority, tail) = after.split_at(field_end(after, b"/?"));
        masked.push_str(scheme);
        match authority.rsplit_once('@') {
            Some((user, host)) if user.contains([':', '$']) || user.len() >= SHORTEST_TOKEN => {
                masked.extend([MASK, "@", host]);
            }
            _ => masked.push_str(authority),
        }
        rest = tail;
    }
    masked + rest
}

fn mask_parameters(text: &str) -> String {
    let mut masked = String::with_capacity(text.len());
    let mut rest = text;
    while let Some(at) = rest.find(['?', '&']) {
        masked.push_str(&rest[..=at]);
        rest = &rest[at + 1..];
        let name_end =
            rest.find(|c: char| !c.is_ascii_alphanumeric() && !"_-".contains(c)).unwrap_or(rest.len());
        let (name, after) = rest.split_at(name_end);
        if let Some(value) = after.strip_prefix('=').filter(|_| is_secret_name(name)) {
            masked.extend([name, "=", MASK]);
            rest = &value[field_end(value, b"&")..];
        }
    }
    masked + rest
}

/// The first delimiter, quote or space that is not inside a placeholder.
fn field_end(text: &str, delimiters: &[u8]) -> usize {
    let mut depth = 0_usize;
    let end = text.bytes().position(|byte| {
        match byte {
            b'{' => depth += 1,
            b'}' => depth = depth.saturating_sub(1),
            _ => {}
        }
        depth == 0 && (delimiters.contains(&byte) || byte == b'"' || byte.is_ascii_whitespace())
    });
    end.unwrap_or(text.len())
}

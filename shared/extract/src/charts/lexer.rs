//! The actions of a Go template, as tokens.

#[derive(Debug, Clone, Copy, PartialEq, serde::Serialize)]
pub enum Token<'a> {
    /// A keyword, a function, a number, or a variable or the dot with its fields.
    Word(&'a str),
    /// Without its quotes.
    Text(&'a str),
    Open,
    /// With the fields that follow it.
    Close(&'a str),
    Pipe,
    Declare,
    Assign,
}

/// Each with its line. Comments are left out.
pub fn actions(text: &str) -> Vec<(u32, Vec<Token<'_>>)> {
    let (mut all, mut rest, mut line) = (Vec::new(), text, 1);
    let lines_in = |text: &str| text.matches('\n').count() as u32;
    while let Some((before, inside)) = rest.split_once("{{") {
        line += lines_in(before);
        let mut tokens = Vec::new();
        rest = inside.strip_prefix("- ").unwrap_or(inside);
        while let Some(token) = next(&mut rest) {
            tokens.push(token);
        }
        all.extend((!tokens.is_empty()).then_some((line, tokens)));
        line += lines_in(&inside[..inside.len() - rest.len()]);
    }
    all
}

/// `None` at the action's end, which it passes.
fn next<'a>(rest: &mut &'a str) -> Option<Token<'a>> {
    loop {
        let first = rest.chars().next()?;
        let after = &rest[first.len_utf8()..];
        let token;
        (token, *rest) = match first {
            '}' if after.starts_with('}') => {
                *rest = &after[1..];
                return None;
            }
            '/' if after.starts_with('*') => (None, after.split_once("*/").map_or("", |(_, rest)| rest)),
            '"' | '`' | '\'' => {
                let mut is_escaped = false;
                let end = after.find(|c| {
                    let is_end = c == first && !is_escaped;
                    is_escaped = c == '\\' && !is_escaped && first != '`';
                    is_end
                });
                (Some(Token::Text(&after[..end.unwrap_or(0)])), &after[end.map_or(0, |at| at + 1)..])
            }
            '(' => (Some(Token::Open), after),
            ')' => {
                let (fields, rest) = if after.starts_with('.') { word(after) } else { ("", after) };
                (Some(Token::Close(fields)), rest)
            }
            '|' => (Some(Token::Pipe), after),
            ':' if after.starts_with('=') => (Some(Token::Declare), &after[1..]),
            '=' => (Some(Token::Assign), after),
            _ => match word(rest) {
                ("", _) => (None, after),
                (word, rest) => (Some(Token::Word(word)), rest),
            },
        };
        if token.is_some() {
            return token;
        }
    }
}

fn word(text: &str) -> (&str, &str) {
    text.split_at(text.find(|c: char| !c.is_alphanumeric() && !"._$".contains(c)).unwrap_or(text.len()))
}

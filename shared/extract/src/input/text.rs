//! Bytes to text, whichever editor saved them.

/// Reads UTF-8, unless a byte order mark says UTF-16. Gives text with `\n` line ends and no byte order mark.
pub fn decode(bytes: &[u8]) -> String {
    let text = encoding_rs::UTF_8.decode(bytes).0;
    if !text.contains('\r') && !text.contains('\u{feff}') {
        return text.into_owned();
    }
    // Concatenating files leaves marks in the middle too, and converting twice leaves `\r\r\n`.
    text.replace('\u{feff}', "").replace("\r\r\n", "\n").replace("\r\n", "\n").replace('\r', "\n")
}

/// Each line with its number, from 1.
pub fn numbered_lines(text: &str) -> impl Iterator<Item = (u32, &str)> {
    (1..).zip(text.split('\n'))
}

/// At most the first `limit` bytes.
pub fn start_of(text: &str, limit: usize) -> &str {
    &text[..text.floor_char_boundary(limit)]
}

/// Finds the line of a byte offset.
pub struct Lines(Vec<usize>);

impl Lines {
    pub fn new(text: &str) -> Self {
        Self(text.match_indices('\n').map(|(at, _)| at).collect())
    }

    pub fn at(&self, offset: usize) -> u32 {
        1 + self.0.partition_point(|&end| end < offset) as u32
    }
}

/// The release in a comment on the first line of `after_pin`. Pinning tools write `# v4.1.0`, `# tag=v4.1.0`,
/// `# pin@v4` or `# ratchet:owner/name@v4`.
pub fn commented_version(after_pin: &str) -> Option<&str> {
    const MAX_BYTES: usize = 200;
    let line = start_of(after_pin, MAX_BYTES).lines().next()?;
    let (_, comment) = line.split_once('#').or_else(|| line.split_once("//"))?;
    let mut words = comment.split([' ', '\t', '=', '@', ':', ',', ';', '(', ')', '#']);
    words.find(|word| {
        !word.bytes().all(|byte| byte.is_ascii_digit()) && usedby_model::version::split_tag(word).is_some()
    })
}

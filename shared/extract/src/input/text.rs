//! Bytes to text, whichever editor saved them.

/// Gives text with `\n` line ends and no byte order mark.
pub fn decode(bytes: &[u8]) -> String {
    let text = match bytes {
        [0xff, 0xfe, rest @ ..] => utf16(rest, u16::from_le_bytes),
        [0xfe, 0xff, rest @ ..] => utf16(rest, u16::from_be_bytes),
        _ if is_mostly_zero(bytes, 1) => utf16(bytes, u16::from_le_bytes),
        _ if is_mostly_zero(bytes, 0) => utf16(bytes, u16::from_be_bytes),
        _ => str::from_utf8(bytes).map_or_else(|_| utf8_or_latin1(bytes), str::to_owned),
    };
    if !text.contains('\r') && !text.contains('\u{feff}') {
        return text;
    }
    // Concatenating files leaves marks in the middle too, and converting twice leaves `\r\r\n`.
    text.replace('\u{feff}', "").replace("\r\r\n", "\n").replace("\r\n", "\n").replace('\r', "\n")
}

/// Manifests are mostly ASCII, so in UTF-16 every other byte is zero.
fn is_mostly_zero(bytes: &[u8], half: usize) -> bool {
    let sample = bytes.chunks_exact(2).take(512);
    let length = sample.len();
    sample.filter(|pair| pair[half] == 0 && pair[1 - half] != 0).count() * 2 > length
}

fn utf16(bytes: &[u8], unit: fn([u8; 2]) -> u16) -> String {
    let units = bytes.chunks_exact(2).map(|pair| unit([pair[0], pair[1]]));
    char::decode_utf16(units).map(|decoded| decoded.unwrap_or(char::REPLACEMENT_CHARACTER)).collect()
}

fn utf8_or_latin1(bytes: &[u8]) -> String {
    let mut text = String::with_capacity(bytes.len());
    for chunk in bytes.utf8_chunks() {
        text.push_str(chunk.valid());
        // Latin-1 has control codes where Windows has punctuation, and YAML forbids those.
        let latin1 = |&byte: &u8| if byte < 0xa0 { char::REPLACEMENT_CHARACTER } else { char::from(byte) };
        text.extend(chunk.invalid().iter().map(latin1));
    }
    text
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

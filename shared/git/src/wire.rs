//! Asks a forge for a few blobs in git's protocol version 2, with one request on a connection that is open already.
//!
//! `git fetch` would start four processes, connect anew and make three requests. Whatever fails here is left to it.

use std::time::Duration;

use anyhow::{Context, Result, bail, ensure};

use crate::Remote;

/// What a push usually changes. Beyond it, git's own costs no longer count.
pub(crate) const MAX_BLOBS: usize = 16;
const MAX_ANSWER_BYTES: usize = 8 << 20;
const TIMEOUT: Duration = Duration::from_secs(5);
const LENGTH_DIGITS: usize = 4;
const FLUSH: &str = "0000";
const DELIMITER: &str = "0001";

/// A pack of `blobs`, of which there is at least one.
pub(crate) async fn pack_of(remote: &Remote, blobs: &[&str]) -> Result<Vec<u8>> {
    let mut response = (remote.post("git-upload-pack").context("it is not on a forge")?)
        .header("Git-Protocol", "version=2")
        .header("Content-Type", "application/x-git-upload-pack-request")
        .header("Accept", "application/x-git-upload-pack-result")
        .body(request(blobs))
        .timeout(TIMEOUT)
        .send()
        .await?
        .error_for_status()?;
    let mut answer = Vec::new();
    while let Some(chunk) = response.chunk().await? {
        answer.extend_from_slice(&chunk);
        ensure!(answer.len() <= MAX_ANSWER_BYTES, "the blobs are too large to hold in memory");
    }
    pack_in(&answer)
}

fn request(blobs: &[&str]) -> String {
    let packet = |text: &str| format!("{:04x}{text}\n", LENGTH_DIGITS + text.len() + 1);
    let format = packet(&format!("object-format={}", crate::object_format(blobs[0])));
    let wants: String = blobs.iter().map(|blob| packet(&format!("want {blob}"))).collect();
    [&packet("command=fetch"), &format, DELIMITER, &packet("no-progress"), &wants, &packet("done"), FLUSH]
        .concat()
}

/// Each packet after the `packfile` line starts with its band: 1 is the pack, 2 is progress and 3 is an error.
fn pack_in(answer: &[u8]) -> Result<Vec<u8>> {
    let mut rest = answer.strip_prefix(b"000dpackfile\n").context("the answer is no pack")?;
    let mut pack = Vec::new();
    while !rest.starts_with(FLUSH.as_bytes()) {
        let digits = str::from_utf8(rest.get(..LENGTH_DIGITS).context("the answer is cut short")?)?;
        let length = usize::from_str_radix(digits, 16)?;
        match rest.get(LENGTH_DIGITS..length) {
            Some([1, data @ ..]) => pack.extend_from_slice(data),
            Some([2, ..]) => {}
            _ => bail!("the server gave up"),
        }
        rest = &rest[length..];
    }
    Ok(pack)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn only_a_whole_answer_gives_a_pack() {
        let whole = b"000dpackfile\n0007\x01PA0006\x02.0005\x010007\x01CK0000";
        assert_eq!(pack_in(whole).unwrap(), b"PACK");
        assert!((0..whole.len()).all(|length| pack_in(&whole[..length]).is_err()));
        for refusal in
            [&b"000dpackfile\n0007\x03no0000"[..], b"000dpackfile\n0001", b"000bERR no\n", b"<html>"]
        {
            assert!(pack_in(refusal).is_err());
        }
    }
}

//! Which builds a file is part of. Constraints are compared as they are written, and never evaluated.

use usedby_model::path;

const SYSTEMS: &str = "aix android darwin dragonfly freebsd hurd illumos ios js linux nacl netbsd openbsd plan9 \
    solaris wasip1 windows zos";
const ARCHITECTURES: &str = "386 amd64 amd64p32 arm armbe arm64 arm64be loong64 mips mipsle mips64 mips64le \
    mips64p32 mips64p32le ppc ppc64 ppc64le riscv riscv64 s390 s390x sparc sparc64 wasm";

/// The expression of its `//go:build` line or, in older code, of its `// +build` lines.
pub fn stated(text: &str) -> Option<String> {
    let head = || text.lines().map(str::trim).take_while(|line| !line.starts_with("package "));
    let lines = |start| Vec::from_iter(head().filter_map(|line| line.strip_prefix(start)));
    let lines = [lines("//go:build "), lines("// +build ")].into_iter().find(|lines| !lines.is_empty())?;
    let words = Vec::from_iter(lines.iter().flat_map(|line| line.split_whitespace()));
    Some(words.join(" ").replace(['"', '\'', '/'], ""))
}

pub fn is_ignored(text: &str) -> bool {
    stated(text).is_some_and(|tags| tags == "ignore")
}

/// `linux` and `arm64` for `poll_linux_arm64.go`.
pub fn implied(file: &str) -> Vec<&str> {
    let stem = path::file_name(file).split('.').next().unwrap_or_default();
    let is_in = |list: &str, word: &str| list.split(' ').any(|known| known == word);
    match Vec::from_iter(stem.split('_').skip(1))[..] {
        [.., system, cpu] if is_in(SYSTEMS, system) && is_in(ARCHITECTURES, cpu) => vec![system, cpu],
        [.., last] if is_in(SYSTEMS, last) || is_in(ARCHITECTURES, last) => vec![last],
        _ => Vec::new(),
    }
}

//! A damaged git cache, a full disk, and names that are not text.

use std::fs;
use std::path::{Path, PathBuf};

use usedby_tests::forge::Kind;

use crate::support::{Org, exported};

fn files_under(folder: &Path) -> Vec<PathBuf> {
    let entries = folder.read_dir().unwrap().map(|entry| entry.unwrap().path());
    entries.flat_map(|path| if path.is_dir() { files_under(&path) } else { vec![path] }).collect()
}

#[tokio::test]
async fn a_damaged_clone_is_fetched_again_within_the_same_scan() {
    type Damage = fn(Vec<u8>) -> Vec<u8>;
    let [emptied, zeroed, cut]: [Damage; 3] =
        [|_| Vec::new(), |bytes| vec![0; bytes.len()], |bytes| bytes[..bytes.len() / 2].to_vec()];
    let org = Org::new(Kind::Gitlab).await;
    let scan = ["scan", "--gitlab", "acme"];
    org.usedby.run(&scan).await;
    let cases =
        [("default", emptied), ("config", zeroed), ("config", emptied), ("HEAD", zeroed), (".idx", cut)];
    for (round, (end, damage)) in
        cases.into_iter().chain([(".idx", zeroed), (".pack", cut), (".pack", zeroed)]).enumerate()
    {
        let mut files = files_under(&org.usedby.path().join("data/git"));
        files.retain(|file| file.to_str().unwrap().ends_with(end));
        assert!(!files.is_empty(), "{end}");
        for file in files {
            let bytes = damage(fs::read(&file).unwrap());
            fs::remove_file(&file).and(fs::write(&file, bytes)).unwrap();
        }
        let version = format!("v1.{round}.0");
        org.app.commit(&[("main.tf", &org.using_vpc(&version))]);
        org.usedby.run(&scan).await;
        assert_eq!(exported(&org.usedby, "version").await, [version], "{end}");
    }
}

#[tokio::test]
async fn history_is_not_cut_short_by_a_damaged_clone() {
    let org = Org::new(Kind::Gitlab).await;
    let commits = async |text: &str| {
        org.app.commit(&[("app.py", text)]);
        org.usedby.run(&["scan", "--gitlab", "acme"]).await;
        org.usedby.json(&["code", "overview", "--repo", "acme/app"]).await["freshness"]["commits"].take()
    };
    assert_eq!(commits("a = 1").await, 2);
    let mut first = files_under(&org.usedby.path().join("data/git/code"));
    first.retain(|file| file.extension().is_some_and(|end| end == "pack"));
    assert_eq!((commits("a = 2").await, commits("a = 3").await), (3.into(), 4.into()));
    for pack in first {
        let mut bytes = fs::read(&pack).unwrap();
        bytes[20..40].fill(0);
        fs::remove_file(&pack).and(fs::write(&pack, bytes)).unwrap();
    }
    assert_eq!(commits("a = 4").await, 5);
}

/// Only Linux has small file systems for everyone, and file names that are any bytes.
#[cfg(target_os = "linux")]
mod linux {
    use std::ffi::OsStr;
    use std::os::unix::ffi::OsStrExt;
    use std::os::unix::fs::PermissionsExt;

    use usedby_tests::install::Install;

    use super::*;
    use crate::support::{assert_says, install, module, readiness};

    #[tokio::test]
    async fn a_full_disk_is_said_once_and_fails_readiness() {
        let scratch = tempfile::tempdir().unwrap();
        let (wrapper, binary) = (scratch.path().join("usedby"), env!("CARGO_BIN_EXE_usedby"));
        let sandbox = "bwrap --die-with-parent --dev-bind / / --size 900000 --tmpfs \"$USEDBY_DATA_DIR\"";
        fs::write(&wrapper, format!("#!/bin/sh\nexec {sandbox} '{binary}' \"$@\"\n")).unwrap();
        fs::set_permissions(&wrapper, fs::Permissions::from_mode(0o755)).unwrap();
        let usedby = Install::new(wrapper);
        let calls =
            String::from_iter((0..300).map(|at| module(&format!("m{at}"), &format!("acme/part{at}/aws"))));
        (0..12).for_each(|at| drop(usedby.clone_of(&format!("app{at}"), &[("main.tf", &calls)])));

        let said = usedby.refusal(&["scan", "code"]).await;
        assert_says(&said, &["disk that holds the store is full; free some space"]);
        assert_eq!(said.lines().count(), 1, "{said}");
        assert_eq!(readiness(&usedby.serve(&[]).await).await, "the disk of the data folder is full");
    }

    #[tokio::test]
    async fn names_that_are_not_utf8_are_read_and_stay_apart() {
        let usedby = install().await;
        let (clone, plain) = (usedby.clone_of("app", &[("README", "")]), usedby.path().join("plain"));
        for folder in [clone.path(), &plain] {
            for name in [b"caf\xe9", b"caf\xe8"] {
                let place = folder.join(OsStr::from_bytes(name));
                fs::create_dir_all(&place)
                    .and(fs::write(place.join("main.tf"), module("a", "acme/vpc/aws")))
                    .unwrap();
            }
        }
        clone.commit(&[]);
        fs::rename(clone.path(), clone.path().with_file_name(OsStr::from_bytes(b"\xffapp"))).unwrap();
        usedby.run(&["scan", "code", "plain"]).await;
        assert_eq!(
            exported(&usedby, "file").await,
            ["caf\u{fffd}E8/main.tf", "caf\u{fffd}E9/main.tf"].repeat(2)
        );
        assert_eq!(usedby.json(&["scan", "code"]).await["unchanged"], 1);
    }
}

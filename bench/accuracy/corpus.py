"""What the comparisons with other parsers share."""

import json
import os
import subprocess
import sys
import tempfile
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import Any

SKIPPED = {"vendor", "node_modules", ".terraform", ".terragrunt-cache", "testdata"}


@dataclass(frozen=True)
class File:
    repo: str
    name: str
    path: Path


def run(*command: str | Path, text: str = "") -> str:
    return subprocess.run(
        command, input=text, stdout=subprocess.PIPE, encoding="utf-8", check=True
    ).stdout


def tracked(folder: Path) -> Iterator[File]:
    """Regular files of the clones at HOST/OWNER/NAME, whose work trees must be at HEAD."""
    for clone in sorted(folder.resolve().glob("*/*/*/")):
        if run("git", "-C", clone, "diff", "--name-only", "--diff-filter=M", "HEAD"):
            sys.exit(f"{clone} differs from its HEAD")
        repo = "/".join(clone.parts[-3:]).lower()
        for entry in run("git", "-C", clone, "ls-tree", "-rz", "HEAD").split("\0"):
            name = entry.partition("\t")[2]
            if entry.startswith("100") and SKIPPED.isdisjoint(name.split("/")):
                yield File(repo, name, clone / name)


@contextmanager
def scanned(usedby: str, folder: Path) -> Iterator[list[str]]:
    """The start of a command that asks a store with only these clones."""
    with tempfile.TemporaryDirectory(dir=os.environ.get("USEDBY_DATA_DIR")) as data:
        command = [usedby, "--data-dir", data]
        subprocess.run([*command, "scan", folder], capture_output=True, check=True)
        yield command


def node(script: str, files: Sequence[File]) -> dict[File, Any]:
    """What a script beside this one reads from each file."""
    paths = json.dumps([str(file.path) for file in files])
    answers = json.loads(run("node", Path(__file__).with_name(script), text=paths))
    return dict(zip(files, answers, strict=True))


class Score:
    """Prints each disagreement as it comes, and a table at the end."""

    def __init__(self) -> None:
        self.totals: dict[str, list[int]] = {}

    def add(self, group: str, file: File, expected: set[Any], found: set[Any]) -> None:
        missed, extra = expected - found, found - expected
        for word, items in ("missed", missed), ("extra", extra):
            for item in sorted(items, key=str):
                print(word, file.repo, file.name, item)
        counts = [int(bool(expected or found)), len(expected), len(missed), len(extra)]
        before = self.totals.get(group, [0] * len(counts))
        self.totals[group] = [a + b for a, b in zip(before, counts, strict=True)]

    def show(self) -> None:
        print("| | Files | Expected | Missed | Extra | Precision | Recall |")
        for group, (files, expected, missed, extra) in sorted(self.totals.items()):
            if files:
                right = expected - missed
                print(
                    f"| {group} | {files} | {expected:,} | {missed} | {extra} |",
                    f"{right / max(right + extra, 1):.2%} | {right / max(expected, 1):.2%} |",
                )

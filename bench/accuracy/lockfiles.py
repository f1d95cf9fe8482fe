"""Compares each lockfile's packages in `usedby export --format cyclonedx` with another parser's.

Usage: lockfiles.py USEDBY FOLDER_OF_CLONES...
"""

import json
import sys
import tomllib
from collections import defaultdict
from collections.abc import Callable, Iterator
from pathlib import Path

import hcl2
import yaml
from corpus import File, Score, node, run, scanned, tracked
from packaging.utils import canonicalize_name

Packages = Iterator[tuple[str, str]]
NPM = {
    "package-lock.json",
    "npm-shrinkwrap.json",
    "yarn.lock",
    "pnpm-lock.yaml",
    "bun.lock",
}


def python(text: str) -> Packages:
    for it in tomllib.loads(text).get("package", []):
        source = it.get("source", {})
        own = {"editable", "virtual", "directory"} & source.keys() or "path" in it
        if not own and source.get("type") != "directory":
            yield canonicalize_name(it["name"]), it["version"]


def pipenv(text: str) -> Packages:
    for category, packages in json.loads(text).items():
        for name, it in packages.items() if category != "_meta" else ():
            if version := it.get("version", "").removeprefix("==") or it.get("ref"):
                yield canonicalize_name(name), version


def cargo(text: str) -> Packages:
    for it in tomllib.loads(text)["package"]:
        if "source" in it:
            # To crates.io, `-` and `_` are the same.
            yield it["name"].replace("_", "-"), it["version"]


def gradle(text: str) -> Packages:
    for line in text.splitlines():
        if line.strip() and not line.startswith(("#", "empty=")):
            name, _, version = line.partition("=")[0].rpartition(":")
            yield name, version


def nuget(text: str) -> Packages:
    for framework in json.loads(text)["dependencies"].values():
        for name, it in framework.items():
            if it["type"] != "Project":
                yield name, it["resolved"]


def helm(text: str) -> Packages:
    for it in yaml.load(text, yaml.BaseLoader)["dependencies"]:
        if it["repository"] and not it["repository"].startswith("file://"):
            yield it["name"], it["version"]


def terraform(text: str) -> Packages:
    for block in hcl2.loads(text).get("provider", []):
        for address, it in block.items():
            name = address.strip('"').removeprefix("registry.terraform.io/")
            yield name, it["version"].strip('"')


READERS: dict[str, Callable[[str], Packages]] = {
    "uv.lock": python,
    "poetry.lock": python,
    "pdm.lock": python,
    "Pipfile.lock": pipenv,
    "Cargo.lock": cargo,
    "gradle.lockfile": gradle,
    "packages.lock.json": nuget,
    "Chart.lock": helm,
    "requirements.lock": helm,
    ".terraform.lock.hcl": terraform,
}


def components(ask: list[str], repo: str) -> dict[str, set[tuple[str, str]]]:
    """By the file in which they occur."""
    found = defaultdict(set)
    bill = json.loads(run(*ask, "export", "--format=cyclonedx", repo))
    for it in bill["components"]:
        for place in it["evidence"]["occurrences"]:
            found[place["location"]].add((it["name"].lower(), it.get("version", "")))
    return found


def compare(usedby: str, folder: Path, score: Score) -> None:
    files = [it for it in tracked(folder) if it.path.name in {*NPM, *READERS}]
    graphs = node("npm_locks.cjs", [it for it in files if it.path.name in NPM])

    def read(file: File) -> Packages:
        if file in graphs:
            return (it["package"] for it in graphs[file] if it["package"])
        return READERS[file.path.name](file.path.read_text("utf-8-sig"))

    with scanned(usedby, folder) as ask:
        found = {repo: components(ask, repo) for repo in {it.repo for it in files}}
    for file in files:
        expected = {(name.lower(), version) for name, version in read(file)}
        score.add(f"`{file.path.name}`", file, expected, found[file.repo][file.name])


if __name__ == "__main__":
    total = Score()
    for clones in sys.argv[2:]:
        compare(sys.argv[1], Path(clones), total)
    total.show()

"""Compares the rows of `usedby export` with what standard parsers read from the same files.

Usage: references.py USEDBY FOLDER_OF_CLONES...
"""

import json
import re
import sys
from collections import Counter, defaultdict
from collections.abc import Iterable
from pathlib import Path
from typing import Any

import oracles
import yaml
from corpus import File, Score, node, run, scanned, tracked
from oracles import Reference
from packaging.utils import canonicalize_name

# Each scope's kind, and the names of its files. The first that fits a name has the file.
SCOPES = {
    "Compose": ("docker-image", r"(docker-)?compose([.-].*)?\.ya?ml"),
    "chart": ("helm-chart", r"(Chart|requirements)\.yaml"),
    "Kubernetes": ("docker-image", r".*\.ya?ml"),
    "Dockerfile": (
        "docker-image",
        r"(?i)(.*[.-])?(docker|container)file([._-](?!.*\b(md|go|dockerignore)$).*)?",
    ),
    "package.json": ("npm-package", r"package\.json"),
    "requirements": ("python-package", r".*requirements.*\.(txt|in)"),
    "Cargo.toml": ("cargo-crate", r"Cargo\.toml"),
    "pom.xml": ("maven-artifact", r"pom\.xml"),
    "MSBuild": ("nuget-package", r".*\.(cs|fs|vb)proj"),
}
READERS = {
    "Compose": oracles.compose,
    "chart": oracles.chart,
    "Kubernetes": oracles.kubernetes,
    "requirements": oracles.requirements,
    "Cargo.toml": oracles.cargo,
    "pom.xml": oracles.maven,
    "MSBuild": oracles.msbuild,
}


def scope_of(file: File) -> str | None:
    fits = (it for it in SCOPES if re.fullmatch(SCOPES[it][1], file.path.name))
    return next(fits, None)


def comparable(scope: str, line: int, name: str, version: str | None) -> Reference:
    version = version or ""
    if scope == "requirements":
        name = canonicalize_name(name)
        version = ",".join(sorted(version.replace(" ", "").split(",")))
    return 0 if scope == "Cargo.toml" else line, name, version


def of_row(scope: str, row: dict[str, Any]) -> Reference:
    version = (row["version"] or "") + (f"@{row['digest']}" if row["digest"] else "")
    return comparable(scope, row["line"], row["raw"], version)


def overrides(file: File) -> set[int]:
    """The lines of a `package.json` that force versions."""
    top = oracles.documents(file.path)[0]
    tables = [top[key] for key in ("overrides", "resolutions", "pnpm") if key in top]
    spans = (range(it.start_mark.line + 1, it.end_mark.line + 2) for it in tables)
    return {line for span in spans for line in span}


def compare(usedby: str, folder: Path, score: Score, outside: Counter[str]) -> None:
    rows = defaultdict(list)
    with scanned(usedby, folder) as ask:
        for row in map(json.loads, run(*ask, "export").splitlines()):
            if any(row["kind"] == kind for kind, _ in SCOPES.values()):
                rows[row["repo"], row["file"], row["kind"]].append(row)
                outside[row["kind"]] += 1
    scopes = {file: scope for file in tracked(folder) if (scope := scope_of(file))}
    by_node = node("manifests.cjs", [it for it in scopes if scopes[it] not in READERS])

    def read(file: File, scope: str) -> Iterable[Reference]:
        if scope == "Dockerfile":
            return (oracles.image(*it) for it in by_node[file])
        if scope == "package.json":
            return [*by_node[file], *((line, None, None) for line in overrides(file))]
        return READERS[scope](file.path)

    for file, scope in scopes.items():
        kind = SCOPES[scope][0]
        try:
            references = list(read(file, scope))
        except yaml.YAMLError:
            continue
        if scope == "Kubernetes" and (
            not references or b"{{" in file.path.read_bytes()
        ):
            continue
        unjudged = {line for line, name, _ in references if not name}
        expected = {
            comparable(scope, line, name, version)
            for line, name, version in references
            if name and line not in unjudged
        }
        inside = [
            it for it in rows[file.repo, file.name, kind] if it["line"] not in unjudged
        ]
        outside[kind] -= len(inside)
        found = {of_row(scope, row) for row in inside}
        score.add(f"`{kind}`, {scope}", file, expected, found)


if __name__ == "__main__":
    total = Score()
    unscored: Counter[str] = Counter()
    for clones in sys.argv[2:]:
        compare(sys.argv[1], Path(clones), total, unscored)
    total.show()
    print("Rows outside the scopes:", dict(unscored))

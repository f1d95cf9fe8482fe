"""Holds `usedby exposure` against the graphs of npm's, Yarn's and pnpm's parsers, for a seeded sample.

Usage: exposure.py [--drawn PER_FOLDER] USEDBY FOLDER_OF_CLONES...
"""

import argparse
import json
import random
from collections import Counter
from pathlib import Path
from typing import Any

from corpus import node, run, scanned, tracked
from lockfiles import NPM

SEED = 1


def label(entry: dict[str, Any]) -> str:
    return "@".join(entry["package"] or ()).lower()


def is_path(graph: list[dict[str, Any]], via: list[str]) -> bool:
    """Whether a project needs the first link, and each link's own copy needs the next."""
    reached = [entry for entry in graph if not entry["package"]]
    for link in via:
        keys = {key for entry in reached for key in entry["needs"]}
        reached = [
            it for it in graph if it["key"] in keys and label(it) == link.lower()
        ]
    return bool(via and reached)


def compare(usedby: str, folder: Path, drawn: int, counts: Counter[str]) -> None:
    files = [it for it in tracked(folder) if it.path.name in NPM]
    read = node("npm_locks.cjs", files)
    graphs = {(file.repo, file.name): graph for file, graph in read.items()}
    holds = {
        place: {label(it) for it in graph if it["package"] and it["package"][1]}
        for place, graph in graphs.items()
    }
    packages = sorted({package for held in holds.values() for package in held})
    with scanned(usedby, folder) as ask:
        for package in random.Random(SEED).sample(packages, min(drawn, len(packages))):
            name, _, version = package.rpartition("@")
            asked = ["exposure", f"npm:{name}", f"--version={version}", "--format=json"]
            rows = json.loads(run(*ask, *asked))["exposed"]
            own = [row for row in rows if row["how"] != "through"]
            expected = {repo for (repo, _), held in holds.items() if package in held}
            found = {row["repo"] for row in own}
            counts["packages"] += 1
            counts["repositories"] += len(expected)
            counts["unscored rows, through an artifact"] += len(rows) - len(own)
            for repo in sorted(expected ^ found):
                word = "missed" if repo in expected else "extra"
                counts[word] += 1
                print(word, package, repo)
            for row in own:
                graph = graphs.get((row["repo"], row["file"]))
                if not graph or "needs" not in graph[0]:
                    counts["unscored rows, in a manifest or bun.lock"] += 1
                    continue
                counts["chains"] += 1
                if not is_path(graph, row["via"]):
                    counts["not a path"] += 1
                    print("not a path", package, row["repo"], row["file"], row["via"])


if __name__ == "__main__":
    parser = argparse.ArgumentParser()
    parser.add_argument("--drawn", type=int, default=15)
    parser.add_argument("usedby")
    parser.add_argument("folders", type=Path, nargs="+")
    arguments = parser.parse_args()
    total: Counter[str] = Counter({"missed": 0, "extra": 0, "not a path": 0})
    for clones in arguments.folders:
        compare(arguments.usedby, clones, arguments.drawn, total)
    print(json.dumps(total, indent=2))

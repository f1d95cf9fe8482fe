"""Renames each key of a chart's values in turn, and holds `usedby check` against `helm template`.

Usage: charts.py USEDBY CHART_FOLDER...

The consumers are parent charts, one for each of the chart's own sample values files.
"""

import argparse
import json
import os
import re
import shutil
import subprocess
import tempfile
from collections import Counter
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import yaml


def keys(values: Any) -> Iterator[str]:
    if isinstance(values, dict):
        for key, inner in values.items():
            yield str(key)
            yield from keys(inner)


def renamed(values: Any, old: str) -> Any:
    if not isinstance(values, dict):
        return values
    return {
        f"{key}2" if key == old else key: renamed(inner, old)
        for key, inner in values.items()
    }


def git(folder: Path, *args: str) -> None:
    identity = ["-c", "user.name=usedby", "-c", "user.email=usedby@acme.example"]
    subprocess.run(["git", *identity, *args], cwd=folder, check=True)


def publish(folder: Path) -> None:
    git(folder, "init", "-q")
    git(folder, "remote", "add", "origin", f"https://github.com/acme/{folder.name}")
    git(folder, "add", "-A")
    git(folder, "commit", "-qm", "first")


def render(chart: Path, values: Path | None) -> str | None:
    """`None` if Helm refuses. A checksum follows a template's text."""
    options = ["-f", str(values)] if values else []
    line = ["helm", "template", "--skip-tests", str(chart), *options]
    ran = subprocess.run(line, capture_output=True, text=True, check=False)
    return None if ran.returncode else re.sub(r"checksum/.*", "", ran.stdout)


def measure(usedby: str, source: Path, scratch: Path) -> Counter[str]:
    chart = scratch / "code" / "chart"
    shutil.copytree(source, chart)
    (chart / "values.schema.json").unlink(missing_ok=True)
    publish(chart)
    name = yaml.safe_load((chart / "Chart.yaml").read_text())["name"]
    defaults = yaml.safe_load((chart / "values.yaml").read_text())
    files = sorted([*source.glob("ci/*.yaml"), *source.glob("values-*.yaml")])
    # Some give a new password hash each time.
    steady = [it for it in files if render(chart, it) == (render(chart, it) or "")]
    samples = {f"user-{at}": it for at, it in enumerate(steady)}
    used: dict[str, set[str]] = {}
    for user, sample in samples.items():
        parent, values = scratch / "code" / user, yaml.safe_load(sample.read_text())
        dependency = {"name": name, "repository": "https://charts.acme.example"}
        manifest = {"name": user, "dependencies": [dependency]}
        parent.mkdir()
        (parent / "Chart.yaml").write_text(yaml.safe_dump(manifest))
        (parent / "values.yaml").write_text(yaml.safe_dump({name: values}))
        publish(parent)
        used[user] = set(keys(values))
    os.environ["USEDBY_DATA_DIR"] = str(scratch / "data")
    subprocess.run([usedby, "scan", chart.parent], check=True, capture_output=True)

    before = {user: render(chart, sample) for user, sample in samples.items()}
    plain, counts = render(chart, None), Counter({"consumers": len(samples)})
    for key in sorted(set(keys(defaults)) & set().union(*used.values())):
        git(chart, "checkout", "-q", ".")
        (chart / "values.yaml").write_text(yaml.safe_dump(renamed(defaults, key)))
        field = re.compile(rf"\.{re.escape(key)}\b")
        for file in filter(Path.is_file, (chart / "templates").rglob("*")):
            parts = re.split(r"(\{\{.*?\}\})", file.read_text(), flags=re.DOTALL)
            parts[1::2] = [field.sub(rf".{key}2", it) for it in parts[1::2]]
            file.write_text("".join(parts))
        # The key is written out as it stands, so this is no renaming.
        if render(chart, None) != plain:
            continue
        counts["renamings"] += 1
        line = [usedby, "check", str(chart), "--base", "HEAD", "--format", "json"]
        answer = json.loads(
            subprocess.run(line, capture_output=True, check=False).stdout
        )
        verdicts = {
            site["repo"].rsplit("/")[-1]: verdict
            for verdict in ("unknown", "breaks")
            for site in answer[verdict]
        }
        for user, sample in samples.items():
            differs = key in used[user] and render(chart, sample) != before[user]
            verdict = verdicts.get(user, "safe")
            counts[
                f"{verdict}, and the output {'differs' if differs else 'stays'}"
            ] += 1
            if (verdict, differs) in {("safe", True), ("breaks", False)}:
                print(f"{name}: `{key}` in {sample.name} is called {verdict}")
    return counts


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("usedby")
    parser.add_argument("charts", nargs="+", type=Path)
    args = parser.parse_args()
    for chart in args.charts:
        with tempfile.TemporaryDirectory() as scratch:
            counts = measure(args.usedby, chart.resolve(), Path(scratch))
        print(chart.name, dict(sorted(counts.items())))


if __name__ == "__main__":
    main()

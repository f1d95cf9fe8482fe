"""Takes each public name out of a library in turn, and holds `usedby check` against the language's own checker.

Usage: packages.py USEDBY LANGUAGE PROVIDER_FOLDER CONSUMER_FOLDER [--verdicts FILE]

A name goes by being renamed throughout the provider, which so stays valid. The
consumer's manifest must name the provider. A consumer's file is refused if the
checker finds an error in it that it did not find before.
"""

import argparse
import json
import os
import re
import shutil
import subprocess
import tempfile
import tomllib
from collections import Counter
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path

from charts import git, publish

# No checker is given these, so they are taken out of both repositories.
UNCHECKED = [".git", "test", "tests", "examples", "benches", "docs", "scripts", "bin"]
Errors = set[tuple[Path, str]]


def errors_of(line: list[str], folder: Path, pattern: str) -> Errors:
    ran = subprocess.run(line, cwd=folder, capture_output=True, text=True, check=False)
    found = re.findall(pattern, ran.stdout + ran.stderr, re.MULTILINE)
    if ran.returncode and not found:
        raise SystemExit(f"{line[0]} cannot run: {ran.stdout}{ran.stderr}")
    return {((folder / file).resolve(), rest) for file, rest in found}


def tsc(provider: Path, consumer: Path) -> Errors:
    name = json.loads((provider / "package.json").read_text())["name"]
    options = {
        "paths": {name: [str(provider / "src/index.ts")]},
        "strict": True,
        "noEmit": True,
        "target": "es2022",
        "module": "preserve",
        "types": [],
    }
    settings = consumer.parent / "tsconfig.json"
    sources = [str(it / "src") for it in (provider, consumer)]
    settings.write_text(json.dumps({"compilerOptions": options, "include": sources}))
    return errors_of(["tsc"], settings.parent, r"^(\S+)(\(\d+,\d+\): error TS\d+)")


def packages_in(folder: Path) -> list[Path]:
    return [
        it.parent
        for it in (*folder.glob("*/__init__.py"), *folder.glob("src/*/__init__.py"))
    ]


def mypy(provider: Path, consumer: Path) -> Errors:
    flags = ["--check-untyped-defs", "--no-site-packages", "--warn-unused-ignores"]
    line = ["mypy", *flags, *map(str, packages_in(provider) + packages_in(consumer))]
    return errors_of(line, consumer.parent, r"^(\S+\.pyi?)(:\d+: error)")


def cargo(provider: Path, consumer: Path) -> Errors:
    name = tomllib.loads((provider / "Cargo.toml").read_text())["package"]["name"]
    patch = f"patch.crates-io.{name}.path='{provider}'"
    line = ["cargo", "check", "--lib", "--message-format=short", "--config", patch]
    line += ["--config", "resolver.incompatible-rust-versions='fallback'"]
    line += ["--target-dir", str(consumer.parent.parent / "target")]
    return errors_of(line, consumer, r"^(\S+\.rs)(:\d+:\d+: error)")


def javac(provider: Path, consumer: Path) -> Errors:
    with tempfile.TemporaryDirectory() as classes:
        sources = [*provider.rglob("*.java"), *consumer.rglob("*.java")]
        files = [str(it) for it in sources if it.name != "module-info.java"]
        # Otherwise it stops at the imports if one of them fails.
        flags = ["-Xmaxerrs", "9999", "-XDshould-stop.ifError=FLOW", "-proc:none"]
        line = ["javac", "-J-XX:TieredStopAtLevel=1", *flags, "-d", classes, *files]
        return errors_of(line, consumer, r"^(\S+\.java)(:\d+: error)")


@dataclass
class Language:
    suffix: str
    # Finds the names that a file may make public.
    declaration: str
    checker: Callable[[Path, Path], Errors]


LANGUAGES = {
    "typescript": Language(
        ".ts",
        r"^export (?:abstract |const )?\w+ (\w+)|^  (?:static |readonly |get |abstract )*(\w+)[?(<:]",
        tsc,
    ),
    "python": Language(
        ".py", r"^ *(?:async def|def|class) ([a-zA-Z]\w*)|^([A-Z]\w*) *[:=]", mypy
    ),
    "rust": Language(
        ".rs",
        r"^ *pub (?:const |unsafe )*(?:fn|struct|enum|trait|type|const|mod) (\w+)|^ +pub (\w+):|^    fn (\w+)|^    ([A-Z]\w+)[,(]",
        cargo,
    ),
    "java": Language(
        ".java",
        r"^ *(?:public|protected) [^=(;{]*?(?:class|interface|enum) (\w+)|^ *(?:public|protected) [^=(;{]*?(\w+) *[(=]",
        javac,
    ),
}


def rename(provider: Path, language: Language, name: str) -> None:
    git(provider, "reset", "-q", "--hard")
    git(provider, "clean", "-qfd")
    for file in list(provider.rglob(f"*{language.suffix}")):
        text = file.read_text()
        # In the path of a module, the name is that of a file.
        changed = re.sub(rf"(?<![/\w]){name}\b", f"{name}Gone", text)
        if changed != text:
            file.write_text(changed)
        if file.stem == name and language.suffix != ".ts":
            file.rename(file.with_stem(f"{name}Gone"))


def measure(args: argparse.Namespace, scratch: Path) -> Counter[str]:
    language = LANGUAGES[args.language]
    provider, consumer = scratch / "code/provider", scratch / "code/consumer"
    for source, copy in [(args.provider, provider), (args.consumer, consumer)]:
        shutil.copytree(source, copy)
        for folder in [*UNCHECKED, "src/test"]:
            shutil.rmtree(copy / folder, ignore_errors=True)
        (copy / "Cargo.lock").unlink(missing_ok=True)
        publish(copy)
    os.environ["USEDBY_DATA_DIR"] = str(scratch / "data")
    subprocess.run(
        [args.usedby, "scan", provider.parent], check=True, capture_output=True
    )

    def text_of(folder: Path) -> str:
        return "\n".join(it.read_text() for it in folder.rglob(f"*{language.suffix}"))

    declared = re.findall(language.declaration, text_of(provider), re.MULTILINE)
    words = set(re.findall(r"\w+", text_of(consumer)))
    before, counts = language.checker(provider, consumer), Counter[str]()
    is_kept = args.verdicts is not None and args.verdicts.exists()
    verdicts = json.loads(args.verdicts.read_text()) if is_kept else {}
    for name in sorted({"".join(groups) for groups in declared}):
        rename(provider, language, name)
        # A consumer that lacks the word is taken to pass, which saves most runs.
        if name in words and name not in verdicts:
            files = {it for it, _ in language.checker(provider, consumer) - before}
            is_valid = all(it.is_relative_to(consumer) for it in files)
            verdicts[name] = (
                [str(it.relative_to(consumer)) for it in files] if is_valid else None
            )
        # The name is also a keyword, or that of something from elsewhere.
        if verdicts.get(name, []) is None:
            counts["names that cannot be renamed"] += 1
            continue
        line = [
            args.usedby,
            "check",
            str(provider),
            "--base",
            "HEAD",
            "--format",
            "json",
        ]
        answer = json.loads(
            subprocess.run(line, capture_output=True, check=False).stdout
        )
        breaks, unknown = (
            {it["file"] for it in answer[key]} for key in ("breaks", "unknown")
        )
        refused = set(verdicts.get(name, []))
        counts["names"] += 1
        counts["names for which it is safe"] += not breaks and not unknown
        for file in sorted(refused | breaks | unknown):
            ours = (
                "breaks" if file in breaks else "unknown" if file in unknown else "safe"
            )
            counts[f"{ours}, and {'refused' if file in refused else 'accepted'}"] += 1
            if (ours, file in refused) in {("safe", True), ("breaks", False)}:
                reasons = [
                    it["reason"] for it in answer["breaks"] if it["file"] == file
                ]
                print(f"`{name}` in {file} is called {ours}", *reasons[:1])
    if args.verdicts is not None:
        args.verdicts.write_text(json.dumps(verdicts))
    return counts


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("usedby")
    parser.add_argument("language", choices=LANGUAGES)
    parser.add_argument("provider", type=Path)
    parser.add_argument("consumer", type=Path)
    parser.add_argument(
        "--verdicts", type=Path, help="keeps the checker's, for a rerun"
    )
    args = parser.parse_args()
    with tempfile.TemporaryDirectory() as scratch:
        counts = measure(args, Path(scratch).resolve())
    print(args.provider.name, args.consumer.name, dict(sorted(counts.items())))


if __name__ == "__main__":
    main()

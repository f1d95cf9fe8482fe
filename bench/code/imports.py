"""Compares import edges with those of the languages' own tools.

Usage: imports.py USEDBY LANGUAGE CLONE...

It needs grimp, `typescript` 5 on NODE_PATH, `go`, `rust-analyzer`, a JDK, `kotlinc`,
or pythonnet and a .NET SDK in DOTNET_ROOT. Each difference goes to stderr.
"""

import json
import posixpath
import sys
import tempfile
from pathlib import Path

from compilers import Edges, Nodes, csharp, java, kotlin, rust
from harness import contexts, run, tracked

SKIPPED = {"vendor", "node_modules", "testdata"}


def own_files(clone: Path) -> list[str]:
    return [file for file in tracked(clone) if not SKIPPED & set(file.split("/"))]


def python(clone: Path) -> tuple[Nodes, Edges]:
    import grimp

    root = clone / "src" if (clone / "src").is_dir() else clone
    pattern = "*/__init__.py" if root == clone else "*/**/*.py"
    names = [file.relative_to(root).parts[0] for file in root.glob(pattern)]
    sys.path.insert(0, str(root))
    graph = grimp.build_graph(*(set(names) - {"tests"}), cache_dir=None)
    sys.path.pop(0)
    files = {}
    for module in graph.modules:
        stem = root.joinpath(*module.split("."))
        for file in (stem.with_name(f"{stem.name}.py"), stem / "__init__.py"):
            if file.is_file():
                files[module] = str(file.relative_to(clone))
    return {it: it for it in files.values()}, {
        (files[module], files[imported])
        for module in files
        for imported in graph.find_modules_directly_imported_by(module) & files.keys()
    }


def typescript(clone: Path) -> tuple[Nodes, Edges]:
    script = str(Path(__file__).resolve().with_name("typescript.cjs"))
    resolved = json.loads(run(clone, "node", script))
    files = [file for file in own_files(clone) if file in resolved]
    return {it: it for it in files}, {
        (file, to) for file in files for to in resolved[file] if to in files
    }


def go(clone: Path) -> tuple[Nodes, Edges]:
    """Its edges join packages. Only files that build on this platform count."""
    fields = "{{.Dir}}|{{.ImportPath}}|{{.GoFiles}}{{.CgoFiles}}{{.TestGoFiles}}"
    fields += "{{.XTestGoFiles}}|{{.Imports}}{{.TestImports}}{{.XTestImports}}"
    offline = {"GOPROXY": "off", "GOTOOLCHAIN": "local", "GOWORK": "off"}
    files, folders, imports = [], {}, set()
    for manifest in (file for file in own_files(clone) if Path(file).name == "go.mod"):
        module = (clone / manifest).parent
        # Without its requirements, nothing has to be downloaded.
        lines = (clone / manifest).read_text().splitlines()
        with tempfile.NamedTemporaryFile("w", suffix=".mod") as bare:
            bare.write(
                "\n".join(it for it in lines if it.startswith(("module ", "go ")))
            )
            bare.flush()
            options = ["-e", f"-modfile={bare.name}", "-mod=readonly", "-f", fields]
            listing = run(module, "go", "list", *options, "./...", **offline)
        for line in listing.replace("[", " ").replace("]", " ").splitlines():
            place, name, sources, imported = line.split("|")
            folder = posixpath.dirname(str(Path(place, "_").relative_to(clone)))
            folders[name] = folder
            files += [posixpath.join(folder, source) for source in sources.split()]
            imports |= {(folder, other) for other in imported.split()}
    return {it: posixpath.dirname(it) for it in files}, {
        (folder, folders[name]) for folder, name in imports if name in folders
    }


def compare(usedby: str, language: str, clone: Path) -> tuple[int, int, int]:
    tools = {
        it.__name__: it for it in (python, typescript, go, rust, java, kotlin, csharp)
    }
    nodes, theirs = tools[language](clone)
    # In these, a file needs no import to use another.
    counts_uses = language in {"java", "kotlin", "csharp"}
    ours = {
        (nodes[file], nodes[edge["file"]])
        for file, context in contexts(usedby, clone, list(nodes), "imports").items()
        for edge in context["imports"]["items"]
        if (counts_uses or edge["kind"] != "reference") and edge["file"] in nodes
    }
    ours, theirs = ({(a, b) for a, b in edges if a != b} for edges in (ours, theirs))
    for edge in sorted(ours ^ theirs):
        print("extra" if edge in ours else "missed", *edge, file=sys.stderr)
    return len(ours & theirs), len(ours), len(theirs)


def report(name: str, both: int, ours: int, theirs: int) -> None:
    precision, recall = both / max(ours, 1), both / max(theirs, 1)
    print(f"{name}: {theirs} edges, precision {precision:.2%}, recall {recall:.2%}")


if __name__ == "__main__":
    usedby, language, *clones = sys.argv[1:]
    counts = []
    for clone in clones:
        counts.append(compare(usedby, language, Path(clone).resolve()))
        report(Path(clone).name, *counts[-1])
    report("all", *map(sum, zip(*counts, strict=True)))

"""The edges between files that the compilers of Rust, Java, Kotlin and C# see."""

import json
import os
import re
import sys
import tempfile
from collections import defaultdict
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from harness import run, tracked

Edges = set[tuple[str, str]]
# Each file, with the node that it counts as.
Nodes = dict[str, str]
# A line and a column.
Place = tuple[int, int]
NOWHERE = (-1, -1)


def jvm(clone: Path, suffix: str, compiler: list[str]) -> tuple[Nodes, Edges]:
    """Each class that a class file refers to, as `jdeps` lists them."""
    files = [
        file
        for file in tracked(clone)
        if file.endswith(suffix) and "-info." not in file
    ]
    by_place = {}
    for file in files:
        package = re.search(
            r"^package ([\w.]+)", (clone / file).read_text(), re.MULTILINE
        )
        by_place[package[1] if package else "", Path(file).name] = file
    with tempfile.TemporaryDirectory() as classes:
        run(clone, *compiler, "-nowarn", "-d", classes, *files)
        heads = run(clone, "javap", "-p", *map(str, Path(classes).rglob("*.class")))
        uses = run(clone, "jdeps", "-v", "-filter:none", classes)
    found = re.findall(r'Compiled from "(.+)"\n.*?(?:class|interface) ([\w.$]+)', heads)
    homes = {
        name: by_place.get((name.rpartition(".")[0], file)) for file, name in found
    }
    pairs = re.findall(r"^ +(\S+) +-> (\S+)", uses, re.MULTILINE)
    return {it: it for it in files}, {
        (a, b) for x, y in pairs if (a := homes.get(x)) and (b := homes.get(y))
    }


def java(clone: Path) -> tuple[Nodes, Edges]:
    return jvm(clone, ".java", ["javac", "-proc:none", "-encoding", "UTF-8"])


def kotlin(clone: Path) -> tuple[Nodes, Edges]:
    return jvm(clone, ".kt", ["kotlinc", "-J-Xmx2g"])


def csharp(clone: Path) -> tuple[Nodes, Edges]:
    """Where Roslyn finds the types and the extension methods that a file names.

    The files of a partial type count as one.
    """
    import pythonnet

    pythonnet.load("coreclr")
    import clr

    root = Path(os.environ["DOTNET_ROOT"])
    sys.path.append(str(max(root.glob("sdk/*/Roslyn/bincore"))))
    clr.AddReference("Microsoft.CodeAnalysis.CSharp")
    from Microsoft.CodeAnalysis import CSharp, IMethodSymbol, MetadataReference

    files = [file for file in tracked(clone) if file.endswith(".cs")]
    compilation = CSharp.CSharpCompilation.Create("all")
    for library in max(root.glob("packs/Microsoft.NETCore.App.Ref/*/ref/*")).glob(
        "*.dll"
    ):
        compilation = compilation.AddReferences(
            [MetadataReference.CreateFromFile(str(library))]
        )
    for file in files:
        text = (clone / file).read_text("utf-8-sig")
        compilation = compilation.AddSyntaxTrees(
            [CSharp.CSharpSyntaxTree.ParseText(text, None, file, None)]
        )
    nodes, edges = {it: it for it in files}, set()
    for tree in compilation.SyntaxTrees:
        model = compilation.GetSemanticModel(tree, False)
        for node in tree.GetRoot().DescendantNodes():
            if not isinstance(node, CSharp.Syntax.SimpleNameSyntax) or node.IsVar:
                continue
            symbol = CSharp.CSharpExtensions.GetSymbolInfo(model, node).Symbol
            kind = str(symbol.Kind) if symbol else ""
            if (
                kind == "NamedType"
                or kind == "Method"
                and IMethodSymbol(symbol).IsExtensionMethod
            ):
                homes = {
                    it.SourceTree.FilePath for it in symbol.Locations if it.IsInSource
                }
                edges |= {(tree.FilePath, home) for home in homes}
                nodes |= {home: min(homes) for home in homes if len(homes) > 1}
    return nodes, {(nodes[a], nodes[b]) for a, b in edges}


def rust(clone: Path) -> tuple[Nodes, Edges]:
    """The modules that each `use` and `mod` names last, as rust-analyzer finds them."""
    items = [
        json.loads(line)
        for line in run(clone, "rust-analyzer", "lsif", ".").splitlines()
    ]
    vertices: dict[int, Any] = {it["id"]: it for it in items}
    links: dict[str, dict[int, list[Any]]] = defaultdict(lambda: defaultdict(list))
    for edge in (it for it in items if it["type"] == "edge"):
        links[edge["label"]][edge["outV"]].append(edge)
    start = f"{clone.as_uri()}/"
    paths = {
        it["id"]: it["uri"].removeprefix(start)
        for it in items
        if it.get("uri", "").startswith(start)
    }
    edges = set()
    for document, file in paths.items():
        # By where each name starts: the file that defines it, and whether it is that whole file.
        defined = {}
        for place in (
            it for edge in links["contains"][document] for it in edge["inVs"]
        ):
            results = (it["inV"] for it in links["next"][place])
            found = (
                it["inV"]
                for result in results
                for it in links["textDocument/definition"][result]
            )
            for item in (it for one in found for it in links["item"][one]):
                is_file = not any(vertices[item["inVs"][0]]["start"].values())
                at = vertices[place]["start"]
                defined[at["line"], at["character"]] = (
                    paths.get(item["document"]),
                    is_file,
                )
        text = (clone / file).read_text()
        for before, last in imported_names(text):
            home, is_file = defined.get(last, (None, False))
            home = home if is_file else defined.get(before, (None, False))[0]
            edges |= {(file, home)} if home else set()
    return {it: it for it in paths.values()}, edges


def imported_names(text: str) -> Iterator[tuple[Place, Place]]:
    """The last two names of each path in a `use` or a `mod`."""
    for statement in re.finditer(
        r"^ *(?:pub\S* )?(?:use|mod) ([^;\n{]+(?:\{[^;]+)?;)", text, re.MULTILINE
    ):
        path, outer = [NOWHERE, NOWHERE], [[NOWHERE, NOWHERE]]
        for token in re.finditer(r" as \w+|[\w*]+|[{},;]", statement[1]):
            at = statement.start(1) + token.start()
            if token[0] == "{":
                outer.append(path.copy())
            elif token[0] in "},;":
                if path != outer[-1]:
                    yield path[-2], path[-1]
                outer = outer[:-1] if token[0] == "}" else outer
                path = outer[-1].copy()
            elif not token[0].startswith(" "):
                path.append((text.count("\n", 0, at), at - text.rfind("\n", 0, at) - 1))

"""The references in manifests, by standard parsers. Each reader gives (line, name, version).

A name of None marks a line that the reader cannot judge.
"""

import re
import tomllib
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import yaml
from lxml import etree
from pip_requirements_parser import RequirementsFile

Reference = tuple[int, str | None, str | None]
References = Iterator[Reference]


def image(line: int, text: str) -> Reference:
    if "$" in text or "{{" in text:
        return line, None, None
    name, _, digest = text.partition("@")
    tag = ""
    if ":" in name.rpartition("/")[2]:
        name, _, tag = name.rpartition(":")
    return line, name, tag + (f"@{digest}" if digest else "")


def fields(node: Any) -> dict[str, Any]:
    if not isinstance(node, yaml.MappingNode):
        return {}
    yaml.constructor.SafeConstructor().flatten_mapping(node)
    return {str(key.value): value for key, value in node.value}


def items(node: Any) -> list[Any]:
    return node.value if isinstance(node, yaml.SequenceNode) else []


def documents(path: Path) -> list[dict[str, Any]]:
    return [fields(it) for it in yaml.compose_all(path.read_bytes(), yaml.CSafeLoader)]


def compose(path: Path) -> References:
    for top in documents(path):
        # The first format has no `services`.
        for service in map(fields, (fields(top.get("services")) or top).values()):
            if (it := service.get("image")) and "build" not in service:
                yield image(it.start_mark.line + 1, it.value)


def containers(parent: dict[str, Any]) -> References:
    for key, value in parent.items():
        if key in {"containers", "initContainers", "ephemeralContainers"}:
            for container in items(value):
                if it := fields(container).get("image"):
                    yield image(it.start_mark.line + 1, str(it.value))
        for child in items(value) or [value]:
            yield from containers(fields(child))


def kubernetes(path: Path) -> References:
    for top in documents(path):
        if {"apiVersion", "kind"} <= top.keys():
            yield from containers(top)


def chart(path: Path) -> References:
    for top in documents(path):
        for it in map(fields, items(top.get("dependencies"))):
            version = it["version"].value if "version" in it else None
            yield it["name"].start_mark.line + 1, it["name"].value, version


def requirements(path: Path) -> References:
    for it in RequirementsFile.from_file(str(path)).requirements:
        name = None if it.link else it.name
        yield it.line_number, name, str(it.specifier or "")


def cargo(path: Path) -> References:
    """tomllib gives no positions, so the line is 0."""
    top = tomllib.loads(path.read_text())
    for parent in top, *top.get("target", {}).values():
        for table in "dependencies", "dev-dependencies", "build-dependencies":
            for key, value in parent.get(table, {}).items():
                it = {"version": value} if isinstance(value, str) else value
                name = it.get("git") or it.get("package", key)
                pins = (it.get(pin) for pin in ("rev", "tag", "branch", "version"))
                yield 0, name, next(filter(None, pins), None)


def xml(path: Path) -> Any:
    root = etree.parse(path, etree.XMLParser(remove_comments=True)).getroot()
    for element in root.iter(etree.Element):
        element.tag = etree.QName(element).localname
    return root


def lineage(path: Path) -> list[Any]:
    """A POM, then the parents that `relativePath` finds."""
    pom = xml(path)
    above = path.parent / pom.findtext("parent/relativePath", "..")
    above = above / "pom.xml" if above.is_dir() else above
    if not above.is_file() or above.samefile(path):
        return [pom]
    is_parent = xml(above).findtext("artifactId") == pom.findtext("parent/artifactId")
    return [pom, *lineage(above)] if is_parent else [pom]


def maven(path: Path) -> References:
    poms = lineage(path)
    values: dict[str, str] = {}
    for pom in reversed(poms):
        values |= {it.tag: it.text or "" for it in pom.findall("properties/*")}
        for key in "groupId", "artifactId", "version":
            inherited = pom.findtext(f"parent/{key}", "")
            values[f"project.parent.{key}"] = inherited
            values[f"project.{key}"] = pom.findtext(key, inherited)

    def expand(text: str) -> str:
        new = re.sub(r"\$\{(.+?)\}", lambda it: values.get(it[1], it[0]), text)
        return text.strip() if new == text else expand(new)

    def name(it: Any) -> str:
        group = it.findtext("groupId", "org.apache.maven.plugins")
        return f"{expand(group)}:{expand(it.findtext('artifactId'))}"

    managed = {
        name(it): it.findtext("version", "")
        for pom in reversed(poms)
        for it in pom.xpath(
            "dependencyManagement/dependencies/* | build/pluginManagement/plugins/*"
        )
    }
    for it in poms[0].xpath(
        "(parent | .//dependency | .//plugin | .//extension)[artifactId]"
    ):
        version = it.findtext("version") or managed.get(name(it), "")
        yield it.find("artifactId").sourceline, name(it), expand(version)


def msbuild(path: Path) -> References:
    """lxml gives the line on which a tag ends, so a tag on several lines disagrees."""
    above = (folder / "Directory.Packages.props" for folder in path.parents)
    nearest = next(filter(Path.is_file, above), None)
    central = {
        it.get("Include", "").lower(): it.get("Version")
        for it in (xml(nearest).iter("PackageVersion") if nearest else ())
    }
    for it in xml(path).iter(
        "PackageReference", "ProjectReference", "DotNetCliToolReference"
    ):
        name = it.get("Include", "")
        own = it.get("VersionOverride") or it.get("Version") or it.findtext("Version")
        version = own or central.get(name.lower()) or ""
        yield it.sourceline, None if "$(" in name + version else name, version

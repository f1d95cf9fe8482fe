"""Holds the bill of materials on standard input against CycloneDX's own schema, and each purl against its parser."""

import json
import sys

from cyclonedx.schema import SchemaVersion
from cyclonedx.validation.json import JsonStrictValidator
from packageurl import PackageURL

text = sys.stdin.read()
error = JsonStrictValidator(SchemaVersion.V1_6).validate_str(text)
assert error is None, error
for component in json.loads(text)["components"]:
    purl = component.get("purl")
    assert purl is None or PackageURL.from_string(purl).to_string() == purl, purl

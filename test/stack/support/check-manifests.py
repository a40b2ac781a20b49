"""Checks the JSON list of manifests on standard input against the schemas of Kubernetes and the Prometheus Operator."""

import json
import pathlib
import sys

import jsonschema
import kubernetes_validate
import yaml

version, definitions = sys.argv[1:]


def closed(schema):
    """A resource's definition allows unknown fields, which the cluster then drops. Here they are errors."""
    for child in [*schema.get("properties", {}).values(), *([schema["items"]] if "items" in schema else [])]:
        closed(child)
    if "properties" in schema:
        schema.setdefault("additionalProperties", False)
    return schema


def check(manifest):
    group = manifest["apiVersion"].split("/")[0]
    if group != "monitoring.coreos.com":
        kubernetes_validate.validate(manifest, version, strict=True)
        return
    path = pathlib.Path(definitions) / f"{group}_{manifest['kind'].lower()}s.yaml"
    [served] = yaml.safe_load(path.read_text())["spec"]["versions"]
    assert manifest["apiVersion"] == f"{group}/{served['name']}"
    # The schema itself is not checked, because some of its patterns are in Go's syntax.
    jsonschema.Draft4Validator(closed(served["schema"]["openAPIV3Schema"])).validate(manifest)


for each in json.load(sys.stdin):
    try:
        check(each)
    except jsonschema.ValidationError as error:
        sys.exit(f"{each['kind']}, at {list(error.path)}: {error.message}")

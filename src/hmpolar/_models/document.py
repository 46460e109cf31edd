"""The text of a model file; docs/formats/model.md specifies it."""

import json
from typing import Any

FORMAT = "hmpolar model"
VERSION = 2
# A model is written in the oldest version that has its kind.
SINCE = {"finite-state": 2}


def document(fields: dict[str, Any]) -> dict[str, Any]:
    """A model's fields, after those that name the format."""
    return {"format": FORMAT, "version": SINCE.get(fields["kind"], 1), **fields}


def document_text(fields: dict[str, Any]) -> str:
    """The `document` as JSON, one matrix row a line."""
    return _json(document(fields), "") + "\n"


def _json(value: Any, indent: str) -> str:
    inner = indent + "  "
    if isinstance(value, dict):
        lines = (f'{inner}"{name}": {_json(each, inner)}' for name, each in value.items())
        return "{\n" + ",\n".join(lines) + f"\n{indent}}}"
    if isinstance(value, list) and isinstance(value[0], list):
        return "[\n" + ",\n".join(inner + json.dumps(row) for row in value) + f"\n{indent}]"
    return json.dumps(value)

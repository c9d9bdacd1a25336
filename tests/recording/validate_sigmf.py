# SPDX-License-Identifier: GPL-3.0-or-later
"""Checks the recordings in a folder against SigMF's schemas, and against their own hashes.

Usage: validate_sigmf.py SCHEMA_FOLDER RUN_FOLDER
"""

import hashlib
import json
import sys
from pathlib import Path
from typing import Any

import jsonschema


def validated(path: Path, schema: Path) -> dict[str, Any]:
    document: dict[str, Any] = json.loads(path.read_bytes())
    jsonschema.validate(document, json.loads(schema.read_bytes()))
    return document


def sha512(path: Path) -> str:
    return hashlib.sha512(path.read_bytes()).hexdigest()


def main(schemas: Path, folder: Path) -> None:
    collection = validated(folder / "run.sigmf-collection", schemas / "collection-schema.json")
    for name, meta_hash in collection["collection"]["core:streams"]:
        meta_path, data_path = folder / f"{name}.sigmf-meta", folder / f"{name}.sigmf-data"
        meta = validated(meta_path, schemas / "sigmf-schema.json")
        assert sha512(meta_path) == meta_hash
        assert sha512(data_path) == meta["global"]["core:sha512"]
        for segments in (meta["captures"], meta["annotations"]):
            starts = [segment["core:sample_start"] for segment in segments]
            assert starts and starts == sorted(starts)
        for note in meta["annotations"]:
            end = note["core:sample_start"] + note["core:sample_count"]
            assert 8 * end <= data_path.stat().st_size
        print(name)


if __name__ == "__main__":
    main(Path(sys.argv[1]), Path(sys.argv[2]))

"""Reads a page's data back, as assets/common/unpack.js does."""

import base64
import gzip
import json
import re

import numpy as np


def page_data(page):
    """`page` is the HTML as bytes. Arrays come back flat."""
    packed = gzip.decompress(base64.b64decode(re.search(rb'id="page-data">([^<]*)', page)[1]))
    end = 4 + int.from_bytes(packed[:4], "little")

    def revive(value):
        if "$numbers" not in value:
            return value
        start, size, rows, step = value["$numbers"]
        planes = np.frombuffer(packed, np.uint8, 4 * size, end + start).reshape(4, size)
        zigzag = (planes.astype(np.int64) << np.array([[0], [8], [16], [24]])).sum(0)
        whole = np.cumsum((zigzag >> 1) ^ -(zigzag & 1)).astype(np.int32)
        return np.where(whole == -(1 << 29), np.nan, whole * step).reshape(-1, max(rows, 1)).T.ravel()

    return json.loads(packed[4:end], object_hook=revive)

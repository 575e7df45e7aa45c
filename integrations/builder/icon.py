"""The dashboard's icon, a bolt on a rounded square, as the PNG that HACS wants."""

import struct
import zlib

import numpy as np

_BOLT = [(18, 5), (9, 18), (15, 18), (14, 27), (23, 14), (17, 14)]
_GREEN, _FINE = np.array([0x12, 0x80, 0x5C]), 3


def icon_png(size: int) -> bytes:
    y, x = (np.indices((size * _FINE,) * 2) + 0.5) * 32 / (size * _FINE)
    square = np.hypot(x - x.clip(8, 24), y - y.clip(8, 24)) <= 8
    bolt = np.zeros_like(square)
    for (x0, y0), (x1, y1) in zip(_BOLT, _BOLT[1:] + _BOLT[:1], strict=True):
        if y0 != y1:
            bolt ^= ((y0 > y) != (y1 > y)) & (x < x0 + (y - y0) * (x1 - x0) / (y1 - y0))
    white, opaque = (mask.reshape(size, _FINE, size, _FINE).mean(axis=(1, 3))[..., None] for mask in (bolt, square))
    pixels = np.concatenate([_GREEN + white * (255 - _GREEN), 255 * opaque], axis=2).round().astype(np.uint8)
    rows = b"".join(b"\0" + row.tobytes() for row in pixels)
    chunks = [b"IHDR" + struct.pack(">2I5B", size, size, 8, 6, 0, 0, 0), b"IDAT" + zlib.compress(rows), b"IEND"]
    framed = (struct.pack(">I", len(chunk) - 4) + chunk + struct.pack(">I", zlib.crc32(chunk)) for chunk in chunks)
    return b"\x89PNG\r\n\x1a\n" + b"".join(framed)

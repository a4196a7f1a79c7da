"""A program that unpacks a LAZ file's points to its standard output. laz.py starts it.

It runs alone, and imports nothing of DatumFit's.
"""

from __future__ import annotations

import os
import sys

READY = b"LAZ!"  # says that this Python can do the work
_LARGEST_CHUNK = 1 << 28  # bytes that are unpacked in one piece, and so in parallel


def main(folder: str, path: str, record: str, numbers: list[str]) -> None:
    """`folder` holds lazrs, and `record` is the file's LASzip record in hexadecimal."""
    sys.path.append(folder)
    import lazrs

    pipe = sys.stdout.buffer
    pipe.write(READY)
    pipe.flush()
    start, count, size, batch = map(int, numbers)
    packing = bytes.fromhex(record)
    if lazrs.LazVlr(packing).item_size() != size:  # in English
        raise ValueError("its header and its compression record give a point two sizes")
    with open(path, "rb") as file:
        file.seek(start)
        try:
            table = lazrs.read_chunk_table(file, lazrs.LazVlr(packing))
        except lazrs.LazrsError:  # old files have none, and can be read from end to end
            table = []
        is_sound = bool(table) and sum(length for _, length in table) < os.path.getsize(path)
        is_parallel = is_sound and max(points for points, _ in table) * size < _LARGEST_CHUNK
        file.seek(start)
        kind = lazrs.ParLasZipDecompressor if is_parallel else lazrs.LasZipDecompressor
        decompressor = kind(file, packing)
        for done in range(0, count, batch):
            points = bytearray(min(batch, count - done) * size)
            decompressor.decompress_many(points)
            pipe.write(points)
    pipe.flush()


if __name__ == "__main__":
    main(sys.argv[1], sys.argv[2], sys.argv[3], sys.argv[4:])

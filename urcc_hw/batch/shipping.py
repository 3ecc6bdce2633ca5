"""A manifest on its way to a worker."""

import functools
import zlib

from urcc_hw.batch.manifest import Manifest
from urcc_hw.batch.manifest_file import manifest_text, parse_manifest
from urcc_hw.core.version import __version__


def pack_manifest(manifest: Manifest) -> bytes:
    """Pack all that a worker needs. It travels with every task, so workers can join at any time."""
    return zlib.compress(f"{__version__}\n{manifest_text(manifest)}".encode())


@functools.lru_cache(maxsize=2)
def unpack_manifest(packed: bytes) -> Manifest:
    release, _, text = zlib.decompress(packed).decode().partition("\n")
    if release != __version__:
        raise RuntimeError(f"a worker has urcc-hw {__version__}; install {release} on all of them")
    return parse_manifest(text)

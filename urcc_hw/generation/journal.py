"""The shot manifest while it is being written, which doubles as the record of what is done."""

from pathlib import Path

from urcc_hw.batch.manifest import FILES_IN_A_FOLDER, Manifest
from urcc_hw.batch.shot_manifest import COLUMNS, Seal
from urcc_hw.batch.storage import FileReader, checksum_of

HEADER = ",".join(COLUMNS) + "\n"


def _is_done(line: bytes, name: str, files: FileReader, file: str) -> bool:
    try:
        checksum = f",{checksum_of(files.read(file))},".encode()
    except OSError:
        return False
    return (
        line.startswith(f"{name},".encode())
        and checksum in line
        and line.endswith(b"\n")
        and line.count(b",") == len(COLUMNS) - 1
    )


def resume_journal(path: Path, manifest: Manifest, whole_shards: bool) -> Seal:
    """Cut the journal after the last row whose file is right, and give the seal of those rows."""
    files, seal, size = FileReader(path.parent), Seal(), len(HEADER)
    kept = Seal(), size
    path.touch()
    with path.open("rb+") as stream:
        if stream.readline() == HEADER.encode():
            for number, line in zip(range(manifest.size), stream, strict=False):
                if not _is_done(line, manifest.id_of(number), files, manifest.file_of(number)):
                    break
                seal.add_line(line.decode())
                size += len(line)
                if not whole_shards or seal.rows % FILES_IN_A_FOLDER == 0:
                    kept = Seal(**vars(seal)), size
        stream.seek(0)
        stream.write(HEADER.encode())
        stream.truncate(kept[1])
    return kept[0]

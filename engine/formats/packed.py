"""Zip files, opened in memory. Nothing is written to disk, so no member can land outside any folder."""

import io
import lzma
import zipfile
import zlib

from engine.findings import CaseError, error

MOST_MEMBERS = 2000
_ZIP_FAULTS = (
    zipfile.BadZipFile,
    zlib.error,
    lzma.LZMAError,
    NotImplementedError,
    RuntimeError,
    EOFError,
    OSError,
    ValueError,
    OverflowError,
)


def check_zip(name: str, content: bytes, most_bytes: int) -> zipfile.ZipFile:
    """The opened zip, if its own directory shows it to be within the limits. A member cannot outgrow its entry."""
    try:
        packed = zipfile.ZipFile(io.BytesIO(content))
    except _ZIP_FAULTS:
        raise CaseError(error("unreadable", "This is no zip file, or it is truncated.", file=name)) from None
    members = packed.infolist()
    if len(members) > MOST_MEMBERS:
        raise CaseError(
            error("too_large", f"It holds {len(members):,} files; the limit is {MOST_MEMBERS:,}.", file=name)
        )
    if (size := sum(member.file_size for member in members)) > most_bytes:
        raise CaseError(
            error(
                "too_large",
                f"It unpacks to {size / 2**20:,.0f} MiB; the limit is {most_bytes / 2**20:,.0f}.",
                file=name,
            )
        )
    for member in members:
        parts = member.filename.replace("\\", "/").split("/")
        if ".." in parts or not parts[0] or ":" in parts[0]:
            raise CaseError(
                error(
                    "unsafe_path", "This member points outside the archive.", file=name, element=member.filename[:200]
                )
            )
        if member.compress_type not in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED):
            raise CaseError(
                error(
                    "unreadable",
                    "Only stored and deflated members can be read.",
                    file=name,
                    element=member.filename[:200],
                )
            )
    return packed


def unpack(name: str, content: bytes, most_bytes: int) -> dict[str, bytes]:
    packed = check_zip(name, content, most_bytes)
    try:
        return {
            member.filename.replace("\\", "/"): packed.open(member).read(member.file_size + 1)
            for member in packed.infolist()
            if not member.is_dir()
        }
    except _ZIP_FAULTS as fault:
        raise CaseError(error("unreadable", f"The zip is damaged or encrypted: {fault}.", file=name)) from None

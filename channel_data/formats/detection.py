"""Tells a file's format from its first bytes, never from its name, and opens it."""

import io
import re
import struct
import zipfile
from contextlib import ExitStack
from pathlib import Path
from typing import IO

from cellfree_base.errors import InvalidInput
from channel_data.archive import Archive
from channel_data.cells import Sheet, split_text
from channel_data.formats import numpy_format, octave_format
from channel_data.formats.text import decode
from channel_data.reading import Reading, parsing

_HDF5 = b"\x89HDF\r\n\x1a\n"
_REFUSED = {
    rb"\x80[\x02-\x05]": f"this is a Python pickle, {numpy_format.PICKLE_REMEDY}",
    rb"Octave-1-[LB]": f"Octave's -binary format is not read. {octave_format.RESAVE}",
    rb"\xd0\xcf\x11\xe0": "this is an .xls or password-protected workbook. Save it as plain .xlsx.",
    rb"CDF\x05": "netCDF's 64-bit data format is not read. Convert it with nccopy -k nc4.",
    rb"\x28\xb5\x2f\xfd|\xfd7zXZ|BZh\d1AY": "it is compressed. Unpack it with zstd, xz or bzip2.",
    rb"PAR1[\x00-\x1f]": "Parquet files are not read. Save the table as CSV.",
    rb"version https://git-lfs": "this is a Git LFS pointer, not the data. Run git lfs pull.",
}


def open_file(
    path: Path, reading: Reading, stack: ExitStack, *, in_memory: bool = False
) -> Archive | Sheet:
    """A file's arrays or its cells. Arrays can be loaded until `stack` closes."""
    stream: IO[bytes] = stack.enter_context(path.open("rb"))
    if in_memory or not path.is_file():
        with stream as file:
            stream = _buffered(file, reading)
    if _head(stream).startswith(b"\x1f\x8b"):
        import gzip

        with parsing("the gzip file"), gzip.GzipFile(fileobj=stream) as unpacked:
            stream = _buffered(unpacked, reading)
    head, size = _head(stream), stream.seek(0, io.SEEK_END)
    stream.seek(0)
    if not size:
        raise InvalidInput("the file is empty.")
    for signature, cause in _REFUSED.items():
        if re.match(signature, head):
            raise InvalidInput(cause)
    if head.startswith(b"\x93NUMPY"):
        return numpy_format.read_npy(stream, size, reading)
    if head.startswith((b"PK\x03\x04", b"PK\x05\x06")):
        return _open_zip(stream, reading, stack)
    if head.startswith(b"MATLAB 7.3") or any(head.startswith(_HDF5, at) for at in (0, 512, 1024)):
        from channel_data.formats.hdf5_format import read_hdf5

        return read_hdf5(stream, reading, stack)
    if head.startswith((b"CDF\1", b"CDF\2")):
        from channel_data.formats.netcdf_format import read_netcdf

        return read_netcdf(stream, size, reading)
    version_5 = head.startswith(b"MATLAB 5.0") or head[124:128] in (b"\0\1IM", b"\1\0MI")
    if version_5 or _is_mat_4(head):
        from channel_data.formats.matlab_format import read_mat

        return read_mat(stream, size, reading, version_4=not version_5)
    reading.unpack(size)
    if octave_format.SIGNATURE.search(head):
        return octave_format.read_octave_text(stream.read(), reading)
    return split_text(decode(stream.read(), reading), reading)


def _head(stream: IO[bytes]) -> bytes:
    stream.seek(0)
    head = stream.read(2048)
    stream.seek(0)
    return head


def _buffered(stream: io.BufferedIOBase | IO[bytes], reading: Reading) -> io.BytesIO:
    """All of a stream whose length is not known beforehand."""
    buffer = io.BytesIO()
    while chunk := stream.read(2**20):
        reading.check_size(buffer.tell() + len(chunk))
        buffer.write(chunk)
    return buffer


def _is_mat_4(head: bytes) -> bool:
    """Version 4 has no signature: it starts with a type code, a shape, a flag and a name."""
    for order in "<>" if len(head) > 20 else "":
        code, _, _, is_complex, name_length = struct.unpack_from(f"{order}5I", head)
        if code % 1000 < 53 and code < 2000 and is_complex < 2 and 1 < name_length < 65:
            return True
    return False


def _open_zip(stream: IO[bytes], reading: Reading, stack: ExitStack) -> Archive | Sheet:
    with parsing("the .npz or .xlsx file"):
        archive = stack.enter_context(zipfile.ZipFile(stream))
    reading.check_size(sum(member.file_size for member in archive.infolist()))
    names = archive.namelist()
    if "xl/workbook.xml" in names:
        from channel_data.formats.workbook import read_workbook

        return read_workbook(stream, reading)
    if any(name.endswith(".pkl") for name in names):
        raise InvalidInput(f"this is a PyTorch or other pickle, {numpy_format.PICKLE_REMEDY}")
    if names and not any(name.endswith(".npy") for name in names):
        raise InvalidInput(
            "this zip archive is neither .npz nor .xlsx. Unpack it, or save it as .xlsx or CSV."
        )
    return numpy_format.read_npz(archive, reading)

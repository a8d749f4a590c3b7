"""Files that are not text: what each is called, and how to convert one that we do not read."""

from pathlib import Path

from mmw_gym.support._errors import InputError

NPY, MAT = b"\x93NUMPY", b"MATLAB 5.0 MAT"
START_BYTES = 4096
_HDF5 = b"\x89HDF\r\n\x1a\n"
_PICKLE = "a pickle, which can run code and is never opened. Export a CSV, or use numpy.savez"
_ARCHIVES = {
    b"7z\xbc\xaf\x27\x1c": "a 7z archive",
    b"Rar!\x1a\x07": "a RAR archive",
    b"\xfd7zXZ\x00": "packed with xz",
    b"\x28\xb5\x2f\xfd": "packed with Zstandard",
    **{b"BZh%d1AY&SY" % level: "packed with bzip2" for level in range(1, 10)},
}
_NEVER_READ = {
    b"MATLAB 7.3 MAT": (
        "a MATLAB 7.3 file, which is HDF5 and is not read. In MATLAB, load it and save it again "
        "with save(name, '-v7'), or export a table with writetable"
    ),
    _HDF5: (
        "an HDF5 file, which is not read. Convert its datasets with h5py: f = h5py.File(path); "
        "numpy.savez('converted.npz', **{name: f[name][()] for name in f})"
    ),
    **dict.fromkeys(
        (b"CDF\x01", b"CDF\x02", b"CDF\x05"),
        "a netCDF file, which is not read. Open it with xarray, and save it with numpy.savez",
    ),
    **dict.fromkeys(
        (b"ARROW1\0", b"FEA1\0"),
        "a Feather file, which is not read. Convert it: pandas.read_feather(path).to_parquet(name)",
    ),
    b"SQLite format 3\0": "an SQLite database, which is not read. Export its table as CSV",
    b"#ROSBAG V": "a ROS bag, which is not read. Export its topic as CSV",
    b"\xd0\xcf\x11\xe0": "a workbook. Save the sheet as CSV",
    b"%PDF-": "a PDF document. Give the table as CSV",
    **dict.fromkeys((b"\x89PNG", b"\xff\xd8\xff"), "a picture. Give the numbers as CSV"),
    **{magic: f"{kind}, which is not read. Unpack it first" for magic, kind in _ARCHIVES.items()},
    **{bytes([0x80, protocol]): _PICKLE for protocol in range(2, 6)},
}
_READ_AS_ARRAYS = {
    b"PK\x03\x04": "a zip archive or a workbook. Unpack it, or save the sheet as CSV",
    b"PAR1\x15": "a Parquet file. Give it unpacked, or export it as CSV",
    MAT: "a MATLAB file, where a table is needed. Export it with writetable",
    NPY: "a NumPy array, where a table is needed. Save named columns with numpy.savez",
}


def file_start(path: Path) -> bytes:
    """Enough of a file to tell its format."""
    with path.open("rb") as stream:
        return stream.read(START_BYTES)


def refuse_unread_format(path: Path, start: bytes) -> None:
    """Name a format that no reader of ours takes, if the file starts as one does."""
    _refuse(path, start, _NEVER_READ)
    if _HDF5 in (start[512:520], start[1024:1032], start[2048:2056]):  # after a user's block
        raise InputError(f"{path} is {_NEVER_READ[_HDF5]}.")
    if start[257:263] in (b"ustar\0", b"ustar ") and b"\0" in start[:257]:
        raise InputError(f"{path} is a tar archive, which is not read. Unpack it first.")
    if start.startswith(b"PK\x03\x04") and b"data.pkl" in start[:256]:
        raise InputError(f"{path} is a PyTorch file: {_PICKLE}.")
    # Level 4 has no signature, but starts with a small number that codes the type.
    if path.suffix.lower() == ".mat" and start[1:4] == b"\0\0\0":
        raise InputError(
            f"{path} is a MATLAB 4 file, which is not read. Save it again with save(name, '-v7')."
        )


def require_text(path: Path, start: bytes) -> None:
    refuse_unread_format(path, start)
    _refuse(path, start, _READ_AS_ARRAYS)


def _refuse(path: Path, start: bytes, kinds: dict[bytes, str]) -> None:
    for magic, kind in kinds.items():
        if start.startswith(magic):
            raise InputError(f"{path} is {kind}.")

"""Where a store keeps its files, and the choice between a disk and S3."""

from pathlib import Path

from models_store.errors import UnavailableError
from models_store.files.disk import Folder
from models_store.files.interface import Files


def open_files(location: str, look_up_seconds: float | None = None) -> Files:
    """Open the backend for a store's location: S3 for an s3:// URL, and otherwise a folder."""
    if location.startswith("s3://"):
        from models_store.files.s3 import Bucket

        return Bucket(location, look_up_seconds)
    if "://" in location:
        raise UnavailableError("SPARSEFUSE_STORE must be a folder or s3://bucket/prefix")
    try:
        return Folder(Path(location).expanduser())
    except RuntimeError:
        raise UnavailableError("SPARSEFUSE_STORE starts with a ~ that names no home folder") from None

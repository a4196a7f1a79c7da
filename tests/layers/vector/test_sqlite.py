import sqlite3
from contextlib import closing
from pathlib import PureWindowsPath

from datumfit.layers.vector.sqlite import _uri


def test_a_file_on_a_windows_share_gets_a_uri_that_sqlite_opens(tmp_path):
    """On Linux, //tmp/job is /tmp/job, so the share's first name stands in for its server."""
    file = tmp_path / "job ü#1.gpkg"
    with closing(sqlite3.connect(_uri(PureWindowsPath(f"/{file}")), uri=True)) as database:
        database.execute("CREATE TABLE points (id)")
    assert list(tmp_path.iterdir()) == [file]

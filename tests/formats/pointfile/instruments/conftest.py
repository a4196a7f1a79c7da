import pytest

from datumfit.formats.pointfile.instruments.detect import read_instrument


@pytest.fixture(scope="session")
def read(tmp_path_factory):
    """Read text or bytes, from a file whose name says nothing."""
    folder = tmp_path_factory.mktemp("instruments")

    def read(content, name="points.txt", **options):
        path = folder / name
        path.write_bytes(content if isinstance(content, bytes) else content.encode())
        return read_instrument(path, **options)

    return read

import gc
import os
import runpy
import shutil
from pathlib import Path

import pytest
from hypothesis import settings

os.environ.setdefault("QT_QPA_PLATFORM", "offscreen")
# The tests run side by side, where idle threads would only spin.
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
runpy.run_path(str(Path(__file__).parent.parent / "tools" / "checkout.py"))["link_checkout"]()

settings.register_profile("seeded", derandomize=True, deadline=None, database=None, max_examples=60)
settings.load_profile("seeded")


def pytest_report_header():
    import numpy
    from qgis.PyQt.QtCore import QT_VERSION_STR

    from datumfit.layers.versions import software_versions

    return ", ".join([*software_versions(), f"Qt {QT_VERSION_STR}", f"numpy {numpy.__version__}"])


@pytest.fixture(scope="session")
def shared_data():
    """The folder of public data sets beside the checkout."""
    folder = Path(__file__).resolve().parents[2] / "shared" / "data"
    if not folder.is_dir():
        pytest.skip("the public data sets are not in ../shared/data")
    return folder


@pytest.fixture(scope="session")
def provider(qgis_app, qgis_processing):
    """DatumFit's Processing provider, registered."""
    from datumfit.algorithms.provider import Provider

    registered = Provider()
    qgis_app.processingRegistry().addProvider(registered)
    return registered


@pytest.fixture(scope="session", autouse=True)
def no_layer_outlives_qgis(qgis_app):
    """QGIS keeps a failed algorithm's traceback, and a layer in it would crash the exit."""
    from qgis.core import QgsMapLayer
    from qgis.PyQt import sip

    yield
    for found in gc.get_objects():
        if (
            issubclass(type(found), QgsMapLayer)
            and not sip.isdeleted(found)
            and sip.ispyowned(found)
        ):
            sip.delete(found)


@pytest.fixture(scope="session", autouse=True)
def user_database(qgis_app):
    """Newer pytest-qgis leaves the profile's database, which holds custom CRSs, empty."""
    path = Path(qgis_app.qgisUserDatabaseFilePath())
    if not path.exists() or not path.stat().st_size:
        shutil.copyfile(qgis_app.qgisMasterDatabaseFilePath(), path)


@pytest.fixture(autouse=True)
def english_afterwards():
    """The plugin and the command set the language for the whole process."""
    from datumfit.i18n import use_language

    yield
    use_language("en")

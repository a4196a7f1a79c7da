import pytest

from datumfit.i18n import LANGUAGES, use_language


@pytest.fixture(params=LANGUAGES[1:])
def code(request):
    """Each language but English, in use."""
    use_language(request.param)
    return request.param

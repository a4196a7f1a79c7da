"""The garbage collector is left as it was found."""

import gc

import pytest

from datumfit.formats.uncollected import uncollected


def test_it_runs_again_after_the_outermost_pause_fails():
    with pytest.raises(KeyError), uncollected():
        with uncollected():
            pass
        assert not gc.isenabled()
        raise KeyError
    assert gc.isenabled()

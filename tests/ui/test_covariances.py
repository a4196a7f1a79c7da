import numpy as np
import pytest

from datumfit.solver import fit
from datumfit.ui.setup.choices import View, setup_of
from datumfit.ui.setup.evaluation import evaluate
from support.dialog import choose
from support.jobs import SITE
from support.layers import point_layer

RANDOM = np.random.default_rng(2)
ROOTS = RANDOM.normal(0, 0.01, (5, 3, 3))
COVARIANCE = ROOTS @ ROOTS.transpose(0, 2, 1) + 1e-5 * np.eye(3)
TARGET = SITE + RANDOM.normal(100, 0.01, SITE.shape)
EXPECTED = fit(SITE, TARGET, target_covariance=COVARIANCE).sigma0


def target(names):
    terms = (COVARIANCE[:, i, j] for i, j in zip(*np.triu_indices(3)))
    return point_layer(TARGET, **dict(zip(names, terms)))


@pytest.fixture(autouse=True)
def similarity(blank):
    blank.options.model_box.set_value("similarity")


def solved(dialog):
    dialog.session.refit()
    return dialog.session.outcome.solution


def test_fields_with_telling_names_are_taken_and_survive_reopening(blank):
    names = ["cov_ee", "cov_en", "cov_eu", "cov_nn", "cov_nu", "cov_uu"]
    choose(blank, point_layer(SITE), target(names))
    parameters = solved(blank).parameters
    assert blank.target.covariance.fields_box.checkedItems() == names
    again = evaluate(setup_of(parameters, View())).solution
    assert parameters.sigma0 == again.fit.sigma0 == pytest.approx(EXPECTED)


def test_other_fields_are_ticked(blank):
    choose(blank, point_layer(SITE), target("abcdef"))
    blank.target.covariance.fields_box.setCheckedItems(list("abcdef"))
    assert solved(blank).fit.sigma0 == pytest.approx(EXPECTED)
    blank.session.undo()
    assert len(blank.target.covariance.fields_box.checkedItems()) < 6

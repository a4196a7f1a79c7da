"""The export dialog with a form that is a file."""

import pytest

from datumfit.formats.parameter_file import read_parameters
from datumfit.ui.export_dialog import ExportDialog
from support.dialog import answering, file_named
from support.geodesy import cct
from support.jobs import SITE, shift


def test_a_grid_is_saved_and_then_has_its_pipeline(provider, tmp_path):
    dialog = ExportDialog(read_parameters(shift((10, 20, 30))), None, "tinshift")
    assert not dialog.copy_button.isEnabled() and "between the nodes" in dialog.verdict.text()
    answering(file_named(tmp_path / "site"))
    dialog.save_button.click()
    assert "site.json" in dialog.text.toPlainText() and dialog.copy_button.isEnabled()
    assert cct(dialog.text.toPlainText(), SITE) - SITE == pytest.approx(0 * SITE + (10, 20, 30))
    dialog.format_box.setCurrentIndex(dialog.format_box.findData("ntv2"))
    assert not dialog.save_button.isEnabled() and "need a CRS" in dialog.verdict.text()

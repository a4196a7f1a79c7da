"""The command's help follows its language."""

import pytest

from datumfit.cli import main


@pytest.mark.parametrize("command", [[], ["fit"], ["apply"], ["export"]])
def test_the_flag_and_the_variable_give_one_translated_help(code, command, monkeypatch, capsys):
    def printed(*flags):
        with pytest.raises(SystemExit) as end:
            main([*command, "--help", *flags])
        assert end.value.code == 0
        return capsys.readouterr().out

    english, translated = printed(), printed("--language", code)
    monkeypatch.setenv("DATUMFIT_LANGUAGE", code)
    assert printed() == translated and printed("--language", "en") == english
    assert translated != english

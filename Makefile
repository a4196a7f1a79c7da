# Debian's QGIS serves the system's Python, which need not be the first on PATH.
SYSTEM_PYTHON ?= /usr/bin/python3
# The shell works this out late, since that Python may only just have been installed.
VENV = .venv/py$$($(SYSTEM_PYTHON) -c 'import sys; print("%d.%d" % sys.version_info[:2])')
PYTHON = $(VENV)/bin/python

.PHONY: demo test lint zip run tables qgis tools

demo: qgis
	@QT_QPA_PLATFORM=offscreen $(SYSTEM_PYTHON) tools/checkout.py tools/demo.py

test: tools
	@$(PYTHON) -m pytest

lint: tools
	@$(PYTHON) -m ruff check .
	@$(PYTHON) -m ruff format --check .
	@folder=$$(mktemp -d) && ln -s "$$PWD" "$$folder/datumfit" && \
		MYPYPATH=$$folder $(PYTHON) -m mypy -p datumfit; status=$$?; rm -r "$$folder"; exit $$status

zip:
	@python3 tools/build_zip.py dist

run: qgis
	PATH=/usr/bin:$$PATH $(SYSTEM_PYTHON) tools/checkout.py tools/run_qgis.py

tables: qgis
	$(SYSTEM_PYTHON) tools/checkout.py tools/paper_tables.py docs/paper-tables.md

qgis:
	@tools/install-packages qgis python3-qgis python3-gdal python3-numpy

tools: qgis
	@tools/install-packages python3-venv gdal-bin proj-bin git xvfb xauth fonts-dejavu-core
	@tools/install-venv $(SYSTEM_PYTHON) $(VENV)

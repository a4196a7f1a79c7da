# Debian's QGIS serves the system's Python, which need not be the first on PATH.
SYSTEM_PYTHON ?= /usr/bin/python3
# The shell works this out late, since that Python may only just have been installed.
VENV = .venv/py$$($(SYSTEM_PYTHON) -c 'import sys; print("%d.%d" % sys.version_info[:2])')
PYTHON = $(VENV)/bin/python

.PHONY: demo test test-long lint bench screenshots zip run tables translations qgis tools

demo: qgis
	@QT_QPA_PLATFORM=offscreen $(SYSTEM_PYTHON) tools/checkout.py tools/demo.py

# worksteal hands out neighbouring tests together, so that they share their set-up.
test: tools
	@$(PYTHON) -m pytest -n auto --dist=worksteal -m "not long"

test-long: tools
	@$(PYTHON) -m pytest -n auto --dist=worksteal -m long

lint: tools
	@$(PYTHON) -m ruff check .
	@$(PYTHON) -m ruff format --check .
	@folder=$$(mktemp -d) && ln -s "$$PWD" "$$folder/datumfit" && \
		MYPYPATH=$$folder $(PYTHON) -m mypy -p datumfit; status=$$?; rm -r "$$folder"; exit $$status

bench: tools
	@tools/install-packages python3-skimage
	@QT_QPA_PLATFORM=offscreen $(PYTHON) tools/checkout.py benchmarks/run.py $(ONLY)

screenshots: tools
	@tools/install-packages python3-pil
	rm -rf build/qgis
	DATUMFIT_OUT=$$PWD/docs/images DATUMFIT_EXAMPLES=$$PWD/examples PATH=/usr/bin:$$PATH \
		PYTHONPATH=$$(echo $$PWD/$(VENV)/lib/python*/site-packages) \
		xvfb-run -a -s "-screen 0 1366x768x24" $(SYSTEM_PYTHON) tools/checkout.py tools/run_qgis.py \
		--nologo --noversioncheck --code tools/screenshots.py

zip:
	@python3 tools/build_zip.py dist

run: qgis
	PATH=/usr/bin:$$PATH $(SYSTEM_PYTHON) tools/checkout.py tools/run_qgis.py

tables: qgis
	$(SYSTEM_PYTHON) tools/checkout.py tools/paper_tables.py docs/paper-tables.md

translations: tools
	@$(PYTHON) tools/translations.py $(NEW)

qgis:
	@tools/install-packages qgis python3-qgis python3-gdal python3-numpy

tools: qgis
	@tools/install-packages python3-venv python3-pyproj gdal-bin proj-bin git xvfb xauth fonts-dejavu-core
	@tools/install-packages postgresql postgresql-postgis postgresql-postgis-scripts poppler-utils
	@tools/install-venv $(SYSTEM_PYTHON) $(VENV)

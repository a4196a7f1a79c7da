"""The files of survey instruments and controllers. docs/instruments.md describes them."""

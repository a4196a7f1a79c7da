"""Which registered CRS some coordinates are in. docs/identify.md gives the rules."""

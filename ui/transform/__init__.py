"""The dialog's step that moves data."""

"""What the user has chosen in the dialog, and what that gives."""

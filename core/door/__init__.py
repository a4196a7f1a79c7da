"""The one way in: an account of some coordinates, held against a transformation or a fit.

`data.route_for` takes data to be moved, and `control.admit` control. docs/frames.md has the rules.
"""

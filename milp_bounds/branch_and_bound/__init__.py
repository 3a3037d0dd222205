"""Bound tightening and spatial branch and bound on the linear relaxation."""

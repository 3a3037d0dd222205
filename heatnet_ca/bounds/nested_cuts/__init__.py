"""Bound a network with many plants by cuts that pass from the leaves of its core to a root.

docs/nested-cuts.md has the argument for each step. Only `model` can be imported without loading numba.
"""

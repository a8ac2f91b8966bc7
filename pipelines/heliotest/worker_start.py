"""Imported once by the fork server, so that every worker of a run starts with the libraries."""

from importlib import import_module

from heliotest import tuning

tuning.own_process()
tuning.import_lmfit_lean()
for module in ("heliotest.runner", "heliotest.in_process", "heliotest.analysis.evaluation"):
    import_module(module)

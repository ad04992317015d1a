"""Written by `slewgen generate`. Do not edit anything here: change `derive/`, and regenerate.

There is a module for the dynamics, for the regressors and for each built-in law. Each has one
function, `evaluate`.
"""

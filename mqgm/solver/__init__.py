"""Solvers for penalised multiple quantile regression."""

"""Detailed balance: round every loop of a scheme, the rates multiply to the same both ways."""

from __future__ import annotations

from collections.abc import Collection

import numpy as np

from sdmc._support.arrays import Floats
from sdmc._support.errors import InputError
from sdmc.models.scheme import Scheme, numbered_moves

IMBALANCE = 0.01  # of a loop of fixed rates: what rounding each to three digits can leave


def loop_conditions(scheme: Scheme) -> Floats:
    """A row c for each independent loop, such that balance is c · log rates = 0."""
    from scipy import linalg

    moves = numbered_moves(scheme)
    for name, (old, new) in zip(scheme.moves, moves, strict=True):
        if (new, old) not in moves:
            raise InputError(
                f"Detailed balance needs a reverse for every move, and {name} has none."
            )
    links = [(old, new) for old, new in moves if old < new]
    states, rates = np.eye(len(scheme.states)), np.eye(len(moves))
    incidence = np.array([states[new] - states[old] for old, new in links])
    ratios = np.array([rates[moves.index(link)] - rates[moves.index(link[::-1])] for link in links])
    return np.asarray(linalg.null_space(incidence.T).T @ ratios)


def balanced(scheme: Scheme, log_rates: Floats, fixed: Collection[str]) -> tuple[Floats, Floats]:
    """The nearest log rates in balance, and the matrix that maps changes of them to changes of all.

    A rate that is fixed, or that follows from the others, has a column of zeros.
    """
    from scipy import linalg

    free = np.array([move not in fixed for move in scheme.moves])
    conditions, follows = loop_conditions(scheme), np.diag(free.astype(float))
    if len(conditions) == 0:
        return log_rates, follows
    on_free = conditions * free
    nearest = log_rates - linalg.pinv(on_free, atol=1e-9) @ conditions @ log_rates
    if np.abs(conditions @ nearest).max() > IMBALANCE:
        raise InputError(
            "The fixed rates break detailed balance round a loop. Free one of them, or change it."
        )
    order = linalg.qr(on_free, mode="r", pivoting=True)[1]
    dependent = order[: np.linalg.matrix_rank(on_free, tol=1e-9)]
    if len(dependent):
        follows[dependent] = -linalg.pinv(on_free[:, dependent]) @ on_free
        follows[:, dependent] = 0
    return nearest, follows.round(9)

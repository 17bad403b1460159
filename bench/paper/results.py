"""Reads the arrays that the studies saved."""

from __future__ import annotations

import numpy as np

Results = dict[str, np.ndarray]

TRUE_INDEX = {"positive": 1, "independent": 0, "negative": -1}
MODELS = ("SDMC", "VND", "Chung–Kennedy")
PROCEDURES = ("SCoT", "Holm", "Benjamini–Hochberg")
LENGTHS = (50, 100, 1000)
SHOWN = {"λ0": 0, "λ1": 1, "μ1": 2, "μ2": 3, "σ0": 6}  # the parameters of the paper's QQ plots


def standardised(results: Results, n: int) -> np.ndarray:
    """A column for each shown parameter: its error, in asymptotic standard errors."""
    errors = results[f"normality/{n}/estimates"] - results["normality/truth"]
    return (np.sqrt(n) * errors / results["normality/errors"])[:, list(SHOWN.values())]


def by_interval(results: Results, scenario: str, quantity: str) -> np.ndarray:
    """The axes are δ, the repetition, and those of the quantity."""
    return np.array([results[f"{scenario}/{e}/{quantity}"] for e in results["exponents"]])


def indices_from_tests(results: Results, scenario: str) -> np.ndarray:
    """By δ, repetition and procedure."""
    return by_interval(results, scenario, "signs").mean(axis=-1)


def rejection_rates(results: Results, scenario: str) -> np.ndarray:
    """By δ and procedure: the family-wise error if independent, else the true positive rate."""
    rejected = by_interval(results, scenario, "signs") != 0
    return (rejected.any(-1) if scenario == "independent" else rejected.mean(-1)).mean(axis=1)

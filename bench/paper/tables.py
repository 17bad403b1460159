"""The studies' results as Markdown tables, with the paper's own figures where it prints them."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np
from scipy import stats

from paper import results as saved
from paper.results import Results
from sdmc.models.pairs import pair_names
from study import markdown

# Statistics in the order of `pair_names`, first critical values at 1%, 5% and 10%, and the index.
PUBLISHED = {
    "ryr2_1": ((-47.71, -20.63, -1.12, -26.30, -1.94, 0.25), (3.063, 2.532, 2.266), -1 / 2),
    "ryr2_2": ((-40.21, -18.81, 1.60, -32.03, -4.74, -1.26), (3.073, 2.539, 2.272), -2 / 3),
    "gramicidin": (
        (
            *(1.27, 0.72, 1.45, 0.97, -0.00, 1.29, 0.93, 1.27, 0.93, 0.62),
            *(0.09, 0.88, -0.79, -0.70, 0.75, -0.82, -0.71, -1.13, -0.83, -0.36),
        ),
        (3.381, 2.859, 2.594),
        0,
    ),
}


def spread(values: np.ndarray, digits: int = 2) -> str:
    """The median, with the quartiles."""
    if len(values) == 0:
        return "-"
    low, middle, high = np.round(np.quantile(values, [0.25, 0.5, 0.75]), digits) + 0.0
    return f"{middle:.{digits}f} ({low:.{digits}f}, {high:.{digits}f})"


def interval_headers(results: Results) -> list[str]:
    return [f"δ = 1/{2**exponent}" for exponent in results["exponents"]]


def normality(results: Results) -> str:
    rows = []
    for n in saved.LENGTHS:
        columns = saved.standardised(results, n).T
        rows.append([n, *(f"{stats.kstest(column, 'norm').statistic:.3f}" for column in columns)])
    return markdown("Kolmogorov distance from the standard normal", ["n", *saved.SHOWN], rows)


def indices(results: Results, title: str, names: Sequence[str], values: dict) -> str:
    rows = [
        [scenario, name, *map(spread, values[scenario][..., column])]
        for scenario in saved.TRUE_INDEX
        for column, name in enumerate(names)
    ]
    return markdown(f"{title}: median (quartiles)", ["", "", *interval_headers(results)], rows)


def rejections(results: Results) -> str:
    rows = [
        [scenario, name, *(f"{rate:.1%}" for rate in rates)]
        for scenario in ("independent", "positive", "negative")
        for name, rates in zip(
            saved.PROCEDURES, saved.rejection_rates(results, scenario).T, strict=True
        )
    ]
    title = "Family-wise error if independent, and otherwise the true positive rate"
    return markdown(title, ["", "", *interval_headers(results)], rows)


def pairs_found(results: Results) -> str:
    rows = []
    for scenario in ("positive", "negative"):
        right = saved.by_interval(results, scenario, "signs")[:, :, 0] == saved.TRUE_INDEX[scenario]
        shares = [*right.mean(axis=(0, 1)), right.any(axis=-1).mean()]
        rows.append([scenario, *(f"{share:.0%}" for share in shares)])
    headers = ["", *map(", ".join, pair_names(3)), "Any"]
    return markdown("Pairs that SCoT rejects with the right sign, over all δ", headers, rows)


def data_set(results: Results, name: str, n_channels: int) -> str:
    statistics, critical_values, index = PUBLISHED[name]
    ours = {key: results[f"{name}/{key}"] for key in ("statistics", "tested", "critical_values")}
    signs, tested = results[f"{name}/signs"], ours["tested"]
    rows = [
        [
            ", ".join(pair),
            f"{statistics[i]:.2f}",
            spread(ours["statistics"][tested[:, i], i]),
            f"{tested[:, i].mean():.0%}",
            f"{np.mean(signs[:, 1, i] != 0):.0%}",
        ]
        for i, pair in enumerate(pair_names(n_channels))
    ]
    for i, alpha in enumerate(("1%", "5%", "10%")):
        first = spread(ours["critical_values"][tested.any(axis=1), i], 3)
        rows.append([f"First critical value at {alpha}", critical_values[i], first, "", ""])
    rejecting = f"{signs[:, 1].any(axis=-1).mean():.0%}"
    rows.append(["Index at 5%", f"{index:.2f}", spread(signs[:, 1].mean(axis=-1)), "", rejecting])
    title = f"{name}: {len(signs)} simulated recordings"
    for criterion in ("aic", "bic") if f"{name}/selection/aic" in results else ():
        title += f"; {criterion.upper()} chose {results[f'{name}/selection/{criterion}'].tolist()}"
    return markdown(title, ["", "Paper", "Simulated", "Tested", "Rejected at 5%"], rows)


def bookkeeping(results: Results) -> str:
    rows = []
    for key in results:
        study = key.removesuffix("/converged")
        if study != key:
            unvisited = int((~results[f"{study}/complete"]).sum())
            rows.append([study, len(results[key]), unvisited, (~results[key]).sum(axis=0)])
    headers = ["Study", "Recordings", "With a level unvisited", "Not converged (SDMC, VND, CK)"]
    cpu = sum(values.sum() for key, values in results.items() if key.endswith("/cpu_seconds"))
    title = f"{cpu / 60:.1f} minutes of CPU, {results['wall_seconds'] / 60:.1f} by the clock"
    return markdown(f"{title}. No recording is left out.", headers, rows)


def all_tables(results: Results) -> str:
    measures = {s: saved.by_interval(results, s, "measures") for s in saved.TRUE_INDEX}
    from_tests = {s: saved.indices_from_tests(results, s) for s in saved.TRUE_INDEX}
    return "\n\n".join(
        [
            normality(results),
            indices(results, "Empirical index, or coupling factor", saved.MODELS, measures),
            rejections(results),
            indices(results, "Test-based index", saved.PROCEDURES, from_tests),
            pairs_found(results),
            data_set(results, "ryr2_1", 3),
            data_set(results, "ryr2_2", 3),
            data_set(results, "gramicidin", 5),
            bookkeeping(results),
        ]
    )

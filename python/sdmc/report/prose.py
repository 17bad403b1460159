"""The page's own words: what a verdict means, the captions, and the methods paragraph."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import asdict
from pathlib import PurePath

from sdmc.analysis.findings import Step
from sdmc.analysis.result import Analysis
from sdmc.data.recording import Recording

_NOT_A_MECHANISM = (
    "The test does not see why: contact between channels and a shared local messenger look alike."
)
MEANINGS = {
    "positive": _NOT_A_MECHANISM,
    "negative": _NOT_A_MECHANISM,
    "mixed": _NOT_A_MECHANISM,
    "no_evidence": "A weak interaction may have gone unnoticed. The table of effects shows how "
    "far the rates could differ.",
    "inconclusive": "This says nothing for or against cooperativity. Do not report it as "
    "independence.",
}
_COUPLING = "Each other open channel multiplies a channel's odds of being open by the coupling."

CAPTIONS = {
    "raw": (
        "Before correction.",
        "The samples as recorded, with the closed level that was fitted to them.",
    ),
    "trace": (
        "The whole recording.",
        "The current after any correction, and the likeliest number of open channels where steps "
        "were found. Each column shows its full range, so brief events stay visible.",
    ),
    "close_up": (
        "Close-up.",
        "The events in the middle of the recording. The idealised path should follow the steps "
        "that you can see.",
    ),
    "amplitudes": (
        "All-points histogram.",
        "Each level should sit on a peak. Filtering adds samples between the peaks.",
    ),
    "rates": (
        "Rates, with 95% intervals.",
        "Both lines are flat for identical, independent channels. Opening that rises, or closing "
        "that falls, points to positive cooperativity. Undetermined rates are left out.",
    ),
    "occupancy": (
        "Time at each level.",
        "Identical, independent channels follow the binomial. Unequal channels depart from it "
        "too, so this alone is no test.",
    ),
    "dwell_times": (
        "Dwell times.",
        "Points are idealised events and lines the model. Idealisation misses the briefest "
        "events. A second hump suggests a state that the model lacks.",
    ),
    "scheme": (
        "One channel's scheme.",
        "Rates are per second, and open states are filled. A red move is multiplied by its factor "
        "for each other open channel. A question mark follows what the data do not determine. "
        "Other schemes may fit as well.",
    ),
    "criteria": (
        "Number of channels.",
        "Lower is better. Filtering and drift can make both criteria prefer too many channels.",
    ),
}
_FOR_LISTS = {
    "trace": "The list's levels, without the dwells that are briefer than the dead time.",
    "close_up": "The events in the middle of the list.",
    "dwell_times": "Points are the list's dwells. Lines are a simulation of the fitted scheme "
    "with the same dead time.",
}
_WITH_A_SCHEME = {
    "amplitudes": "The line is a simulation of the fitted scheme, through the same filter. Where "
    "few slow events set the heights of the peaks, those may differ by chance.",
    "dwell_times": "Points are idealised events. Lines are a simulation of the fitted scheme, "
    "filtered and idealised alike, so they miss the same brief events.",
}
_AFTER_A_STIMULUS = {
    "rates": "Averages over the stimulus. Starting together can tilt both lines even for "
    "independent channels, which the tests allow for.",
}

_PAPER = "Requadt and Li, “Inferring Cooperativity From Pooled Measurements”"


def source_name(recording: Recording) -> str:
    return PurePath(recording.source).name or recording.signal or "Unnamed data"


def caption(result: Analysis, name: str) -> tuple[str, str]:
    """A figure's title, and how to read it."""
    title, usual = CAPTIONS[name]
    if result.dead_time is not None and name in _FOR_LISTS:
        return title, _FOR_LISTS[name]
    if result.fit is None:
        return title, "The samples after any correction. No levels were found in them."
    special = (_WITH_A_SCHEME if result.scheme_fit else {}) | (
        _AFTER_A_STIMULUS if result.stimulus else {}
    )
    return title, special.get(name, usual)


def meaning(result: Analysis) -> str:
    return " ".join([*([_COUPLING] if result.coupling else []), MEANINGS[result.verdict]])


def described(step: Step) -> str:
    return f"{step.name.replace('_', ' ').capitalize()}: {step.detail}"


def conventions(result: Analysis) -> str:
    """What the reader must know to make sense of the numbers."""
    direction = f"Openings go {result.polarity}, as stated."
    if not result.settings.states_polarity:
        direction = (
            f"Openings were taken to go {result.polarity}, judging by the levels. If that is "
            "wrong, open and closed are swapped: state the polarity."
        )
    if result.dead_time is not None:
        direction = "The list's levels were taken as the number of open channels."
    return (
        f"{direction} With s channels open, lambda_s (λ) is the rate at which each closed channel "
        "opens, and mu_s (μ) the rate at which each open one closes."
    )


def provenance(recording: Recording) -> str:
    """What was analysed."""
    signal = f" of the signal “{recording.signal}”" if recording.signal else ""
    origin = f" from {source_name(recording)}" if recording.source else ""
    checksum = f" (SHA-256 {recording.checksum})" if recording.checksum else ""
    sweeps = "one sweep" if len(recording.sweeps) == 1 else f"{len(recording.sweeps)} sweeps"
    return (
        f"The data were {recording.n_samples:,} samples{signal}{origin}{checksum}, in {sweeps} "
        f"at {1 / recording.dt:g} Hz."
    )


def _methods_for_events(result: Analysis) -> str:
    recording, settings = result.recording, result.settings
    origin = f" from {source_name(recording)} (SHA-256 {recording.checksum})" * bool(
        recording.source
    )
    sentences = [
        f"The data were an idealised list of events{origin}, lasting {result.duration:.6g} s in "
        f"{len(result.paths)} segment(s). They were analysed with sdmc {result.version}."
    ]
    if result.fit:
        count = "stated beforehand" if settings.n_channels else "the list's highest level"
        sentences.append(
            "A kinetic scheme for identical channels was fitted to the sequence of dwells by "
            "maximum likelihood, allowing for missed events. The number of channels, "
            f"{result.n_channels}, was {count}. Tests had the level {settings.alpha:g}."
        )
    return " ".join([*sentences, *(described(step) for step in result.steps if step.applied)])


def methods(result: Analysis) -> str:
    """For a manuscript: a line each for the method, what it did here, and the settings."""
    settings = result.settings
    if result.dead_time is not None:
        return _methods_for_events(result)
    sentences = [
        provenance(result.recording),
        f"They were analysed with sdmc {result.version}, by its “{settings.method}” method.",
    ]
    if result.fit:
        count = "stated beforehand" if settings.n_channels else "chosen from the data"
        sentences += [
            f"A sum-dependent Markov chain ({_PAPER}), observed as equally spaced levels with "
            "Gaussian noise, was fitted by maximum likelihood and idealised by the Viterbi "
            f"algorithm. The number of channels, {result.n_channels}, was {count}.",
            *_on_the_scheme(result),
            *_on_the_tests(result),
        ]
    else:
        sentences.append("No steps were found, so no model was fitted.")
    done = " ".join(described(step) for step in result.steps if step.applied)
    chosen = asdict(settings)
    if settings.method == "paper":  # the others belong to the robust method
        chosen = {name: chosen[name] for name in ("n_channels", "alpha", "polarity", "method")}
    listed = (f"{name} = {'auto' if value is None else value}" for name, value in chosen.items())
    return "\n".join(filter(None, [" ".join(sentences), done, f"Settings: {', '.join(listed)}."]))


def _on_the_scheme(result: Analysis) -> Iterator[str]:
    if fit := result.scheme_fit:
        how = "without a filter"
        if cutoff := fit.filter_cutoff:
            origin = {"user": "as stated", "file": "from the file", "data": "fitted"}
            how = (
                f"through a Gaussian filter of {cutoff.value:.0f} Hz ({origin[fit.filter_source]})"
            )
        yield (
            f"A kinetic scheme of {len(fit.scheme.states)} states was then fitted to the samples "
            f"by maximum likelihood, {how}, with no idealisation and no dead time."
        )


def _on_the_tests(result: Analysis) -> Iterator[str]:
    alpha, test = result.settings.alpha, result.test
    if result.coupling:
        instants = " at each instant of the stimulus" if result.stimulus else ""
        yield (
            "The coupling is the K for which P(s) ∝ C(L, s) aˢ K^(s(s−1)/2) has the mean and the "
            f"variance of the open count s{instants}."
        )
    if test and test.tested.any():
        yield (
            f"Of the {len(test.pairs)} pairs of opening or closing rates, {test.tested.sum()} were "
            f"tested for equality by a stepdown procedure ({test.procedure}) at a family-wise "
            f"error rate of {alpha:g}."
        )
    if result.coupling:
        has_more_states = result.scheme_fit and len(result.scheme_fit.scheme.states) > 2
        rate = "a rate of the scheme (score test)" if has_more_states else "one of those rates"
        yield (
            f"A verdict of positive or negative required both that K differ from 1 and that {rate} "
            f"depend on the open count, each at the level {alpha:g}."
        )

"""The results for the conditions of one recording."""

from __future__ import annotations

import numpy as np

from sdmc._support.tables import Block, Cell, Printable, Table
from sdmc.analysis.result import Analysis
from sdmc.conditioning.conditions import SAME_VOLTAGE


class Conditions(Printable, list[Analysis]):
    """A list with an `Analysis` for each condition. It prints as a current–voltage table."""

    @property
    def slope_conductance(self) -> float | None:
        """In pS: the slope of the amplitude against the voltage. It takes two voltages."""
        line = self._line()
        return None if line is None else line[0]

    @property
    def reversal_potential(self) -> float | None:
        """In mV: the voltage at which that line crosses zero."""
        line = self._line()
        return -line[1] / line[0] if line and line[0] else None

    def _line(self) -> tuple[float, float] | None:
        points = [
            (r.voltage, r.conductance * r.voltage) for r in self if r.conductance and r.voltage
        ]
        if not points or np.ptp([voltage for voltage, _ in points]) <= SAME_VOLTAGE:
            return None
        voltages, currents = np.transpose(points)
        slope, intercept = np.polyfit(voltages, currents, 1)
        return float(slope), float(intercept)

    def table(self) -> Table:
        """A row for each condition."""
        unit = f" ({self[0].recording.unit})" if self and self[0].recording.unit else ""
        headers = ["Condition", "Voltage (mV)", "Time (s)", "Verdict", "Channels"]
        headers += [f"Amplitude{unit}", "Chord conductance (pS)", "NPo"]
        rows: list[list[Cell]] = [
            [
                number,
                r.voltage,
                r.duration,
                r.verdict,
                r.n_channels or None,
                r.amplitude,
                r.conductance,
                r.npo,
            ]
            for number, r in enumerate(self, 1)
        ]
        return Table(f"{len(self)} condition(s)", headers, rows)

    def blocks(self) -> list[Block]:
        """The table, and the line through its amplitudes."""
        if self.slope_conductance is None or self.reversal_potential is None:
            return [self.table()]
        return [
            self.table(),
            f"Slope conductance {self.slope_conductance:.3g} pS, reversal potential "
            f"{self.reversal_potential:.3g} mV. The chord conductances take it to be 0 mV.",
        ]

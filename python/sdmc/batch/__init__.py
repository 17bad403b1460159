"""Many recordings: a report and a result for each, and one summary table."""

from sdmc.batch.outcome import Batch, Outcome
from sdmc.batch.runner import analyze_files

__all__ = ["Batch", "Outcome", "analyze_files"]

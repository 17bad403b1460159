"""Files for other programs: the event table, QuB's idealisation, and figures."""

from sdmc.export.dwt import write_dwt
from sdmc.export.events import write_events
from sdmc.export.figures import write_figure

__all__ = ["write_dwt", "write_events", "write_figure"]

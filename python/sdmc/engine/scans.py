"""The core's single passes for conditioning and level finding. scans.hpp describes them."""

from sdmc._core import follow, mean_shift, shared_counts, tops, visits, window_moments

__all__ = ["follow", "mean_shift", "shared_counts", "tops", "visits", "window_moments"]

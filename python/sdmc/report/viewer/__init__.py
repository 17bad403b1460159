"""The trace that pans and zooms. Python packs the samples, and the scripts here draw them."""

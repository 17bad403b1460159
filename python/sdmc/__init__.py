"""Do ion channels gate independently? Rates, error bars and a test from a pooled recording."""

from sdmc._support.lazy import names_from_stub

__getattr__, __dir__, __all__ = names_from_stub(__name__, __file__)

"""Lists of dwells, as programs for idealisation write them."""

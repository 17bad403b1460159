"""From delimited text to columns of numbers."""

"""From columns of numbers, whatever held them, to signals with a sampling rate."""

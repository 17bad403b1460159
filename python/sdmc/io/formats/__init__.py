"""One reader for each file format. Each lists the series in a file."""

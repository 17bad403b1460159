"""The tables and figures of paper_studies.py."""

"""Spreadsheet files of each kind, as rows of text. What the rows mean is for ``sheets``."""

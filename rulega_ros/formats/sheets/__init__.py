"""Spreadsheets: from a file to a grid of text, from that to a table, and from that to a task."""

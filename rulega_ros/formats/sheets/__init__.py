"""What a spreadsheet means: from its rows to a table with roles, and from that to a task."""

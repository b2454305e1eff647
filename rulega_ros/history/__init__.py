"""What has happened in a cell, kept beside the journal. Dispatch never waits for it."""

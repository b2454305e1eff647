"""Open work on disk. ``store`` is the file, and ``records`` says what goes into it."""

from rulega_ros.dispatch.journal.store import BACKUP_NAME, Journal, JournalError

__all__ = ["BACKUP_NAME", "Journal", "JournalError"]

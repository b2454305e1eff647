"""The adapter's links to PLCs. Each protocol's library is an extra, and is imported on demand."""

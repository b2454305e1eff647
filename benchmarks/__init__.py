"""The benchmarks. Run them with ``make benchmark``; docs/benchmarks.md has their method."""

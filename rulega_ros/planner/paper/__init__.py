"""GA1+A1, to be read beside its paper."""

# cython: language_level=3, annotation_typing=True, cdivision=True
"""Random numbers for the kernels: the same on every machine, and usable without the GIL."""

import cython


@cython.final
@cython.cclass
class Chance:
    """SplitMix64. Each thread takes its own ``stream`` of one seed."""

    def __init__(self, seed: int, stream: int = 0) -> None:
        self.state = seed % 2**64
        self.state = (int(self.bits()) + stream) % 2**64
        self.state = self.bits()

    def bits(self) -> cython.ulonglong:
        """64 random bits."""
        step: cython.ulonglong = 0x9E3779B97F4A7C15
        first: cython.ulonglong = 0xBF58476D1CE4E5B9
        second: cython.ulonglong = 0x94D049BB133111EB
        self.state += step
        mixed: cython.ulonglong = self.state
        mixed = (mixed ^ (mixed >> 30)) * first
        mixed = (mixed ^ (mixed >> 27)) * second
        return mixed ^ (mixed >> 31)

    def below(self, limit: cython.int) -> cython.int:
        """One of 0 to ``limit`` - 1."""
        scaled: cython.ulonglong = (self.bits() >> 32) * cython.cast(cython.ulonglong, limit)
        return cython.cast(cython.int, scaled >> 32)

    def uniform(self) -> cython.double:
        """At least 0 and below 1."""
        return (self.bits() >> 11) / 9007199254740992.0

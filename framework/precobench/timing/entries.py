"""The one test that `precobench time` runs. Saved benchmarks know it by this name."""

from precobench.timing.study import TimedEntry


def test_design(timed_entry: TimedEntry) -> None:
    """The fixture does the timing, and skips or fails where the entry does."""

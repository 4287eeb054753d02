"""Conformance checks, for `precobench check` and for a plugin's own tests.

    def test_my_precoder():
        precobench.testing.assert_conforms(MyPrecoder)

They run on small channels made here, in this process, through the same referee as a benchmark.
"""

from precobench.testing.findings import Finding, assert_conforms, check

__all__ = ["Finding", "assert_conforms", "check"]

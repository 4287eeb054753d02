"""The precoders, scenarios and suites that ship with precobench."""

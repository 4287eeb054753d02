def test_precision_adds_rounds_for_all_entries_alike(stored, run):
    results = stored("slnr", "bs-sbf-fs", drops=10, precision=0.4)
    rates = results.summary.query("metric == 'sum_rate'")
    (drops,) = set(rates["drops"])
    assert drops > 10 and drops % 10 == 0 and (rates["ci_high"] - rates["mean"]).max() <= 0.4
    earlier = run("slnr", "bs-sbf-fs", drops=drops - 10).ranking
    assert (earlier["ci_high"] - earlier["mean"]).max() > 0.4
    capped = stored("slnr", drops=10, precision=1e-6, max_drops=25)
    assert set(capped.summary["drops"]) == {25} and "not reached" in capped._suites[0].notes[0]

import pytest

import precobench as pb


@pytest.mark.parametrize(
    ("entry", "message"),
    [
        ({"csi": {"name": "rvq", "decode": 1}}, "rvq has no key 'decode'. Did you mean 'decoding'"),
        ({"csi": {"name": "lmmse", "decoding": 1}}, "lmmse has no key .* of noisy, .*rvq. Choose"),
        ({"csi": ["perfect", "rvq"], "decoding": 1}, 'inside csi: csi = { name = "rvq", decoding'),
        ({"bits": 4}, 'inside csi: csi = { name = "lmmse", bits'),
    ],
)
def test_a_schemes_key_in_the_wrong_place(run, entry, message):
    with pytest.raises(pb.InputError, match=message):
        run({"name": "robust-slnr"} | entry)


@pytest.mark.parametrize(
    ("modulation", "message"),
    [("1024-qam", "from: 16-qam, 256-qam, 64-qam, bpsk, qpsk"), ("64qam", "mean '64-qam'")],
)
def test_another_number_is_not_taken_for_a_slip(run, modulation, message):
    with pytest.raises(pb.InputError, match=message):
        run("zf", link={"modulation": modulation})

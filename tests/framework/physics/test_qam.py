"""Square QAM against its exact bit error rate in white noise, through whole runs."""

import numpy as np
import pytest
from scipy.special import ndtr

import precobench as pb

ORDERS = [
    ("64-qam", 64, 18),
    ("256-qam", 256, 24),
    ("256-qam", 256, 6),
]  # the last errs by many levels


def exact(order, snr):
    """Every level's chance of landing in every cell, times the bits in which the two differ."""
    labels = [""]
    while len(labels) ** 2 < order:  # the Gray code, by reflection
        labels = ["0" + each for each in labels] + ["1" + each for each in labels[::-1]]
    levels = np.linspace(-1, 1, len(labels))
    levels *= np.sqrt(snr / np.mean(levels**2))  # in deviations of the noise on one axis
    edges = np.r_[-np.inf, (levels[1:] + levels[:-1]) / 2, np.inf]
    chances = np.diff(ndtr(edges - levels[:, None]))
    wrong = [[sum(map(str.__ne__, sent, found)) for found in labels] for sent in labels]
    return (chances * wrong).sum() / len(labels) / len(labels[0])


def test_the_closed_form_is_the_textbooks():
    q = ndtr(-np.array([1, 3, 5, 9, 13]) * np.sqrt(40 / 21))
    assert exact(64, 40) == pytest.approx(q @ [7, 6, -1, 1, -1] / 12)


def error_rate(precoder, channel, name, power_db):
    suite = {
        "metrics": ["ber"],
        "link": {"modulation": name, "power_db": power_db},
        "precoder": [{"name": precoder.name}],
    }
    channels = np.multiply.outer(np.exp(1j * np.arange(3000)), channel)[
        None
    ]  # only the phase moves
    trial = pb.run(suite, channels=channels, plugins=precoder, workers=0, progress=False).trials
    return trial["ber"].item(), trial["bit_errors"].item()


def is_close(found, errors, expected):
    """Bits of one symbol fail together, so this is about four standard errors."""
    return errors > 1000 and found == pytest.approx(expected, rel=5 / np.sqrt(errors))


@pytest.mark.parametrize(("name", "order", "snr_db"), ORDERS)
@pytest.mark.parametrize(("beams", "user_antennas"), [(1, 1), (2, 1), (3, 1), (4, 1), (3, 2)])
def test_one_beam_and_block_codes(gaussian, name, order, snr_db, user_antennas, beams):
    class OnEachAntenna(pb.ChannelPrecoder):
        name = "on-each-antenna"

        def design(self, channels, link):
            shape = (len(channels), beams, 1, beams)
            return pb.Beams(np.broadcast_to(np.eye(beams)[:, None], shape), coded=True)

    channel = gaussian(beams, 1, user_antennas)
    channel *= np.sqrt(beams) / np.linalg.norm(channel)
    channel = channel if user_antennas > 1 else channel[..., 0]
    code_rate = 1 if beams < 3 else 3 / 4  # a symbol gets the energy of 1/rate slots
    found = error_rate(OnEachAntenna, channel, name, snr_db + 10 * np.log10(code_rate))
    assert is_close(*found, exact(order, 10 ** (snr_db / 10)))


@pytest.mark.parametrize(("name", "order", "snr_db"), ORDERS)
def test_layers_of_unequal_strength(gaussian, name, order, snr_db):
    left, right = np.linalg.qr(gaussian(3, 2)).Q, np.linalg.qr(gaussian(2, 2)).Q
    gains = np.array([1.5, 0.5])

    class OnTheModes(pb.ChannelPrecoder):
        name = "on-the-modes"
        multi_antenna = True

        def design(self, channels, link):
            return np.broadcast_to(left[:, None], channels.shape)

    found = error_rate(OnTheModes, (left * np.sqrt(2 * gains) @ right)[:, None], name, snr_db)
    assert is_close(*found, np.mean([exact(order, gain * 10 ** (snr_db / 10)) for gain in gains]))

"""What a variable's name says of whether it holds the true channel."""

import re
from collections.abc import Mapping

_CHANNEL = re.compile(r"chan|csi|coeff|cir\b|cfr|\bh(?![a-z]{3})|\b[ag]\b")
_NOT_THE_TRUTH = re.compile(
    r"\best|est(?<!test)\b|hat|nois|pilot|precod|beam|err|cov|corr|\b[wv]\b"
)
_PRODUCT = re.compile(  # by its first word: a precoder, a signal or a result
    r"([fwvpyr]|[fwv](rf|bb|opt|zf|rzf|mrt|mmse)|(sum ?)?rates?|sr|se|ee|si?nrs?|ber|ser|n?mse"
    r"|cap(acity)?|throughput|precoders?|weights?|codebook|combiners?|loss)\b"
)
_ESTIMATE = re.compile(
    r"\bh?(ls|[lw]?mmse|omp|amp|q|quant\w*|fb|feedback|rec\w*|pred\w*|tilde|imp\w*|eff|eq\w*"
    r"|old|outdated|delayed|interp\w*|dnn|cnn)\b"
)
_STILL_THE_CHANNEL = re.compile(
    r"\b(all|test|train|val\w*|set|data\w*|true|full|total|perfect|ideal|list|save\w*|store\w*)\b"
)


def _words(name: str) -> str:
    return re.sub(r"[\d_./]+|(?<=[a-z])(?=[A-Z])", " ", name).lower().strip()


def _leaf(name: str) -> str:
    return re.split("[./]", name)[-1]


def by_name(name: str) -> int:
    """1 for a name that sounds like the channel, and −1 for one like something made from it."""
    words, own = _words(name), _words(_leaf(name))
    if _PRODUCT.match(own) and "chan" not in own:
        return -1
    return bool(_CHANNEL.search(words)) - bool(_NOT_THE_TRUTH.search(words))


def is_second_hand(name: str, shapes: Mapping[str, tuple[int, ...]]) -> bool:
    """Whether a name like a channel's is one made from another, as H_ls is from H."""
    if _ESTIMATE.search(own := _words(_leaf(name))):
        return True
    if own == "a" and any(re.search(r"\b(cir|cfr|taps)\b", _words(each)) for each in shapes):
        return True  # Sionna's gains, beside what it makes of them and the delays
    stems = (name[: found.start()] for found in re.finditer("_", name))
    # A matrix beside a stack of them is only the last turn of a loop.
    is_derived = any(len(shapes.get(s, ())) > 2 or shapes.get(s) == shapes[name] for s in stems)
    return is_derived and not _STILL_THE_CHANNEL.search(own)

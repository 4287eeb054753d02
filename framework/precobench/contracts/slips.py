"""How a number, or a list of them, was probably meant to be written."""

import re

_NUMBER = r"[-+]?(?:\d+\.?\d*|\.\d+)(?:e[-+]?\d+)?"
_MOST_SHOWN = 12


def number_advice(text: str) -> str:
    """For text with a unit, MATLAB's range or a broken list. Nothing for any other.

    >>> number_advice("0:10:30"), number_advice("20 dB")
    ('Write the list out: [0, 10, 20, 30].', 'Write 20.')
    """
    text = text.replace("−", "-").strip()
    numbers = re.findall(_NUMBER, text)
    if re.fullmatch(rf"[\[(]?{_NUMBER}(\s*:\s*{_NUMBER}){{1,2}}[])]?", text):
        start, *steps, stop = map(float, numbers)
        step = steps[0] if steps else 1.0
        values = [start + n * step for n in range(_MOST_SHOWN)]
        numbers = [f"{v:g}" for v in values if step and (stop - v) / step > -1e-9]
        numbers += ["…"] * (len(numbers) == _MOST_SHOWN)
    elif not re.fullmatch(rf"[\[({{\s]*{_NUMBER}[-+.\d\s,;]*[])}}\s]*[^\d]{{0,8}}", text):
        return ""
    if len(numbers) > 1:
        return f"Write the list out: [{', '.join(numbers)}]."
    return f"Write {numbers[0]}." if numbers else ""

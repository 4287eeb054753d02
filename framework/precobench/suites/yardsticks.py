"""`compare_with` and `compare_speed_with`: the entries that the others are measured against."""

from precobench.contracts.errors import suggest
from precobench.suites.document import Document
from precobench.suites.plan import Entry
from precobench.suites.settings import RunSettings

KEYS = ("compare_with", "compare_speed_with")


def check_yardsticks(settings: RunSettings, entries: list[Entry], document: Document) -> None:
    names = [name for each in entries for name in (each.label, each.family, each.precoder.name)]
    for key in KEYS:
        if (named := getattr(settings, key)) and named not in names:
            raise document.error(
                f"{key} names no entry {named!r}. {suggest(named, names)}", key=key
            )

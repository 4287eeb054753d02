"""What a path list's column names mean. A unit is read from the name and never guessed."""

import re
from typing import NamedTuple

import precobench as pb

_QUANTITIES = {
    "user": {"user", "users", "ue", "rx", "receiver", "userid", "ueid"},
    "azimuth": {"azimuth", "az", "azi", "phi"},
    "zenith": {"zenith", "zen", "zod"},
    "elevation": {"elevation", "elev", "eod"},
    "power": {"power", "gain", "pathgain", "pwr"},
    "station": {"bs", "station", "transmitter"},
    "loss": {"loss", "pathloss"},
    # DeepMIMO and Sionna use these for the zenith; most others, for the elevation.
    "vertical": {"el", "theta"},
}
_ANGLE_UNITS = {"deg": "deg", "degree": "deg", "degrees": "deg"}
_ANGLE_UNITS |= {"rad": "rad", "radian": "rad", "radians": "rad"}
_POWER_UNITS = {"db": "db", "dbm": "db", "dbw": "db"}
_POWER_UNITS |= {"linear": "linear", "lin": "linear", "w": "linear", "mw": "linear"}
_FILLER = {"id", "index", "idx", "no", "number", "path", "angle", "of", "in"}
_FILLER |= {"aod", "dod", "departure", "tx", "t"}
_ROLES = {"elevation": "zenith", "vertical": "zenith", "loss": "power"}
_ARRIVAL = re.compile(r"(?<![a-z])([azed]oa|arrival|rx(?=\W*_?(az|zen|el)))(?![a-z])", re.I)
_AS_DEPARTURE = {"zoa": "zod", "eoa": "eod"}


class Column(NamedTuple):
    position: int
    name: str
    quantity: str
    unit: str


def _read_name(position: int, name: str) -> Column | None:
    """None for any other column, such as a delay or an angle of arrival."""
    for spelling in (name, re.sub(r"(?<=[a-z])(?=dB|ID|[A-Z][a-z]{2})", " ", name)):
        written = set(re.findall(r"[a-z0-9]+", re.sub("[°º]", " deg", spelling).lower()))
        words = written - _FILLER
        if "aod" in written and words <= _ANGLE_UNITS.keys():  # 3GPP's name for the azimuth
            words.add("azimuth")
        elif "tx" in written and not words:
            words.add("station")
        for quantity, names in _QUANTITIES.items():
            units = _POWER_UNITS if quantity in ("power", "loss") else _ANGLE_UNITS
            if len(words & names) == 1 and words - names <= units.keys():
                found = {units[word] for word in words - names}
                return Column(
                    position, name.strip(), quantity, found.pop() if len(found) == 1 else ""
                )
    return None


def known_columns(names: list[str]) -> list[Column]:
    return [column for column in map(_read_name, range(len(names)), names) if column]


def assign_roles(names: list[str]) -> dict[str, Column]:
    """The columns for user, azimuth, power and, if there are any, zenith and station."""
    roles: dict[str, Column] = {}
    for column in known_columns(names):
        role = _ROLES.get(column.quantity, column.quantity)
        if role in roles:
            raise pb.InputError(
                f"{roles[role].name!r} and {column.name!r} both give the {role}. Keep one."
            )
        if column.quantity == "vertical":
            raise pb.InputError(
                f"{column.name!r} could be a zenith or an elevation. "
                "Name it zenith_deg (90 is the horizon) or elevation_deg (0 is)."
            )
        if role not in ("user", "station") and not column.unit:
            units = ("db", "linear") if role == "power" else ("deg", "rad")
            options = " or ".join(f"{column.quantity}_{unit}" for unit in units)
            raise pb.InputError(f"{column.name!r} has no unit. Name it {options}.")
        roles[role] = column
    for role, example in (("user", "user"), ("azimuth", "azimuth_deg"), ("power", "power_db")):
        if role not in roles:
            raise pb.InputError(f"no {example} column among {', '.join(map(repr, names))}.")
    if "zenith" not in roles:  # paths are then horizontal, which must not follow from a slip
        for name in names:
            if re.search("zen|elev|theta", name, re.I) and not re.search("aoa|arriv", name, re.I):
                raise pb.InputError(f"cannot read {name!r}. Name it zenith_deg or elevation_deg.")
    return roles


def arrival_columns(names: list[str]) -> list[Column]:
    """The azimuth of arrival and then, if there is one, its zenith or elevation. Or none."""
    found: dict[str, Column] = {}
    for position, name in enumerate(names):
        departing = _ARRIVAL.sub(
            lambda word: f" {_AS_DEPARTURE.get(word[0].lower(), 'aod')} ", name
        )
        column = _read_name(position, departing) if departing != name else None
        if column is None or column.quantity not in ("azimuth", "zenith", "elevation", "vertical"):
            continue
        if column.quantity == "vertical" or not column.unit:
            raise pb.InputError(
                f"cannot read {name!r}. Name it aoa_deg, zoa_deg or arrival_elevation_deg."
            )
        role = _ROLES.get(column.quantity, column.quantity)
        if found.setdefault(role, column._replace(name=name)).position != position:
            raise pb.InputError(f"two columns give the {role} of arrival. Keep one.")
    return [found[role] for role in ("azimuth", "zenith") if role in found and "azimuth" in found]

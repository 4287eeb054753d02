"""Who serves whom in one drop, as a manifest keeps it."""

import base64
import zlib
from typing import Any, NamedTuple, Self

import numpy as np
from numpy.typing import NDArray

from precobench.contracts.network import Network


class ServiceMap(NamedTuple):
    """`serves` is (stations, users). The places are in metres, and None where a drop has none."""

    point: int
    drop: int
    serves: NDArray[np.bool_]
    station_places: Any
    user_places: Any
    wraps_at: float | None

    @classmethod
    def of(cls, network: Network, point: int, drop: int) -> Self:
        places = network.station_places, network.user_places
        return cls(point, drop, network.serves, *places, network.wraps_at)

    def record(self) -> dict[str, Any]:
        packed = base64.b64encode(zlib.compress(np.packbits(self.serves).tobytes())).decode()
        found: dict[str, Any] = self._asdict() | {
            "serves": packed,
            "shape": list(self.serves.shape),
        }
        for name in ("station_places", "user_places"):
            found[name] = None if found[name] is None else found[name].round(3).tolist()
        return found

    @classmethod
    def read(cls, record: dict[str, Any]) -> Self:
        packed = np.frombuffer(zlib.decompress(base64.b64decode(record["serves"])), np.uint8)
        stations, users = record["shape"]
        serves = np.unpackbits(packed, count=stations * users).reshape(stations, users) > 0
        return cls(*(record[name] for name in cls._fields))._replace(serves=serves)

"""Reading the fields of QD3D's TQ3 records from plain mappings."""

from collections.abc import Mapping, Sequence
from typing import Any

from ..errors import NURBError, warn
from .arrays import Floats, finite_array

Record = Mapping[str, Any]


def field(record: Record, name: str) -> Any:
    if not isinstance(record, Mapping):
        raise NURBError(f"A TQ3 record must be a mapping of field names, not {type(record).__name__}")
    if name not in record:
        raise NURBError(f"The record has no field '{name}'")
    return record[name]


def control_points(record: Record, coordinates: str) -> Floats:
    """`controlPoints` as (n, len(coordinates)); each point is a sequence, or a mapping such as x, y, z, w."""
    points = field(record, "controlPoints")
    if isinstance(points, Sequence) and points and isinstance(points[0], Mapping):
        points = [[field(point, name) for name in coordinates] for point in points]
    array = finite_array(points, "controlPoints")
    width = len(coordinates)
    if array.size % width or (array.ndim > 1 and array.shape[-1] != width):
        raise NURBError(f"controlPoints must hold {', '.join(coordinates)} for each point, not {array.shape}")
    return array.reshape(-1, width)


def check_count(record: Record, name: str, actual: int, what: str) -> None:
    """A count may be left out, since the arrays tell it, but it must not contradict them."""
    if record.get(name, actual) != actual:
        raise NURBError(f"{name} is {record[name]}, but there are {actual} {what}")


def skip_attributes(record: Record, name: str) -> None:
    if record.get(name):
        warn(f"{name} was left out: a shape holds geometry only, and its object holds the material")

"""What has been typed into a shape, and the JSON that it stands for."""

import re
from collections.abc import Iterator
from dataclasses import dataclass, field
from decimal import Decimal

import orjson

from clearbook_schemas import strict_json

from ..formatting import times
from ..formatting.cells import shown
from .shapes import Field, Group, Kind, Rows, Value

# One comma alone is left to be refused: in much of Europe 1,234 is a little over one.
_GROUPED = re.compile(r"[+-]?[1-9][0-9]{0,2}((,[0-9]{3})+\.[0-9]+|(,[0-9]{3}){2,})")
_WHOLE = re.compile(r"[+-]?[0-9]{1,18}")
_ANSWERS = {"yes": True, "true": True, "no": False, "false": False}


class UnknownFieldError(ValueError):
    pass


@dataclass(slots=True)
class Input:
    """A field with its text, or a group or a list with its parts. Nothing typed is ever changed."""

    spec: Field
    text: str = ""
    fault: str = ""
    _parts: dict[str, "Input"] = field(default_factory=dict)

    @property
    def blank(self) -> bool:
        return not self.text.strip() and all(part.blank for part in self._parts.values())

    def part(self, step: str) -> "Input":
        if step not in self._parts:
            match self.spec.shape:
                case Group(fields) if step in fields:
                    self._parts[step] = Input(fields[step])
                case Rows(row):
                    self._parts[step] = Input(Field(row))
                case Group(fields):
                    known = ", ".join(fields) or "none"
                    raise UnknownFieldError(f"There is no field {step[:60]!r}. There are: {known}.")
                case _:
                    raise UnknownFieldError(f"A single value has no part {step[:60]!r}.")
        return self._parts[step]

    def parts(self) -> dict[str, "Input"]:
        """Every field of a group, or the rows that hold something, numbered from 0."""
        if isinstance(self.spec.shape, Group):
            return {name: self.part(name) for name in self.spec.shape.fields}
        filled = (row for row in self._parts.values() if not row.blank)
        return {str(number): row for number, row in enumerate(filled)}

    def fill(self, path: str, text: str, *, by_key: bool) -> None:
        """A table's row is named by its key, `spot.EUR/USD`, or as a form does, `spot.0.value`."""
        shape = self.spec.shape
        if not path:
            if not isinstance(shape, Value):
                raise UnknownFieldError("It has parts. Name one after a point.")
            self.text = text
            return
        step, _, rest = path.partition(".")
        if by_key and isinstance(shape, Rows) and shape.keyed:
            assert isinstance(shape.row, Group)
            if isinstance(shape.row.fields["value"].shape, Value):
                step, rest = path, ""  # a trade's id may hold a point
            self.part(step).part("key").text = step
            self.part(step).part("value").fill(rest, text, by_key=True)
        else:
            self.part(step).fill(rest, text, by_key=by_key)

    def leaves(self, path: str) -> Iterator[tuple[str, "Input"]]:
        """The single values, by the names that a form gives them."""
        if isinstance(self.spec.shape, Value):
            yield path, self
        for step, part in self.parts().items():
            yield from part.leaves(f"{path}.{step}")

    def understood(self, name: str = "") -> Iterator[tuple[str, str]]:
        """Each value of an input without faults as it was read, for a person to check."""
        shape = self.spec.shape
        if isinstance(shape, Value):
            text = self.text.strip()
            value = _value(shape.kind, text) if shape.kind in ("amount", "date") else text
            yield name, shown(Decimal(str(value)) if shape.kind == "amount" else value)
        for step, part in self.parts().items():
            if isinstance(shape, Rows) and shape.keyed:
                step, part = part.part("key").text.strip(), part.part("value")
            elif isinstance(shape, Rows):
                step = str(int(step) + 1)
            if not part.blank:
                yield from part.understood(f"{name} {step}".strip())

    def read(self, path: str, places: dict[str, "Input"]) -> object:
        """Notes in `places` which input gave each path of the event, and marks its own faults."""
        places[path] = self
        match self.spec.shape:
            case Value(kind):
                try:
                    return _value(kind, self.text.strip())
                except ValueError as error:
                    self.fault = f"{path} is wrong: {str(error).removesuffix('.')}."
                    return None
            case Rows(keyed=True):
                return self._table(path, places)
            case Rows():
                return [row.read(f"{path}.{n}", places) for n, row in self.parts().items()]
        found = {}
        for name, part in self.parts().items():
            shape = part.spec.shape
            if not part.blank or (
                part.spec.required and isinstance(shape, Rows) and not shape.keyed
            ):
                found[name] = part.read(f"{path}.{name}", places)
            else:
                places[f"{path}.{name}"] = part
        return found

    def _table(self, path: str, places: dict[str, "Input"]) -> dict[str, object]:
        found: dict[str, object] = {}
        for number, row in enumerate(self.parts().values(), 1):
            key, value = row.part("key"), row.part("value")
            name = str(key.read(f"{path} (row {number})", places))
            if key.blank:
                key.fault = f"{path} has a value with no name, in row {number}."
            elif name in found:
                key.fault = f"{path} names {name} twice."
            elif value.blank and not isinstance(value.spec.shape, Group):
                places[f"{path}.{name}"] = value
                value.fault = f"{path}.{name} is missing."
            elif not key.fault:
                found[name] = value.read(f"{path}.{name}", places)
        return found


def _value(kind: Kind, text: str) -> object:
    """What is not understood here goes on as text, for the event's own schema to refuse."""
    match kind:
        case "amount":
            text = text.replace("\N{MINUS SIGN}", "-")
            return text.replace(",", "") if _GROUPED.fullmatch(text) else text
        case "date":
            return times.parse_day(text).isoformat()
        case "moment":
            return times.with_offset(times.parse_moment(text))
        case "integer" if _WHOLE.fullmatch(text):
            return int(text)
        case "boolean" if text.lower() in _ANSWERS:
            return _ANSWERS[text.lower()]
        case "boolean":
            raise ValueError("must be yes or no")
        case "json":
            # Checked, and then passed on as it was written, so that its numbers stay exact.
            strict_json.loads(text)
            return orjson.Fragment(text)
    return text

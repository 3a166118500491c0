"""Mutates documents from a seed. For a long run: `python -m tests.fpml.fuzz FIRST_SEED COUNT`."""

import sys
from collections import Counter
from copy import deepcopy
from random import Random

from lxml import etree

from clearbook.importers.fpml import FpmlError, read_trades
from tests.fpml.documents import EXAMPLES, SAMPLES

ODD_VALUES = (
    *("", " ", "0", "-1", "1", "31", "999", "999999999", "9" * 40, "0." + "0" * 30 + "1", "NaN"),
    *("999999999999999.99", "0.000000000000000001", "\u0663", "\x85\x9b", "x" * 300, "true"),
    *(
        "1970-01-01",
        "2150-12-31",
        "0001-01-01",
        "9999-12-31",
        "2024-02-29",
        "0001-01-01T00:00+23:59",
    ),
    *("D", "W", "M", "Y", "T", "NONE", "EOM", "IMM", "MON", "JPY", "ESMA", "XXXX", "false"),
)


class Mutator:
    def __init__(self, documents: list[bytes]) -> None:
        self.roots = [etree.fromstring(document) for document in documents]
        self.elements = [each for root in self.roots for each in root.iter("{*}*")]
        self.by_tag: dict[str, list[etree._Element]] = {}
        for element in self.elements:
            self.by_tag.setdefault(element.tag, []).append(element)

    def mutant(self, seed: int) -> bytes:
        random = Random(seed)
        root = deepcopy(random.choice(self.roots))
        for _ in range(random.randint(1, 3)):
            if below := list(root.iterdescendants("{*}*")):
                self._change(random.choice(below), root, random)
        data = bytearray(etree.tostring(root))
        if random.random() < 0.1:
            at = random.randrange(len(data))
            data[at : at + random.randint(0, 3)] = random.randbytes(random.randint(0, 3))
        return bytes(data)

    def _change(self, element: etree._Element, root: etree._Element, random: Random) -> None:
        parent = element.getparent()
        kin = random.choice(self.by_tag[element.tag])
        match random.randrange(7):
            case 0:
                parent.remove(element)
            case 1:
                element.addnext(deepcopy(element))
            case 2:
                parent.replace(element, deepcopy(kin))
            case 3 if len(kin):
                element.append(
                    deepcopy(random.choice(self.by_tag.get(random.choice(kin).tag, [kin])))
                )
            case 4:
                element.tag = random.choice(self.elements).tag
            case _ if element.get("href"):
                element.set("href", random.choice([*root.xpath("//@id"), ""]))
            case _:
                element.text = random.choice(ODD_VALUES)


def outcomes(documents: list[bytes], seeds: range) -> Counter[str]:
    """How often each code came up. Anything but an `FpmlError` escapes, naming its seed."""
    mutator, found = Mutator(documents), Counter[str]()
    for seed in seeds:
        try:
            read_trades(mutator.mutant(seed))
            found["read"] += 1
        except FpmlError as error:
            assert str(error).isprintable(), f"seed {seed}"
            found[error.code] += 1
        except Exception as error:
            error.add_note(f"seed {seed}")
            raise
    return found


if __name__ == "__main__":
    first, count = map(int, sys.argv[1:])
    paths = sorted(EXAMPLES.glob("*.xml")) + sorted(SAMPLES.glob("*.xml"))
    print(outcomes([path.read_bytes() for path in paths], range(first, first + count)))

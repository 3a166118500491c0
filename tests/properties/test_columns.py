import random
from decimal import Decimal
from fractions import Fraction

from clearbook_rulebook.basics import columns
from clearbook_rulebook.basics.money import round_to

# Around each of these, a product or a sum of 64 bits would wrap.
EDGES = (0, 5, 2**31, 2**32, 10**17, 2**61, 2**62, 2**63, 10**33)


def near(draw, edge, rows):
    return [draw.choice((-1, 1)) * (edge + draw.randint(-2, 2)) for _ in range(rows)]


def test_columns_give_what_plain_integers_give_at_every_size():
    draw = random.Random(1)
    for first in EDGES:
        for second in EDGES:
            a, b = near(draw, first, 6), near(draw, second, 6)
            left, right, pairs = columns.column(a), columns.column(b), list(zip(a, b, strict=True))
            assert columns.add(left, right).tolist() == [x + y for x, y in pairs]
            assert columns.subtract(left, right).tolist() == [x - y for x, y in pairs]
            assert columns.multiply(left, b[0]).tolist() == [x * b[0] for x in a]
            assert columns.total(abs(left[:0])) == 0
            assert columns.total(columns.column([first] * 6)) == 6 * first
            groups = columns.column([0, 2, 0, 2, 0, 2])
            assert columns.totals(left, groups, 3).tolist() == [sum(a[::2]), 0, sum(a[1::2])]
            for bottom in (1, 2, 10, 2**62, 10**20):
                expected = [round_to(Fraction(x * y, bottom), Decimal(1)) for x, y in pairs]
                assert columns.times_ratio(left, right, bottom).tolist() == expected
                each = columns.column([bottom] * 6)
                assert columns.times_ratio(left, right, each).tolist() == expected

"""Python's garbage collector, tuned for a process that holds a large book."""

import gc


def relax() -> None:
    """A batch makes many objects and hardly any cycles. By default each 700 would set it off."""
    gc.set_threshold(100_000, 50, 100)


def keep_pauses_short() -> None:
    """At some cost: survivors soon go to the oldest generation, which is seldom walked."""
    gc.set_threshold(4_000, 1, 25_000)

"""Python's garbage collector, tuned for a process that holds a large book."""

import gc


def relax() -> None:
    """A batch makes many objects and hardly any cycles. By default each 700 would set it off.

    Survivors soon go to the oldest generation, which is seldom walked, so that pauses stay short.
    """
    gc.set_threshold(20_000, 1, 5_000)

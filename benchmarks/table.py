"""The table of results, printed a row at a time."""

import psutil


class Table:
    def __init__(self) -> None:
        self._times = psutil.cpu_times()
        print("| Measure | Figure | Target | Met | Against the first release | Stolen |")
        print("|---" * 6 + "|")

    def show(
        self, measure: str, figure: str, target: str = "", met: bool | None = None, first: str = ""
    ) -> None:
        verdict = "" if met is None else "yes" if met else "no"
        cells = (measure, figure, target, verdict, first, self._stolen())
        print(f"| {' | '.join(cells)} |", flush=True)

    def _stolen(self) -> str:
        """The share of the cores' time that a virtual machine's host kept since the last row."""
        before, self._times = self._times, psutil.cpu_times()
        if (elapsed := sum(self._times) - sum(before)) < 1 or not hasattr(before, "steal"):
            return ""
        return f"{(self._times.steal - before.steal) / elapsed:.0%}"

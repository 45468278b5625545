"""Adding trains until the suite can decide: a sequential test with a fixed number of looks.

After the standard cases the suite looks at its statistics, and again after each round of added trains. Each
look uses only its share of the risk (Bonferroni), so stopping at the first decision cannot raise the chance of
a wrong pass above that of a single test. A round doubles the sample, whatever the errors in it were.
"""

from collections import Counter
from collections.abc import Collection

from bench.suite.building import Case
from bench.suite.cases import CaseBook
from bench.suite.verdict import Standing
from bench.verdict.criteria import MEASURES

LOOKS = 5
_FEWEST_ADDED_CUTS = 40
_MOST_CUTS_IN_A_TRAIN = 600
_MOST_CUTS_REPEATED = 100  # for a suspect group: a longer case has enough passages already


class Sequencer:
    def __init__(self, book: CaseBook, cases: Collection[Case], most_cuts: int) -> None:
        self._book = book
        self._cuts_left = most_cuts
        self._repeatable = {case.name for case in cases if len(case.scenario.job.cuts) <= _MOST_CUTS_REPEATED}
        self._tries: Counter[str] = Counter()
        self._looks = 1

    def next_round(self, standing: Standing) -> list[tuple[Case, str | None]]:
        """The cases to add, each with the name of the one that it repeats. None, once the suite is over."""
        if self._looks == LOOKS or not standing.curable:
            return []
        self._looks += 1
        added: list[tuple[Case, str | None]] = []
        for name in dict.fromkeys([*standing.with_outliers, *self._suspect_cases(standing)]):
            case = self._book.again(name, self._tries[name] + 2)
            if self._spend(len(case.scenario.job.cuts)):
                self._tries[name] += 1
                added.append((case, name))
        count = min(self._cuts_wanted(standing), self._cuts_left)
        if self._spend(count):
            added.append((self._book.added_train(self._looks - 1, count), None))
        return added

    def _suspect_cases(self, standing: Standing) -> list[str]:
        """For each suspect group, the case that has most of its passages."""
        among = ([name for name in passages if name in self._repeatable] for passages in standing.suspects)
        chosen = (
            max(names, key=own.__getitem__)
            for names, own in zip(among, standing.suspects, strict=True)
            if names
        )
        return list(dict.fromkeys(chosen))

    def _cuts_wanted(self, standing: Standing) -> int:
        """An added cut gives a passage at each level, and tells nothing of couplings or intervals."""
        if not any(MEASURES[one.criterion].observed == "error" for one in standing.undecided):
            return 0
        had = max((spread.n for spread in standing.result.levels.values()), default=0)
        return min(max(had, _FEWEST_ADDED_CUTS), _MOST_CUTS_IN_A_TRAIN)

    def _spend(self, cuts: int) -> bool:
        if not 0 < cuts <= self._cuts_left:
            return False
        self._cuts_left -= cuts
        return True

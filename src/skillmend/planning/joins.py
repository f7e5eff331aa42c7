"""Semi-naive evaluation of conjunctive queries: each answer once, when its last fact arrives."""

from collections import defaultdict
from collections.abc import Callable, Container, Iterable, Iterator, Mapping, Sequence
from functools import lru_cache
from operator import itemgetter
from typing import NamedTuple, TypeAlias, TypeGuard

from skillmend.deadline import Deadline
from skillmend.errors import LimitError
from skillmend.logic import Condition, Key, Literal, Situation, as_formula
from skillmend.pddl.model import Atom, Function, Parameter, walk
from skillmend.planning.budget import UNDECIDED

MAX_GROUND_ACTIONS = 5_000_000

Row: TypeAlias = tuple[str, ...]
_Index: TypeAlias = dict[Row, list[Row]]

_ROWS_AT_ONCE = 20_000
_CANDIDATES_PER_ANSWER = 4
_TRUTHS_REMEMBERED = 100_000


class Quota:
    """The limits on the size of a grounding, and on its time."""

    def __init__(self, limit: int, deadline: Deadline) -> None:
        self.limit = limit
        self._deadline = deadline
        self._answers = self._candidates = 0

    def check_time(self) -> None:
        """Raise LimitError if the deadline has passed."""
        self._deadline.check(UNDECIDED)

    def charge(self, name: str, answers: int = 0, candidates: int = 0) -> None:
        """Count the instances of `name` that are kept, and those that are only tried."""
        self._answers += answers
        self._candidates += candidates
        self.check_time()
        if max(self._answers, self._candidates / _CANDIDATES_PER_ANSWER) > self.limit:
            raise LimitError(
                f"grounding '{name}' passes the limit of {self.limit:,} ground actions; use fewer"
                " objects or parameters, or raise the limit with --max-ground-actions"
            )


def picker(positions: Sequence[int]) -> Callable[[Row], Row]:
    """A quick function that takes these positions of a row, always as a tuple."""
    if len(positions) > 1:
        return itemgetter(*positions)
    return itemgetter(slice(positions[0], positions[0] + 1) if positions else slice(0))


def by_predicate(facts: Iterable[Key]) -> dict[str, list[Key]]:
    """Group facts for `Join.feed`."""
    groups = defaultdict(list)
    for fact in facts:
        groups[fact[0]].append(fact)
    return groups


def _passing(tests: Iterable[Callable[[Row], bool]], rows: list[Row]) -> list[Row]:
    for test in tests:
        rows = list(filter(test, rows))
    return rows


def _is_inequality(test: Condition) -> bool:
    return isinstance(test, Literal) and not test.positive and test.atom.name == "="


def _terms_in(test: Condition) -> set[str]:
    """Every variable and object that a condition mentions."""
    terms = (node for node in walk(as_formula(test)) if isinstance(node, Atom | Function))
    return {arg for term in terms for arg in term.args}


class _Table:
    """The values of an atom's variables in the facts that match it so far."""

    def __init__(self, atom: Atom, ranges: Mapping[str, Container[str]]) -> None:
        self.predicate = atom.name
        self.variables = [arg for arg in dict.fromkeys(atom.args) if arg in ranges]
        self.rows: list[Row] = []
        self.tests: list[Callable[[Row], bool]] = []
        self._pattern = (atom.name, *atom.args)
        self._ranges = ranges
        self._indexes: dict[Row, tuple[_Index, int]] = {}

    def match(self, facts: Sequence[Key]) -> list[Row]:
        pattern = self._pattern
        for at, term in enumerate(pattern[1:], 1):
            if (first := pattern.index(term, 1)) < at:
                facts = [fact for fact in facts if fact[at] == fact[first]]
            else:
                allowed = self._ranges.get(term, (term,))
                facts = [fact for fact in facts if fact[at] in allowed]
        pick = picker([pattern.index(name, 1) for name in self.variables])
        return _passing(self.tests, list(map(pick, facts)))

    def index(self, known: Row) -> _Index:
        """The values of the other variables, for each value of the `known` ones."""
        index, indexed = self._indexes.get(known, ({}, 0))
        key = picker([self.variables.index(name) for name in known])
        rest = picker([at for at, name in enumerate(self.variables) if name not in known])
        for row in self.rows[indexed:]:
            index.setdefault(key(row), []).append(rest(row))
        self._indexes[known] = index, len(self.rows)
        return index


class _Stage(NamedTuple):
    """Extend each row with its matches in one table, then drop those that fail a test.

    Attributes:
        most_dropped: The most matches of one row that the tests can drop, if that is known.
    """

    key: Callable[[Row], Row]
    matches: _Index
    tests: list[Callable[[Row], bool]]
    most_dropped: int | None = None

    def extend(self, rows: list[Row]) -> list[Row]:
        key, matches = self.key, self.matches.get
        return _passing(self.tests, [row + more for row in rows for more in matches(key(row), ())])

    def batches(self, rows: list[Row]) -> Iterator[tuple[list[Row], int]]:
        """Split rows so that no batch grows too large, and say how large each will grow."""
        start = size = 0
        for end, row in enumerate(rows, 1):
            size += len(self.matches.get(self.key(row), ()))
            if size >= _ROWS_AT_ONCE or end == len(rows):
                yield rows[start:end], size
                start, size = end, 0


class Join:
    """The values of `variables` for which all of `atoms` are facts and all of `tests` hold.

    Tests are judged in the fixed situation `static`, and pass if they are unknown there.
    """

    def __init__(
        self,
        name: str,
        variables: Sequence[Parameter],
        atoms: Sequence[Atom],
        tests: Sequence[Condition],
        static: Situation,
    ) -> None:
        self.name = name
        self.variables = [variable.name for variable in variables]
        self._static, objects = static, static.objects
        ranges = {variable.name: set(objects.of_type(variable.types)) for variable in variables}
        self._tables = [_Table(atom, ranges) for atom in atoms]
        loose = [name for name in ranges if not any(name in atom.args for atom in atoms)]
        self._tables += [_Table(Atom("", (name,)), ranges) for name in loose]
        self._tests: list[tuple[Condition, set[str]]] = []
        for test in tests:  # A test on the variables of one table need not wait for the join.
            needs = _terms_in(test) & set(ranges)
            if table := next((t for t in self._tables if needs.issubset(t.variables)), None):
                table.tests.append(self._compile(test, tuple(table.variables)))
            else:
                self._tests.append((test, needs))
        for table in self._tables[len(atoms) :]:
            table.rows = table.match([("", name) for name in objects.types])
        self._started = False

    def feed(self, facts: Mapping[str, Sequence[Key]], quota: Quota) -> list[Row]:
        """Take facts that have not been fed before, and return the answers that they complete."""
        answers: list[Row] = []
        for table in self._tables:
            if table.predicate in facts and (new := table.match(facts[table.predicate])):
                others = [other for other in self._tables if other is not table]
                if self._started and all(other.rows for other in others):
                    answers += self._join(table.variables, new, others, quota)
                table.rows += new
        if not self._started and all(table.rows for table in self._tables):
            self._started = True
            return self._join([], [()], self._tables, quota)
        return answers

    def _join(
        self, variables: Sequence[str], rows: list[Row], tables: Sequence[_Table], quota: Quota
    ) -> list[Row]:
        stages, columns = self._order(variables, tables)
        reorder = picker([columns.index(name) for name in self.variables])
        answers: list[Row] = []
        # Batches whose least size is charged before they are built, so that a refusal is quick.
        promised: list[tuple[list[Row], int]] = []

        def descend(rows: list[Row], depth: int) -> None:
            stage, last = stages[depth], depth == len(stages) - 1
            for batch, size in stage.batches(rows):
                if last and stage.most_dropped is not None:
                    least = max(0, size - stage.most_dropped * len(batch))
                    quota.charge(self.name, answers=least, candidates=size)
                    promised.append((batch, least))
                    continue
                extended = stage.extend(batch)
                quota.charge(self.name, answers=len(extended) if last else 0, candidates=size)
                if last:
                    answers.extend(map(reorder, extended))
                else:
                    descend(extended, depth + 1)

        descend(rows, 0)
        for batch, least in promised:
            extended = stages[-1].extend(batch)
            quota.charge(self.name, answers=len(extended) - least)
            answers.extend(map(reorder, extended))
        return answers

    def _order(
        self, variables: Sequence[str], tables: Sequence[_Table]
    ) -> tuple[list[_Stage], list[str]]:
        """Join greedily: next comes the table that is likely to add the fewest rows."""
        columns, tables, tests = list(variables), list(tables), self._tests

        def growth(table: _Table) -> float:
            unknown = sum(name not in columns for name in table.variables)
            return float(len(table.rows) ** (unknown / len(table.variables))) if unknown else 0.0

        if not tables:
            compiled = [self._compile(test, tuple(columns)) for test, _ in tests]
            return [_Stage(picker([]), {(): [()]}, compiled)], columns
        stages = []
        while tables:
            tables.remove(table := min(tables, key=growth))
            known = tuple(name for name in table.variables if name in columns)
            key = picker([columns.index(name) for name in known])
            columns += (new := [name for name in table.variables if name not in known])
            ready = [test for test, needs in tests if needs.issubset(columns)]
            tests = [(test, needs) for test, needs in tests if not needs.issubset(columns)]
            # An inequality drops at most one value of a single new variable.
            predictable = not ready or (len(new) == 1 and all(map(_is_inequality, ready)))
            compiled = [self._compile(test, tuple(columns)) for test in ready]
            stages.append(
                _Stage(key, table.index(known), compiled, len(ready) if predictable else None)
            )
        return stages, columns

    def _compile(self, test: Condition, columns: Row) -> Callable[[Row], bool]:
        match test:
            case Literal(Atom("=", (left, right)), False) if left in columns and right in columns:
                first, second = columns.index(left), columns.index(right)
                return lambda row: row[first] != row[second]
        names = sorted(_terms_in(test).intersection(columns))
        pick = picker([columns.index(name) for name in names])

        @lru_cache(_TRUTHS_REMEMBERED)
        def holds(objects: Row) -> bool:
            return self._static.evaluate(test, dict(zip(names, objects, strict=True))) is not False

        return lambda row: holds(pick(row))


def is_fact_pattern(part: Condition) -> TypeGuard[Literal]:
    """Whether a part of a conjunction can be one of a join's `atoms`."""
    return isinstance(part, Literal) and part.positive and part.atom.name != "="


def instantiate(atom: Atom, variables: Sequence[str], rows: Iterable[Row]) -> Iterator[Key]:
    """The fact that an atom becomes under each row of values for `variables`."""
    head = (atom.name, *[arg for arg in atom.args if arg not in variables])
    columns = ["", *head[1:], *variables]
    pick = picker([0, *[columns.index(arg) for arg in atom.args]])
    return (pick(head + row) for row in rows)

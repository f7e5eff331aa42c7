"""A domain and a problem in normal form, once what we cannot plan with has been refused."""

from collections.abc import Collection, Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import NamedTuple

from skillmend.errors import InputError, did_you_mean
from skillmend.pddl.model import (
    GEOMETRIC_FUNCTIONS,
    Action,
    And,
    Assignment,
    Atom,
    Axiom,
    Change,
    Comparison,
    Domain,
    Effect,
    Expression,
    ForEach,
    Formula,
    Function,
    Not,
    Or,
    Parameter,
    Problem,
    Quantified,
    When,
    walk,
)
from skillmend.planning.formulas import (
    Binding,
    Case,
    atoms_in,
    functions_in,
    key_of,
    normalize,
    rename_apart,
    spell,
    substitute,
)
from skillmend.planning.universe import Universe

_TOTAL_COST = Function("total-cost")


class Outcome(NamedTuple):
    """What an action does for each value of `variables` that makes all of `conditions` hold."""

    variables: tuple[Parameter, ...]
    conditions: tuple[Formula, ...]
    adds: tuple[Atom, ...]
    deletes: tuple[Atom, ...]
    costs: tuple[Expression, ...]


class Schema(NamedTuple):
    """An action with its effects flattened. The first outcome is the unconditional one."""

    name: str
    parameters: tuple[Parameter, ...]
    precondition: Formula
    outcomes: tuple[Outcome, ...]

    def bind(self, objects: Sequence[str]) -> Binding:
        return {p.name: name for p, name in zip(self.parameters, objects, strict=True)}


class Stratum(NamedTuple):
    """The rules of derived predicates that depend on each other, or of a single one."""

    axioms: tuple[Axiom, ...]
    recursive: bool


@dataclass(frozen=True)
class Theory:
    """Everything about a planning problem but its initial facts.

    Attributes:
        strata: The derived predicates, each after those that it depends on.
        derived: The names of those predicates.
        changing: The predicates that are derived, or that some action adds or deletes.
    """

    universe: Universe
    schemas: Mapping[str, Schema]
    strata: tuple[Stratum, ...]
    goal: Formula
    derived: frozenset[str]
    changing: frozenset[str]

    def is_static(self, formula: Formula) -> bool:
        """Whether no action can change the truth of a formula."""
        return not any(atom.name in self.changing for atom in atoms_in(formula))


def prepare(domain: Domain, problem: Problem, geometric: Collection[str] | None = None) -> Theory:
    """Normalize a problem. See `Planner` for `geometric`."""
    _refuse_unsupported(domain, problem)
    names = geometric_functions(domain, problem) if geometric is None else geometric
    universe = Universe(domain, problem.objects, problem.values, frozenset(names) - {"total-cost"})
    strata, macros = _stratify(universe)
    schemas = {name: _schema(action, universe, macros) for name, action in domain.actions.items()}
    derived = frozenset(axiom.name for axiom in domain.axioms)
    changed = {
        atom.name
        for schema in schemas.values()
        for outcome in schema.outcomes
        for atom in outcome.adds + outcome.deletes
    }
    goal = normalize(problem.goal, {}, set(), macros)
    return Theory(universe, schemas, strata, goal, derived, derived | changed)


def geometric_functions(domain: Domain, problem: Problem, more: Collection[str] = ()) -> set[str]:
    """The built-in geometric functions that are in use and have no values, with `more` added."""
    parts = (*_parts_that_read(domain), problem.goal)
    used = {function.name for part in parts for function in functions_in(part)}
    added = {name.lower() for name in more}
    if unknown := sorted(added - used - set(domain.functions)):
        raise InputError(
            f"the domain has no function '{unknown[0]}'{did_you_mean(unknown[0], used)}"
        )
    return used.intersection(GEOMETRIC_FUNCTIONS) - {key[0] for key in problem.values} | added


def refusal(cause: str, domain: Domain, node: Action | Axiom | Effect | Formula) -> InputError:
    """An error that points at a part of the domain's file."""
    line = domain.source.text.count("\n", 0, node.span.start) + 1 if node.span else None
    return InputError(cause, domain.source.path, line)


def _refuse_unsupported(domain: Domain, problem: Problem) -> None:
    derived = {axiom.name for axiom in domain.axioms}
    if given := [fact for fact in problem.facts if fact[0] in derived]:
        raise InputError(f"{spell(min(given))} is derived, so the problem's :init cannot list it")
    for action in domain.actions.values():
        if action.durative:
            cause = f"'{action.name}' is a durative action, and the planner has no model of time"
            raise refusal(cause, domain, action)
        for node in (node for effect in action.effects for node in walk(effect)):
            if isinstance(node, Change) and node.atom.name in derived:
                cause = f"'{node.atom.name}' is derived, so '{action.name}' cannot change it"
                raise refusal(cause, domain, node)
            if isinstance(node, Assignment) and (
                node.operator != "increase" or node.target != _TOTAL_COST
            ):
                cause = (
                    f"'{action.name}' changes the numeric fluent '{node.target.name}'; the only"
                    " numeric effect that the planner takes is (increase (total-cost) ...)"
                )
                raise refusal(cause, domain, node)
    cause = "(total-cost) is a changing numeric fluent, which the planner cannot read"
    for part in _parts_that_read(domain):
        if _TOTAL_COST in functions_in(part):
            raise InputError(f"{cause}, as in {part}", domain.source.path)
    if _TOTAL_COST in functions_in(problem.goal):
        raise InputError(f"{cause}, as the goal does")


def _parts_that_read(domain: Domain) -> Iterator[Formula | Expression]:
    yield from (axiom.body for axiom in domain.axioms)
    for action in domain.actions.values():
        yield action.precondition
        for node in (node for effect in action.effects for node in walk(effect)):
            if isinstance(node, When | Assignment):
                yield node.condition if isinstance(node, When) else node.value


def _stratify(universe: Universe) -> tuple[tuple[Stratum, ...], dict[str, Case]]:
    """Order the derived predicates. Those that depend on geometry become macros instead, so that
    their comparisons show on the actions that need them."""
    domain = universe.domain
    below = domain.derived_from
    strata, macros = [], dict[str, Case]()
    groups = dict.fromkeys(map(domain.derived_with, below))
    for group in sorted(groups, key=lambda group: len(group | below[min(group)])):
        recursive = min(group) in below[min(group)]
        axioms = []
        for axiom in (axiom for axiom in domain.axioms if axiom.name in group):
            body = normalize(axiom.body, {}, {p.name for p in axiom.parameters}, macros)
            negated = (node.part for node in walk(body) if isinstance(node, Not))
            if any(isinstance(part, Atom) and part.name in group for part in negated):
                raise refusal(f"'{axiom.name}' is derived from its own negation", domain, axiom)
            if recursive and universe.is_geometric(body):
                cause = f"'{axiom.name}' is both recursive and geometric; it can be only one"
                raise refusal(cause, domain, axiom)
            axioms.append(Axiom(axiom.name, axiom.parameters, body, span=axiom.span))
        if any(universe.is_geometric(axiom.body) for axiom in axioms):
            macros[axioms[0].name] = _macro(axioms)
        else:
            strata.append(Stratum(tuple(axioms), recursive))
    return tuple(strata), macros


def _macro(axioms: Sequence[Axiom]) -> Case:
    """One formula for all the rules of a predicate, each held to the types in its head."""
    names = [f"?{position}" for position in range(len(axioms[0].parameters))]
    ways = []
    for axiom in axioms:
        pairs = list(zip(axiom.parameters, names, strict=True))
        typed = [Quantified(False, (p,), Atom("=", (p.name, name))) for p, name in pairs]
        body = normalize(axiom.body, {p.name: name for p, name in pairs}, set(names))
        ways.append(And((*typed, body)))
    return Case(tuple(map(Parameter, names)), (Or(tuple(ways)),))


def _schema(action: Action, universe: Universe, macros: Mapping[str, Case]) -> Schema:
    taken = {parameter.name for parameter in action.parameters}

    def flatten(
        effects: Sequence[Effect],
        variables: tuple[Parameter, ...],
        conditions: tuple[Formula, ...],
        binding: Binding,
    ) -> Iterator[Outcome]:
        changes = [effect for effect in effects if isinstance(effect, Change)]
        atoms = [(Atom(c.atom.name, key_of(c.atom, binding)[1:]), c.value) for c in changes]
        adds = tuple(atom for atom, value in atoms if value)
        deletes = tuple(atom for atom, value in atoms if not value)
        costs = tuple(substitute(e.value, binding) for e in effects if isinstance(e, Assignment))
        yield Outcome(variables, conditions, adds, deletes, costs)
        for effect in effects:
            if isinstance(effect, ForEach):
                inner, wider = rename_apart(effect.variables, binding, taken)
                yield from flatten(effect.effects, variables + inner, conditions, wider)
            elif isinstance(effect, When):
                condition = normalize(effect.condition, binding, taken, macros)
                if universe.is_geometric(condition):
                    cause = (
                        f"an effect of '{action.name}' depends on geometry, so the planner cannot"
                        " predict it; split the action and make the comparison a precondition"
                    )
                    raise refusal(cause, universe.domain, effect)
                yield from flatten(effect.effects, variables, (*conditions, condition), binding)

    precondition = normalize(action.precondition, {}, taken, macros)
    first, *others = flatten(action.effects, (), (), {})
    outcomes = (first, *(other for other in others if other.adds or other.deletes or other.costs))
    # PDDL rules out an action whose cost is undefined, and only a defined value equals itself.
    defined = tuple(
        Comparison("=", cost, cost)
        for cost in first.costs
        if any(functions_in(cost)) and not universe.is_geometric(cost)
    )
    return Schema(action.name, action.parameters, And((precondition, *defined)), outcomes)

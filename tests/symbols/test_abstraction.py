"""Logs whose true factors, symbols and skills are known, in many shapes and units."""

import warnings
from dataclasses import replace
from itertools import permutations

import numpy as np
import pytest

from skillmend.errors import InputError, SkillmendWarning
from skillmend.geometry import Pose
from skillmend.state import Observation, State
from skillmend.symbols.abstraction import learn_skills
from skillmend.symbols.assessment import assess

ROOMS = (0.0, 1.0, 2.0, 3.0)


def values(**numbers):
    return State(values={(name,): float(number) for name, number in numbers.items()})


def record(start, actions, sense, steps, rng, *, listed=False, blind=False, episode=None):
    """Walk at random. `actions(state)` maps each action that can run to the state that follows."""
    log, state, known = [], start(), set()
    for step in range(steps):
        if episode and step % episode == 0:
            state = start()
        options = actions(state)
        known |= options.keys()
        choices = sorted(known if blind else options)
        action = choices[rng.integers(len(choices))]
        following = options.get(action, state)
        name, *args = action.split()
        names = frozenset(options) if listed else None
        log.append(Observation(name, tuple(args), sense(state), sense(following), None, names))
        state = following
    return log


def corridor(rng, steps=400, read=None, slip=0.0, **options):
    """Four rooms in a row, and a lamp whose switch is in the first: 2 factors, 6 symbols."""

    def actions(state):
        room, lamp = state
        slipped = rng.random() < slip
        moves = {"toggle": (room, 1 - lamp)} if room == 0 else {}
        moves |= {"left": (room - 1, lamp)} if room > 0 else {}
        return moves | ({"right": (room + (not slipped), lamp)} if room < 3 else {})

    def noisy(room, lamp):
        return values(x=rng.normal(room, 0.03), lamp=rng.normal(lamp, 0.02), heat=rng.normal(20, 1))

    return record(lambda: (0, 0), actions, lambda s: (read or noisy)(*s), steps, rng, **options)


def learn(log):
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", SkillmendWarning)
        return learn_skills(log)


def counts(skills):
    return len(skills.factors), len(skills.factor_of), len(skills.skills)


def table(skills):
    return {n: (set(s.pre), set(s.outcomes)) for n, s in skills.skills.items()}


CORRIDOR = {
    **{f"left_{n + 1}": ({(f"x_{n + 1}",)}, {(f"x_{n}",)}) for n in range(3)},
    **{f"right_{n + 1}": ({(f"x_{n}",)}, {(f"x_{n + 1}",)}) for n in range(3)},
    "toggle_1": ({("lamp_1", "x_0")}, {("lamp_0",)}),
    "toggle_2": ({("lamp_0", "x_0")}, {("lamp_1",)}),
}


@pytest.fixture
def rng():
    return np.random.default_rng(0)


@pytest.mark.parametrize("evidence", [{"listed": True}, {"blind": True}, {}])
def test_preconditions_come_from_lists_failures_or_choices(rng, evidence):
    assert table(learn(corridor(rng, **evidence))) == CORRIDOR


SENSORS = {
    "exact": lambda rng, v: v,
    "micro": lambda rng, v: 1e-7 * rng.normal(v, 0.02),
    "far from zero": lambda rng, v: 4e6 + rng.normal(v, 0.02),
    "noisy": lambda rng, v: rng.normal(v, 0.09),
    "uniform": lambda rng, v: 1000 * (v + rng.uniform(-0.15, 0.15)),
    "heavy tails": lambda rng, v: v + 0.01 * rng.standard_t(3),
    "rounded": lambda rng, v: round(rng.normal(v, 0.03), 1),
    "integer": lambda rng, v: round(rng.normal(100 * v, 0.8)),
    "float32": lambda rng, v: np.float32(0.1 * v + 0.3),
    "glitches": lambda rng, v: rng.uniform(10, 99) if rng.random() < 0.003 else rng.normal(v, 0.02),
}


@pytest.mark.parametrize("sensor", SENSORS)
def test_no_tuning_is_needed_for_any_unit_or_noise(rng, sensor):
    def read(room, lamp):
        truth = {"x": room, "lamp": lamp, "heat": 5}
        return values(**{name: SENSORS[sensor](rng, v) for name, v in truth.items()})

    assert table(learn(corridor(rng, read=read, listed=True))) == CORRIDOR


@pytest.mark.parametrize("noise", [0.0, 0.01])
def test_a_short_log_is_enough(rng, noise):
    walk = [("right", 1, 0), ("right", 2, 0), ("left", 1, 0), ("left", 0, 0), ("toggle", 0, 1)]
    walk += [("right", 1, 1), ("left", 0, 1), ("toggle", 0, 0)]
    states = [(0, 0), *(step[1:] for step in walk)]

    def read(x, lamp):
        return values(
            x=rng.normal(x, noise), lamp=rng.normal(lamp, noise), heat=rng.normal(9, noise)
        )

    log = [Observation(a, (), read(*states[i]), read(*s)) for i, (a, *s) in enumerate(walk)]
    assert counts(learn(log)) == (2, 5, 6)


def test_effects_from_the_same_states_are_outcomes_of_one_skill(rng):
    skills = learn(corridor(rng, steps=800, slip=0.3))
    assert counts(skills) == (2, 6, 8)
    for n in range(3):
        right = skills.skills[f"right_{n + 1}"]
        assert (right.pre, right.outcomes) == (((f"x_{n}",),), ((f"x_{n + 1}",), ()))
        assert right.counts[1] / sum(right.counts) == pytest.approx(0.3, abs=0.2)


def test_failures_need_no_state_after(rng):
    log = corridor(rng, read=lambda room, lamp: values(x=room, lamp=lamp), blind=True)
    log = [replace(o, after=None, success=False) if o.after == o.before else o for o in log]
    assert table(learn(log)) == CORRIDOR


def test_the_order_of_the_log_does_not_matter(rng):
    log = corridor(rng, listed=True)
    assert table(learn([log[i] for i in rng.permutation(len(log))])) == CORRIDOR


def test_missing_readings_are_unknown_and_not_zero(rng):
    def read(room, lamp):
        readings = {"x": rng.normal(room + 5, 0.02), "lamp": rng.normal(lamp + 5, 0.02)}
        return values(**{name: v for name, v in readings.items() if rng.random() > 0.05})

    skills = learn(corridor(rng, read=read, listed=True))
    assert table(skills) == CORRIDOR


def test_clocks_and_drifting_values_get_no_symbols(rng):
    log = corridor(rng, listed=True)
    drift = np.cumsum(rng.normal(size=len(log) + 1))

    def stamped(state, n):
        extra = {("step",): n % 20, ("time",): 1.7e9 + 0.5 * n, ("drift",): drift[n]}
        return State(values={**state.values, **extra})

    for n, o in enumerate(log):
        after = stamped(o.after, n + 1)
        after.values["step",] = n % 20 + 1
        log[n] = replace(o, before=stamped(o.before, n), after=after)
    assert table(learn(log)) == CORRIDOR


def test_a_value_seen_only_at_the_start_gets_a_symbol(rng):
    def sense(place):
        return values(x=rng.normal(place, 0.01))

    skills = learn(
        record(lambda: 7, lambda _: {"go a": 1, "go b": 2}, sense, 300, rng, listed=True)
    )
    assert skills.factors == {"x": ("x_0", "x_1", "x_2")}
    assert skills.start == ("x_2",)
    assert table(skills) == {"go_a": ({()}, {("x_0",)}), "go_b": ({()}, {("x_1",)})}


def test_random_starts_are_one_symbol(rng):
    def actions(x):
        return {"to_bin": rng.normal(2, 0.01)} if abs(x - 2) > 0.2 else {"to_tray": 3.0}

    log = record(lambda: rng.uniform(0, 1), actions, lambda x: values(x=x), 400, rng, episode=4)
    assert counts(learn(log)) == (1, 3, 2)


def test_a_thing_dropped_anywhere_is_one_symbol(rng):
    def actions(at):
        if at[0] < 1.5:
            return {"pick": (2.0, 2.0)}
        return {"place": (1.2, 1.3) if rng.random() < 0.7 else tuple(rng.uniform(0, 1, 2))}

    def sense(at):
        return values(cup_x=rng.normal(at[0], 0.002), cup_y=rng.normal(at[1], 0.002))

    skills = learn(record(lambda: (2.0, 2.0), actions, sense, 500, rng))
    assert skills.factors == {"cup": ("cup_0", "cup_1", "cup_2")}
    assert skills.skills["place"].outcomes == (("cup_1",), ("cup_0",))
    assert skills.classify(sense((0.02, 0.97))) == {"cup": "cup_0"}


def test_close_places_that_no_move_joins_stay_apart(rng):
    def actions(x):
        return {"home": 0.0} if x else {"insert": rng.choice([1.0, 1.02])}

    log = record(lambda: 0.0, actions, lambda x: values(x=rng.normal(x, 0.002)), 400, rng)
    skills = learn(log)
    assert counts(skills) == (1, 3, 2)
    assert len(skills.skills["insert"].outcomes) == 2


def test_the_joints_of_an_arm_are_one_factor(rng):
    waypoints = np.random.default_rng(7).uniform(-1.5, 1.5, (6, 7))

    def actions(state):
        at, width = state
        moves = {f"move w{n}": (n, width) for n in range(6) if n != at}
        return moves | ({"close": (at, 0.0)} if width else {"open": (at, 0.04)})

    def sense(state):
        angles = {f"Joint{n}": rng.normal(q, 0.004) for n, q in enumerate(waypoints[state[0]])}
        return State(joints=angles | {"finger": rng.normal(state[1], 0.0005)})

    skills = learn(record(lambda: (0, 0.0), actions, sense, 600, rng))
    assert counts(skills) == (2, 8, 8)


def test_orientations_do_not_jump_at_a_half_turn(rng):
    def sense(yaw):
        pose = Pose.from_rpy(*rng.normal([0.5, 0, 0.8, 0, 0, yaw], [0.001] * 3 + [0.01] * 3))
        return State(poses={"valve": Pose(*pose[:3], *(np.array(pose[3:]) * rng.choice([-1, 1])))})

    skills = learn(record(lambda: 0.0, lambda yaw: {"turn": yaw + np.pi / 2}, sense, 200, rng))
    assert list(skills.factors) == ["valve_orientation"]
    assert counts(skills) == (1, 4, 4)


def test_facts_and_text_name_their_own_symbols(rng):
    def actions(state):
        held, mode = state
        moves = {"switch": (held, "auto" if mode == "manual" else "manual")}
        return (
            moves | ({"drop": (False, mode)} if held else {"grab": (True, mode)})
            if mode == "auto"
            else moves
        )

    def sense(state):
        fact = ("holding", "cup") if state[0] else ("empty", "hand")
        return State(
            facts=frozenset({fact, ("wet",)}), complete=True, symbols={("mode",): state[1]}
        )

    skills = learn(record(lambda: (False, "auto"), actions, sense, 200, rng, blind=True))
    assert set(map(frozenset, skills.factors.values())) == {
        frozenset({"holding_cup", "empty_hand"}),
        frozenset({"mode_auto", "mode_manual"}),
    }
    assert table(skills)["grab"] == ({("mode_auto", "empty_hand")}, {("holding_cup",)})


def test_many_actions_with_few_attempts_each(rng):
    places = np.random.default_rng(3).permutation(10) * 0.1, np.arange(10) * 0.07

    def actions(state):
        return {
            f"move p{state[0]} p{n}": (n, rng.normal([places[0][n], places[1][n]], 0.003))
            for n in range(10)
            if n != state[0]
        }

    def sense(state):
        return values(base_x=state[1][0], base_y=state[1][1])

    log = record(lambda: (0, (places[0][0], 0.0)), actions, sense, 300, rng)
    skills = learn(log)
    assert counts(skills) == (1, 10, len({o.args for o in log}))
    assert all(len(skill.pre) == 1 and len(skill.pre[0]) == 1 for skill in skills.skills.values())


def test_a_threshold_that_no_effect_reveals_becomes_a_symbol(rng):
    def actions(state):
        x, charge = state
        moves = {"charge": (x, 100.0)} if rng.random() < 0.1 or charge < 30 else {}
        return moves | ({"drive": (1 - x, charge - rng.uniform(2, 9))} if charge >= 30 else {})

    def sense(state):
        return values(x=rng.normal(state[0], 0.01), battery=state[1])

    skills = learn(record(lambda: (0, 100.0), actions, sense, 800, rng, blind=True))

    def can_drive(charge):
        state = set(skills.classify(sense((0, charge))).values())
        return any(s.applies(state) for name, s in skills.skills.items() if "drive" in name)

    assert [can_drive(charge) for charge in (24, 28, 32, 60, 100)] == [0, 0, 1, 1, 1]


def test_what_differs_between_episodes_is_kept_only_if_it_matters(rng):
    def start():
        return 0, rng.choice([1, 5]), rng.choice([0, 1])

    def actions(state):
        _, mass, colour = state
        return {"lower": (0, mass, colour)} | ({"lift": (1, mass, colour)} if mass < 3 else {})

    def sense(state):
        return values(**dict(zip(("z", "mass", "colour"), rng.normal(state, 0.01), strict=True)))

    skills = learn(record(start, actions, sense, 400, rng, listed=True, episode=10))
    assert list(skills.factors) == ["mass", "z"]
    assert skills.skills["lift"].pre == (("mass_0",),)


def test_the_classifier_extends_to_combinations_never_seen(rng):
    slots = range(7)

    def actions(state):
        return {
            f"put v{vial} s{slot}": (*state[:vial], slot, *state[vial + 1 :])
            for vial in range(4)
            for slot in slots
            if slot not in state
        }

    def sense(state):
        return values(**{f"v{vial}": slot for vial, slot in enumerate(state)})

    log = record(lambda: (0, 1, 2, 3), actions, sense, 700, rng, listed=True)
    skills = learn(log)
    assert len(skills.seen) < 600 < len(list(permutations(slots, 4)))
    result = assess(skills, record(lambda: (6, 5, 4, 3), actions, sense, 500, rng, listed=True))
    assert min(result.predicted, result.precision, result.recall) > 0.99


@pytest.mark.parametrize("after", [False, True])
def test_a_log_with_no_effects_is_refused(rng, after):
    log = [
        Observation(
            "poke", (), values(x=rng.normal()), values(x=rng.normal()) if after else None, True
        )
        for _ in range(100)
    ]
    with pytest.raises(InputError, match="no action changes" if after else "state after"):
        learn_skills(log)


def test_a_log_whose_states_hold_no_readings_is_refused():
    log = [Observation("poke", (), State(), State(), True)] * 5
    with pytest.raises(InputError, match="there are no symbols to learn"):
        learn_skills(log)

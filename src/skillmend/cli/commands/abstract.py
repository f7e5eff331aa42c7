"""`skillmend abstract`."""

from dataclasses import asdict
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from skillmend.cli import options, terminal
from skillmend.deadline import Deadline
from skillmend.errors import InputError
from skillmend.files import check_output, write_text

if TYPE_CHECKING:
    from skillmend.symbols import Skills
    from skillmend.symbols.assessment import Assessment

_MOST_SYMBOLS_SHOWN = 12


def command(
    logs: options.LogFiles,
    output: Annotated[
        Path,
        typer.Option("-o", "--output", metavar="SKILLS.json", help="Where to write the skills."),
    ],
    report: options.Report = None,
    test: Annotated[
        list[Path] | None,
        typer.Option(metavar="LOG", help="A held-out log to measure the model on. Repeatable."),
    ] = None,
    names: Annotated[
        Path | None,
        typer.Option(metavar="SKILLS.json", help="Keep the names of an earlier skills file."),
    ] = None,
    rename: Annotated[
        list[str] | None,
        typer.Option(metavar="OLD=NEW", help="Rename a factor, symbol or skill. Repeatable."),
    ] = None,
    pddl: Annotated[
        Path | None, typer.Option(metavar="DOMAIN.pddl", help="Write the skills as PDDL too.")
    ] = None,
    optimistic: Annotated[
        bool,
        typer.Option("--optimistic", help="In the PDDL, an action for each outcome: no oneof."),
    ] = False,
    goal: Annotated[
        list[str] | None,
        typer.Option(metavar="SYMBOL", help="Also write DOMAIN-problem.pddl. Repeatable."),
    ] = None,
    components: Annotated[
        int | None,
        typer.Option(min=1, metavar="N", help="Components of each camera. [default: estimated]"),
    ] = None,
    success: options.Success = None,
    ignore: options.Ignore = None,
    topic: options.Topic = None,
    frame: options.Frames = None,
    max_age: options.MaxAge = None,
    msg: options.MessageFolders = None,
    in_place: options.InPlace = False,
    seed: options.Seed = 0,
    timeout: options.Timeout = None,
    as_json: options.AsJson = False,
) -> None:
    """Learn symbols and skills from a log of a robot that runs its skills at random."""
    from skillmend.cli.inputs import bag_options, read_observations
    from skillmend.symbols import read_skills, write_skills
    from skillmend.symbols.abstraction import learn_skills
    from skillmend.symbols.assessment import assess, cross_validate
    from skillmend.symbols.export import domain_text, problem_text
    from skillmend.symbols.naming import named_like

    deadline = Deadline(timeout or None)
    if (optimistic or goal) and not pddl:
        raise InputError("--optimistic and --goal shape what --pddl writes, so they need it")
    problem = pddl.with_stem(f"{pddl.stem}-problem") if pddl and goal else None
    taken = [*logs, *(test or ()), None if in_place else names]
    for file in filter(None, (output, report, pddl, problem)):
        check_output(file, taken)
        taken.append(file)
    renames = dict(map(_old_and_new, rename or ()))
    earlier = read_skills(names) if names else None
    bags = bag_options(topic, frame, max_age, msg)
    observations = read_observations(logs, success, ignore, bags)
    held_out = read_observations(test, success, ignore, bags) if test else None

    with terminal.progress("Abstracting") as progress:

        def watch(done: int, total: int | None) -> None:
            progress(done, total)
            if done != total:
                deadline.check("a model was learned")

        try:
            skills = learn_skills(observations, components=components, seed=seed, progress=watch)
        except InputError as error:
            raise error if error.path else InputError(error.cause, logs[0]) from None
    skills = (named_like(skills, earlier, observations) if earlier else skills).renamed(renames)
    texts = {pddl: domain_text(skills, optimistic=optimistic)} if pddl else {}
    texts |= {problem: problem_text(skills, goal)} if problem and goal else {}
    write_skills(output, skills)
    for file, text in texts.items():
        write_text(file, text)
    if held_out:
        fit = assess(skills, held_out)
    else:
        with terminal.progress("Testing on held-out blocks") as progress:
            learn = partial(learn_skills, components=components, seed=seed)
            fit = cross_validate(skills, observations, learn, deadline, progress)
    if report:
        from skillmend.reports.symbols import write_report

        write_report(report, skills, observations, fit)
    if as_json:
        sizes = {"factors": skills.factors, "symbols": skills.factor_of, "skills": skills.skills}
        counts = {key: len(named) for key, named in sizes.items()}
        terminal.print_json({**counts, **asdict(fit), "seconds": deadline.elapsed})
    else:
        _show(skills, fit)
        terminal.note(f"wrote {', '.join(map(str, filter(None, (output, report, *texts))))}")


def _old_and_new(pair: str) -> tuple[str, str]:
    old, _, new = (part.strip() for part in pair.partition("="))
    if not old or not (new.isidentifier() and new.isascii()):
        raise InputError(f"--rename {pair}: write OLD=NEW, with letters, digits and _ in NEW")
    return old, new


def _show(skills: "Skills", fit: "Assessment") -> None:
    assert skills.grounding is not None
    for name, symbols in skills.factors.items():
        variables = skills.grounding.factors[name].variables
        more = " ..." * (len(symbols) > _MOST_SYMBOLS_SHOWN)
        listed = " ".join(symbols[:_MOST_SYMBOLS_SHOWN]) + more
        role = ", an input" * (name in skills.inputs)
        terminal.say(f"{name} ({', '.join(v.label for v in variables)}){role}: {listed}")
    sizes = len(skills.factors), len(skills.factor_of), len(skills.skills)
    terminal.say("Factors: {}. Symbols: {}. Skills: {}.".format(*sizes), "bold")
    for sentence in fit.sentences():
        terminal.say(sentence)

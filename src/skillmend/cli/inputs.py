"""Reading the domain, logs and templates that `check`, `repair` and `probe` are given."""

import gc
from collections.abc import Sequence
from pathlib import Path

from skillmend.cli import terminal
from skillmend.errors import InputError
from skillmend.logs import read_logs
from skillmend.pddl import Domain
from skillmend.predicates import Template, load_templates, with_built_ins
from skillmend.repair.api import open_domain
from skillmend.state import Observation


def read_model(
    domain: Path, template_files: Sequence[Path] | None
) -> tuple[Domain, list[Template]]:
    """A domain, and the user's templates."""
    templates = [template for path in template_files or () for template in load_templates(path)]
    return open_domain(domain, with_built_ins(templates)), templates


def read_observations(
    logs: Sequence[Path], success: str | None, ignore: Sequence[str] | None, topic: str | None
) -> list[Observation]:
    """The observations in some logs, of which there must be at least one."""
    gc.disable()  # A long log is millions of objects, which every collection would walk again.
    try:
        with terminal.progress("Reading") as progress:
            found = read_logs(
                logs, success=success, ignore=ignore or (), topic=topic, progress=progress
            )
    finally:
        gc.freeze()
        gc.enable()
    if not found:
        raise InputError("the log holds no observations", logs[0])
    return found

"""Reading the domain, logs and templates that a command is given."""

import gc
from collections.abc import Sequence
from pathlib import Path

from skillmend.cli import terminal
from skillmend.errors import InputError
from skillmend.logs import BagOptions, Selection, load_logs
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


def bag_options(
    topic: str | None,
    frames: Sequence[str] | None,
    max_age: float | None,
    message_folders: Sequence[Path] | None,
    domain: Domain | None = None,
) -> BagOptions:
    """What `--topic`, `--frame`, `--max-age` and `--msg` say."""
    objects: dict[str, str] = {}
    for text in frames or ():
        frame, _, name = (part.strip() for part in text.rpartition("="))
        if not frame or not name:
            raise InputError(f"--frame takes FRAME=OBJECT, not '{text}'")
        if objects.setdefault(frame, name) != name:
            raise InputError(f"--frame gives '{frame}' two objects")
    return BagOptions(topic, objects, max_age, message_folders or (), domain)


def read_observations(
    logs: Sequence[Path], success: str | None, ignore: Sequence[str] | None, bags: BagOptions
) -> Sequence[Observation]:
    """The observations in some logs, of which there must be at least one."""
    gc.disable()  # A long log is millions of objects, which every collection would walk again.
    try:
        with terminal.progress("Reading") as progress:
            found = load_logs(logs, Selection(success, ignore or ()), bags, progress)
    finally:
        gc.freeze()
        gc.enable()
    if not found:
        raise InputError("the log holds no observations", logs[0])
    return found

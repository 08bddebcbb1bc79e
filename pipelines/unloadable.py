"""What Dagster shows in place of a study that cannot be loaded."""

import re
from contextlib import suppress
from pathlib import Path

import dagster as dg

from tafelwerk.recipe.errors import TafelwerkError
from tafelwerk.recipe.study_file import find_study


def _likely_name(study: str) -> str:
    """The study's YAML may be what is broken, so its name is only looked for."""
    with suppress(TafelwerkError, OSError):
        text = find_study(study).read_text("utf-8", errors="replace")
        if found := re.search(r"(?m)^name:[ \t]*[\"']?([A-Za-z]\w*)", text, re.ASCII):
            return found[1]
    path = Path(study)
    return "study_" + re.sub(r"[^A-Za-z0-9]+", "_", path.parent.name if path.stem == "study" else path.stem)


def stand_in_for(study: str, mistake: TafelwerkError, taken: set[str]) -> dg.Definitions:
    """One asset, whose description is the mistake. Its name is added to `taken`."""
    name = _likely_name(study)
    while name in taken:
        name += "_"
    taken.add(name)
    said = f"{mistake}\n\nCorrect the study; `tafelwerk ui` loads it again when it is saved."

    @dg.asset(key=[name, "cannot_be_loaded"], group_name=name if name[-1] != "_" else None, description=said)
    def cannot_be_loaded() -> None:
        raise dg.Failure(said, allow_retries=False)

    return dg.Definitions(assets=[cannot_be_loaded])

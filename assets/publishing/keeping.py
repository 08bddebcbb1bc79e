"""Keep under records/ what a rebuild needs once the deliveries are gone: aggregated cells, and small inputs.

Records of policies and contracts are never kept, because they must be deleted in time.
"""

import json
from collections.abc import Iterable
from contextlib import suppress

from tafelwerk import sql
from tafelwerk.assets.sources.cells import Cells
from tafelwerk.assets.sources.given import Given
from tafelwerk.assets.stage import Stage
from tafelwerk.assets.store import Details, Store
from tafelwerk.recipe.errors import DataError
from tafelwerk.recipe.sources import FileSource
from tafelwerk.release.files import flush, move_into_place, replace_bytes, sha256
from tafelwerk.release.private import KeptPool
from tafelwerk.release.workspace import Workspace

LARGEST_KEPT_INPUT = 20 * 10**6


def keep(stages: Iterable[Stage], store: Store) -> dict[str, KeptPool]:
    """Gives, for the release's private record, what was kept of each pool."""
    pools: dict[str, KeptPool] = {}
    for stage in stages:
        folder = stage.study_year.workspace.kept(stage.study.name)
        is_pool = isinstance(stage, Cells) and not stage.staged.simulation
        is_impersonal = (
            isinstance(stage, Given) and isinstance(stage.source, FileSource) and stage.source.holds != "contracts"
        )
        for file in stage.input_files() if is_pool or is_impersonal else ():
            if file.path.stat().st_size <= LARGEST_KEPT_INPUT:
                replace_bytes(folder / file.sha256(), file.path.read_bytes())
        if is_pool and isinstance(stage, Cells):
            folder.mkdir(parents=True, exist_ok=True)
            unfinished = folder / ".unfinished"
            sql.run(store.connection, "store/export", table=stage.table, path=unfinished)
            flush(unfinished)
            digest = sha256(unfinished)
            move_into_place(unfinished, folder / digest)
            private = {each.name: store.details(each.id).private for each in (stage.staged, stage)}
            pools[stage.owner] = {"sha256": digest, "private": private}
    return pools


def restore(cells: Cells, kept: KeptPool, workspace: Workspace, store: Store) -> None:
    path = workspace.kept(cells.study.name) / kept["sha256"]
    if not path.is_file() or sha256(path) != kept["sha256"]:
        raise DataError(f"{cells.owner}: the kept cells {path} are missing or damaged; restore records/ from a backup")
    sql.run(store.connection, "store/import", table=cells.table, path=path)
    for stage in (cells.staged, cells):
        store.remember(stage.id, "", False, Details({"inputs": []}, kept["private"][stage.name], [], {}))


def drop_unused(workspace: Workspace, study: str) -> None:
    """What only a replaced candidate needed. If any record cannot be read, everything stays."""
    folder = workspace.kept(study)
    with suppress(OSError, ValueError, KeyError):
        records = [json.loads(path.read_bytes()) for path in folder.parent.glob("*.*.json")]
        used = {digest for each in records for files in each["inputs"].values() for digest in files.values()}
        used |= {pool["sha256"] for each in records for pool in each.get("kept", {}).values()}
        for path in folder.glob("*"):
            if path.name not in used:
                path.unlink()

"""What Dagster has on record."""

from tafelwerk.pipelines.instance import open_instance
from tafelwerk.release.workspace import Workspace


def run_statuses(folder):
    with open_instance(Workspace(folder / "workspace")) as instance:
        return [run.status.value for run in instance.get_runs(ascending=True)]

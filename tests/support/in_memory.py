"""Stores for tests that are about numbers. Opening and writing a database file takes a fifth of a small study."""

from itertools import count

from tafelwerk import sql
from tafelwerk.assets.store import MemoryStore

_numbers = count()


class KeptStore(MemoryStore):
    """Like a file, it outlasts the run that fills it."""

    def __init__(self, folder):
        self.folder, self.name, self.connection = folder, f"store_{next(_numbers)}", sql.for_small_work()
        folder.mkdir(parents=True, exist_ok=True)
        self.connection.execute(f"ATTACH ':memory:' AS {self.name}; USE {self.name}")
        self._load_states()

    def close(self):
        pass

    def discard(self):
        self.connection.execute(f"USE memory; DETACH {self.name}").close()


kept = {}
"""By the folder that the file would be in."""


def store_for(workspace, study, say):
    if (folder := workspace.work(study)) not in kept:
        kept[folder] = KeptStore(folder)
    return kept[folder]


def discard_all():
    while kept:
        kept.popitem()[1].discard()

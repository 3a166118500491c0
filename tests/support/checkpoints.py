"""Checkpoints of a book in memory, with no log."""

from copy import deepcopy

from clearbook.engine import state
from clearbook.engine.checkpoints import file
from clearbook.engine.checkpoints.folder import Folder
from clearbook.engine.decider import Decider
from clearbook.engine.form.tables import from_tables, to_tables
from clearbook.settings import Settings


def folder_in(path):
    return Folder(Settings(snapshots=path, book="test"))


def stored(folder, decider):
    """As of a close today, so that it is not thinned out. Returns its file."""
    today = decider.book.today
    label = file.label_for(decider, 0, file.Close(today, decider.book.last_close))
    folder.write(decider, label)
    return folder.path_of(label.mark)


def loaded(folder, path, salt_key):
    return folder.load(path, file.read_label(path), salt_key)


def through(path, decider):
    """The decider as a start from its checkpoint would find it."""
    folder = folder_in(path)
    return loaded(folder, stored(folder, decider), decider.salt_key)


def copied(decider):
    """Through the form of checkpoints, though not through a file."""
    twin = Decider(decider.name, decider.salt_key, deepcopy(decider.history))
    tables = to_tables(state.shape(), decider.state())
    archives = state.archives_of(twin.history)
    twin.take_up(from_tables(state.shape(), tables, archives.__getitem__), decider.head)
    twin.next_event = decider.next_event
    return twin


def essence(decider):
    """All that the journal gives a decider, in a form that compares exactly."""
    archives = state.archives_of(decider.history)
    return (
        decider.head,
        state.shape().to_plain(decider.state()),
        {name: dict(archive) for name, archive in archives.items()},
    )

from clearbook.admin.checkpoints import Checkpoint, Checkpoints
from clearbook.cli.options import Format
from clearbook.cli.render.checkpoints import verdict


def test_a_fault_that_neighbours_share_is_told_once(tmp_path, capsys):
    faults = {1: "History is damaged", 2: "History is damaged", 3: None, 4: "it is damaged"}
    each = [Checkpoint(entry=entry, size=1, fault=fault) for entry, fault in faults.items()]
    verdict(Checkpoints(folder=tmp_path, checkpoints=each, history_size=0), Format.TABLE)
    assert capsys.readouterr().out.splitlines()[:3] == [
        "The checkpoints of the entries 1 to 2 are at fault: History is damaged.",
        "The checkpoint of entry 4 is at fault: it is damaged.",
        "Checkpoints that agree with the journal: 1 of 4.",
    ]

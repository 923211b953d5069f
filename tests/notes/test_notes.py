"""A note is a record that reads as its sentence, in Python's terms or the command's."""

import ast
import pickle
from pathlib import Path
from string import Formatter

from mqgm.notes import Note, for_command
from mqgm.notes.kinds import KINDS

SOURCE = Path(__file__).resolve().parents[2] / "mqgm"


def test_the_cure_follows_the_caller_and_a_name_stays_as_it_is():
    note = Note("identifier", ["max_iter {id}"], count=1200, lags=0)
    assert (note.severity, note.columns) == ("warning", ("max_iter {id}",))
    assert "'max_iter {id}' seems to tell 1,200" in note and note.endswith(note.cure)
    for carrier in (note, ValueError(note), UserWarning(note), pickle.loads(pickle.dumps(note))):
        assert str(carrier) == note and "--subject 'max_iter {id}' " in for_command(carrier)
    assert for_command(ValueError("raise max_iter")) == "raise max_iter"


def test_every_note_in_the_source_has_a_kind_and_gives_all_its_values():
    calls = [
        node
        for file in SOURCE.rglob("*.py")
        for node in ast.walk(ast.parse(file.read_text(encoding="utf-8")))
        if isinstance(node, ast.Call) and getattr(node.func, "id", "") == "Note"
        if isinstance(node.args[0], ast.Constant)
    ]
    assert calls
    for call in calls:
        words = " ".join(part for part in KINDS[call.args[0].value][1:] if isinstance(part, str))
        needed = {name.partition("[")[0] for _, name, _, _ in Formatter().parse(words) if name}
        given = {keyword.arg for keyword in call.keywords} | {"columns" for _ in call.args[1:]}
        assert None in given or needed <= given, ast.unparse(call)

from mewcheck.runtime import progress


def test_a_line_gives_the_share_done_and_the_time_left(monkeypatch, capsys):
    now = 0.0
    monkeypatch.setattr(progress.time, "monotonic", lambda: now)
    with progress.printing_lines(), progress.progress("Walking", 10) as advance:
        now = 20.0
        advance(4)
    assert capsys.readouterr().err == "mewcheck: 20 s, Walking (40%, about 30 s left)\n"

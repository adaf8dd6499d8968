"""mewcheck list"""

from json import dumps

from mewcheck.cli.options import Json, Printout


def run(*, json: Json = False) -> Printout:
    """List the samplers and known faults that run by name."""
    from mewcheck.model.exhibits import Table
    from mewcheck.report.report import FORMAT, Report
    from mewcheck.samplers.catalogue import FAULTS, OTHER_FAULTS, PARTIAL, RECOM, SOUND

    known = FAULTS | OTHER_FAULTS

    if json:
        faults = {
            n: {"mistake": f.mistake, "fix": f.fix, "smallest": f.smallest}
            for n, f in known.items()
        }
        named = {"sound": SOUND, "partial": PARTIAL, "recom": RECOM, "faults": faults}
        return Printout(dumps({"format": FORMAT, **named}))
    tables = [
        Table("Sound samplers", ["name", "what it is"], list(map(list, SOUND.items()))),
        Table(
            "Keep the target, but may not connect",
            ["name", "what it is"],
            list(map(list, PARTIAL.items())),
        ),
        Table("GerryChain's ReCom", ["name", "what it is"], list(map(list, RECOM.items()))),
        Table("Known faults", ["name", "it..."], [[name, f.mistake] for name, f in known.items()]),
        Table(
            "To see each fail: mewcheck check NAME FLAGS",
            ["name", "flags"],
            [[n, f.smallest] for n, f in known.items()],
        ),
    ]
    return Printout(str(Report("list", "of samplers", tables=tables)))

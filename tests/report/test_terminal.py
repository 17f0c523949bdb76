import json

from pointplace.report.terminal import print_json, show


def test_markup_and_escapes_stay_text(capfd):
    show("[red]Müller[/red] :smile: \x1b[2J\rx")
    assert capfd.readouterr().out == "[red]Müller[/red] :smile: \\x1b[2J\\rx\n"


def test_json_has_no_infinity(capfd):
    print_json({"runs": [{"lower_bound": float("inf")}]})
    assert json.loads(capfd.readouterr().out) == {"runs": [{"lower_bound": None}]}

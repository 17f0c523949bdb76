import json
from dataclasses import replace

import pytest
from liars import run_cli

from pointplace import InputError, compare, generate
from pointplace.engine import certificate
from pointplace.harness.checking.counterexample import save_problem
from pointplace.harness.checking.soak import soak
from pointplace.harness.comparing import certifying

PROBLEM = generate(6, 1, density=1)[0]
WRITE = certificate.write_certificate


def without_the_proof(path, problem, solution, pieces, claim, optimal):
    WRITE(path, problem, solution, [], claim, optimal)


def claiming_nothing(path, problem, solution, pieces, claim, optimal):
    WRITE(path, problem, solution, [], 0.0, False)


def cut_short(path, *rest):
    WRITE(path, *rest)
    path.write_bytes(path.read_bytes()[:100])


def disk_full(*_):
    raise OSError("no space")


def test_only_auto_is_certified_and_the_checker_confirms_it():
    report = compare(PROBLEM, ["auto", "exhaustive"], certify=True)
    auto, other = (run.to_dict()["verified"] for run in report.runs)
    assert report.agree and report.proved and "certificate of auto is accepted" in str(report)
    assert auto["status"] == "optimal" and other is None
    assert auto["lower_bound"] == pytest.approx(report.runs[1].cost, rel=1e-6)


@pytest.mark.parametrize(
    ("writer", "message"),
    [
        (without_the_proof, "The certificate of auto fails"),
        (claiming_nothing, "its certificate shows only the lower bound 0"),
        (cut_short, "fails: it is no certificate"),
        (disk_full, "fails: it was not written"),
    ],
)
def test_a_certificate_that_does_not_bear_out_the_claim_is_a_fault(writer, message, monkeypatch):
    monkeypatch.setattr(certificate, "write_certificate", writer)
    report = compare(PROBLEM, "auto", certify=True)
    assert not report.agree and not report.proved and message in report.verdict
    assert any(message in fault for *_, fault in soak(["auto"], count=6, certify=True).faults)


def test_soak_holds_the_checker_against_the_optimum_too(monkeypatch):
    verify = certifying.verify
    monkeypatch.setattr(certifying, "verify", lambda *a, **k: replace(verify(*a, **k), lower_bound=1e99))
    assert "The checker established" in soak(["auto"], count=1, certify=True).faults[0][2]


def test_with_no_auto_there_is_nothing_to_check():
    with pytest.raises(InputError, match="Add auto"):
        compare(PROBLEM, "bnb", certify=True)
    with pytest.raises(InputError, match="Add auto"):
        soak(["bnb"], certify=True)


def test_the_commands(tmp_path, monkeypatch, capfd):
    monkeypatch.chdir(tmp_path)
    save_problem(generate(3, 1, density=1)[0], "a.csv")
    status, out, _ = run_cli(capfd, "soak", "--count", 2, "--solver", "auto", "--certify")
    assert status == 0 and "2 accepted as proofs" in out
    monkeypatch.setattr(certificate, "write_certificate", disk_full)
    status, out, err = run_cli(capfd, "compare", "a.csv", "--solver", "auto", "--certify", "--json")
    assert status == 1 and json.loads(out)["runs"][0]["verified"]["status"] == "failed"
    assert "counterexample.csv --solver=auto --certify" in " ".join(err.split())

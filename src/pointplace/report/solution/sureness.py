"""In plain words: what is sure, which is what holds when the experiment is drawn again."""

from pointplace.analysis.findings import Findings
from pointplace.analysis.sureness import FEWEST_COPIES, SURE
from pointplace.base.text import counted
from pointplace.report.solution.account import WHY_CUT_SHORT, words_for


def summary(findings: Findings) -> list[str]:
    """What is sure and what that means, or why nothing is. A bare `solve` has nothing to say of it."""
    copies = findings.bootstrap
    if findings.no_copies:
        return [f"The experiment cannot be drawn again, so nothing is called sure. {findings.no_copies}"]
    if copies is None:
        return ["The experiment was not drawn again, so nothing is called sure."] if findings.model else []
    short = "" if copies.stop_reason == "finished" else f" ({WHY_CUT_SHORT[copies.stop_reason]})"
    count = "1 copy" if copies.replicates == 1 else f"{copies.replicates:,} copies"
    if copies.replicates < FEWEST_COPIES:
        return [f"With {count} of the experiment{short}, nothing is called sure: that takes {FEWEST_COPIES}."]
    return [
        headline(findings),
        f"Sure means that it holds in {SURE:.0%} of {count} of the experiment{short}, in which "
        f"{copies.description}.",
    ]


def headline(findings: Findings) -> str:
    """One sentence, or none where there are too few copies to tell."""
    if not findings.bootstrap or findings.bootstrap.replicates < FEWEST_COPIES:
        return ""
    n, kept, joints = len(findings.solution.order), len(findings.framework), findings.bootstrap.joints
    points = counted(n, words_for(findings).point)
    if kept == n:
        each = f" within their {words_for(findings).group}s" * (len(findings.solution.components) > 1)
        return f"All {points} are in a sure order{each}."
    sure = sum(joint.sure for joint in joints)
    whole = f"A framework of {kept:,} of the {points} is in a sure order" if kept else "There is no framework"
    each = (
        f"{sure:,} of the {counted(len(joints), 'joint')} between neighbours {'is' if sure == 1 else 'are'}"
    )
    return f"{whole}, and {each} sure."

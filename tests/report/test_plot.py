import itertools
import warnings
from dataclasses import replace

import matplotlib
import pytest

from pointplace import InputError, Problem, generate, make_map, plot, solve
from pointplace.analysis.bootstrap import Bootstrap
from pointplace.analysis.findings import Findings
from pointplace.report.figures import label, new_figure, render, styled
from pointplace.report.solution.map_figure import MapFigure

LINE = Problem.from_edges([("$", "_b", 1), ("_b", r"\$$", 2), ("$", r"\$$", 3.1)], labels=["alone"])


@pytest.mark.parametrize(("suffix", "start"), [("png", b"\x89PNG"), ("SVG", b"<?xml"), ("pdf", b"%PDF")])
def test_formats(suffix, start, tmp_path):
    """The user's settings neither change nor reach the figure, where LaTeX would fail on these labels."""
    with matplotlib.rc_context({"text.usetex": True}):
        plot(LINE, solve(LINE, threads=1), tmp_path / f"map.{suffix}")
        assert matplotlib.rcParams["text.usetex"]
    assert (tmp_path / f"map.{suffix}").read_bytes().startswith(start)


def test_refuses_another_suffix(tmp_path):
    with pytest.raises(InputError, match=r"\.png, \.svg or \.pdf"):
        plot(LINE, solve(LINE, threads=1), tmp_path / "map.jpg")


def test_one_point_draws_without_a_warning():
    problem = Problem.from_edges([], labels=["A"])
    with warnings.catch_warnings(action="error"):
        assert render(plot(problem, solve(problem)), "png")


def test_only_the_points_of_one_bin_are_joined_by_a_bar():
    """C and D are 0.01 apart among residuals of about 0.05; the other joints are a whole unit wide."""
    x = {"A": 0, "B": 1, "C": 2, "D": 2.01, "E": 3}
    pairs = enumerate(itertools.combinations(x, 2))
    problem = Problem.from_edges([(a, b, x[b] - x[a] + 0.05 * (e % 3 == 0)) for e, (a, b) in pairs])
    strip = plot(problem, solve(problem, threads=1)).subfigs[0].axes[0]
    (bar,) = next(own for own in strip.collections if own.get_label() == "_bins").get_segments()
    under = [text.get_text() for text in strip.texts if bar[0, 0] < text.get_position()[0] < bar[1, 0]]
    assert sorted(under) == ["C", "D"]


def test_238_labels_do_not_overlap():
    problem, _ = generate(238, density=0.1)
    solution = solve(problem, "linear-solve:starts=1", threads=1)
    with styled():
        drawing = MapFigure(Findings(problem, solution))
        figure = new_figure(10, drawing.height)
        drawing.draw(figure)
        figure.draw_without_rendering()
        boxes = [text.get_window_extent() for axes in figure.axes for text in axes.texts]
    assert len(boxes) == 238
    assert not any(box.overlaps(following) for box, following in itertools.pairwise(boxes))


def test_the_groups_of_a_genome_stand_side_by_side_on_one_scale():
    problem = Problem.from_edges([("A", "B", 1), ("C", "D", 10), ("E", "F", 3)])
    groups = plot(problem, solve(problem, threads=1)).subfigs[0].axes
    assert [axes.get_subplotspec().colspan.start for axes in groups] == [0, 1, 2]
    assert len({axes.get_ylim() for axes in groups}) == 1


def test_a_character_in_no_font_is_spelt_by_its_code():
    """U+0378 is unassigned. Empty boxes would make different labels look alike."""
    axes = new_figure().subplots()
    axes.set_xticks([0], [label("é\u0378")])
    axes.set_title(label("é\u0378"))
    render(axes.figure, "png")
    assert axes.get_xticklabels()[0].get_text() == axes.get_title() == r"é\u0378"


def test_the_heat_map_has_the_data_in_map_order():
    """The file has the points in the order C, A, B, and no measurement between A and D."""
    x = {"C": 3, "A": 0, "B": 1, "D": 7}
    rows = [(a, b, abs(x[a] - x[b])) for a, b in itertools.combinations(x, 2) if a + b != "AD"]
    figure = plot(make_map(Problem.from_edges(rows), power=1, threads=1))
    (image,) = (image for axes in figure.axes for image in axes.images)
    expected = [[None, 1, 3, None], [1, None, 2, 6], [3, 2, None, 4], [None, 6, 4, None]]
    assert image.get_array().tolist() == expected


def test_a_crowded_map_names_the_doubtful_points_and_the_framework():
    problem, _ = generate(130, density=0.1)
    result = make_map(problem, "linear-solve:starts=1", bootstrap=0, power=1, threads=1)
    order = result.solution.order
    copies = Bootstrap("variance", "", 100, "finished", {}, (), order[::5])
    result = replace(result, bootstrap=copies, model=replace(result.model, doubtful={order[7]: "odd"}))
    texts = plot(result).subfigs[0].axes[0].texts
    assert [text.get_text() for text in texts if text.get_weight() == "bold"] == list(order[::5])
    assert [text.get_text() for text in texts if text.get_weight() != "bold"] == [order[7]]

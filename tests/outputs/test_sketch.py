"""The quick pictures of a report, against matplotlib's drawing of the same plots."""

import io
import subprocess
import sys
from pathlib import Path
from xml.etree import ElementTree

import numpy as np
import pytest
from matplotlib import pyplot as plt
from matplotlib.ticker import MaxNLocator
from PIL import Image

import hybridopt as ho
from hybridopt.api.systems import EXAMPLES, SYSTEMS
from hybridopt.outputs import style
from hybridopt.outputs.sketch.shapes import thinned
from hybridopt.outputs.ticks import STEPS, round_ticks


def texts_of(axes):
    picture = ElementTree.fromstring(style.picture_of(axes, "svg"))
    return [text.text for text in picture.iter("{http://www.w3.org/2000/svg}text")]


def assert_alike(sketch, usual):
    assert style.is_sketch(sketch) and not style.is_sketch(usual)
    words = texts_of(sketch)
    for ours, theirs in zip(np.ravel(sketch), np.ravel(usual), strict=True):
        assert ours.get_xlim() == pytest.approx(theirs.get_xlim())
        # matplotlib leaves no margin around a level line that falls within its margin already.
        assert ours.get_ylim() == pytest.approx(theirs.get_ylim(), rel=0.01)
        labels = [theirs.get_xlabel(), theirs.get_ylabel(), *theirs.get_legend_handles_labels()[1]]
        assert set(labels) - {""} <= set(words)
    plt.close(style.figure_of(usual))


@pytest.mark.parametrize("name", sorted({*SYSTEMS, *EXAMPLES} - {"wayside-stage1"}))
def test_a_design_has_the_ranges_and_labels_that_matplotlib_gives_it(name):
    problem = ho.load_problem(name)
    problem = next(iter(problem.cases.values()), problem)
    simulation = problem.simulate()
    assert_alike(style.sketched(simulation.plot), simulation.plot())
    usual = problem.design_plots(simulation.design)
    for stem, sketch in style.sketched(problem.design_plots, simulation.design).items():
        assert_alike(sketch, usual[stem])


def test_a_run_loads_no_slow_library(tmp_path):
    script = """
import sys, hybridopt as ho
problem = ho.load_problem("multiple-unit", {"search.generations": 2, "search.population": 16})
ho.optimize(problem, "run", jobs=1, progress=False)
print(*{"matplotlib", "pvlib", "joblib", "scipy.optimize"} & set(sys.modules))
"""
    script = f"import sys; sys.path.insert(0, {str(Path(ho.__file__).parents[1])!r}){script}"
    done = subprocess.run([sys.executable, "-c", script], cwd=tmp_path, capture_output=True)
    assert (done.returncode, done.stdout.strip()) == (0, b""), done.stderr
    assert Image.open(tmp_path / "run/front.png").size == (1260, 528)


def test_an_area_lies_where_its_data_say():
    def plot():
        ax = style.new_axes()
        ax.fill_between([0, 10], 0, 10, color=style.BLUE, lw=0)
        ax.fill_between([1, 3], 6, 20, color=style.RED, lw=0)  # runs out at the top
        ax.set(xlim=(0, 10), ylim=(0, 10))
        return ax

    pixels = np.array(Image.open(io.BytesIO(style.picture_of(style.sketched(plot)))))
    blue, red = (
        np.argwhere((pixels == list(bytes.fromhex(colour[1:]))).all(axis=2))
        for colour in (style.BLUE, style.RED)
    )
    corners = (np.array([red.min(axis=0), red.max(axis=0)]) - blue.min(axis=0)) / np.ptp(blue, 0)
    np.testing.assert_allclose(corners, [[0, 0.1], [0.4, 0.3]], atol=0.005)


def test_a_users_text_stays_text():
    text = '</text><script>a & "b"</script> $1$\x01'

    def plot():
        ax = style.new_axes()
        ax.plot([0, 1], [np.nan, np.inf], label=style.escaped(text))
        style.legend_above(ax)
        return ax

    assert f"{text[:-1]} " in texts_of(style.sketched(plot))


def test_matplotlib_draws_what_a_sketch_cannot():
    def plot():
        ax = style.new_axes()
        ax.barh([0, 1], [3, 4])
        return ax

    ax = style.sketched(plot)
    assert len(ax.patches) == 2 and style.picture_of(ax).startswith(b"\x89PNG")


def test_thinning_keeps_every_spike():
    x = np.linspace(0, 100, 50_001)
    y = np.random.default_rng(0).random(len(x))
    spikes = [7, 20_000, 49_990]
    y[spikes] = 9, -9, 5
    kept = thinned(np.column_stack([x, y]))
    assert len(kept) < 700 and (np.diff(kept[:, 0]) > 0).all()
    assert {(x[i], y[i]) for i in (0, *spikes, -1)} <= set(map(tuple, kept))


@pytest.mark.parametrize("integer", [False, True])
def test_ticks_are_matplotlibs(integer):
    random = np.random.default_rng(1)
    for _ in range(200):
        size, bins = 10 ** random.uniform(-3, 7), random.integers(2, 10)
        low, high = np.sort(size * random.uniform(-1, 3, 2))
        theirs = MaxNLocator(bins, steps=STEPS, integer=integer).tick_values(low, high)
        ours = round_ticks(low, high, bins, integer=integer)
        assert ours[1:-1] == pytest.approx(theirs[(low < theirs) & (theirs < high)], abs=1e-12)

"""Tables and figures for a paper."""

import io
import pickle

import pytest
from matplotlib.backends.backend_pdf import PdfPages
from matplotlib.figure import Figure

import srp_gym
from srp_gym import SRPError
from srp_gym.report.table import AMOUNT, SHARE, TEXT, Table

TABLE = Table(
    "",
    "",
    {"Agent": TEXT, "Regret": AMOUNT, "Converged": SHARE},
    [["$a_1$", 12.31, 0.5], ["b", 12.34, None], ["c", 99.0, 0.9], ["d", "incomplete", None]],
    best={"Regret": min, "Converged": max},
)


@pytest.fixture(scope="module")
def results():
    agents = {"$TS$": "PathTS", "UCB": "PathUCB", "Random": "Random"}
    return srp_gym.evaluate("SRP-Grid-v0", agents, episodes=200, topologies=2, seeds=1)


def body(table):
    return [line.removesuffix(r" \\") for line in table.latex().splitlines() if line[-2:] == r"\\"]


def test_the_best_values_of_the_chosen_agents_are_bold():
    assert body(TABLE)[1:] == [
        r"\$a\_1\$ & \textbf{12.3} & 50\%",
        r"b & \textbf{12.3} & --",
        r"c & 99 & \textbf{90\%}",
        "d & incomplete & --",
    ]
    chosen = TABLE.select("Regret", "Agent", "d", "c")
    assert body(chosen) == ["Regret & Agent", "incomplete & d", r"\textbf{99} & c"]


def test_only_labels_hold_mathematics():
    labels = {"b": r"B & co ($\rho_1<|x|$), \$5 or 10%", "c": "$5_", "Regret": "$R_T$"}
    table = TABLE.rename(labels).select("Agent", "$R_T$")
    assert body(table)[:4] == [
        "Agent & $R_T$",
        r"\$a\_1\$ & \textbf{12.3}",
        r"B \& co ($\rho_1<|x|$), \$5 or 10\% & \textbf{12.3}",
        r"\$5\_ & 99",
    ]
    assert r"($\rho_1\lt \vert x\vert $)" in table.markdown()
    assert r"\$a\_1\$" in table.markdown()
    assert "<|x" not in table._repr_html_()
    assert table[1] == {"Agent": labels["b"], "$R_T$": 12.34}


@pytest.mark.parametrize(
    ("slip", "message"),
    [
        (lambda r: r.summary().select("Regert"), "did you mean 'Regret'"),
        (lambda r: r.summary().rename({"UBC": "x"}), "did you mean 'UCB'"),
        (lambda r: r.summary().rename({"Runs": "Regret"}), "same heading"),
        (lambda r: r.summary().rename(["Runs"]), "a dict"),
        (lambda r: r.plot(labels={"UBC": "x"}), "did you mean 'UCB'"),
        (lambda r: r.plot(labels={"UCB": r"$\nosuch$"}), "cannot typeset"),
        (lambda r: r.plot(style="papre"), "did you mean 'paper'"),
        (lambda r: r.plot(ax=Figure().subplots(2)), "one Matplotlib Axes"),
    ],
)
def test_slips_are_named(results, slip, message):
    with pytest.raises(SRPError, match=message):
        slip(results)


def test_the_paper_style_fits_a_column_and_needs_no_colour(results):
    figure = results.plot(style="paper", labels={"UCB": r"UCB, $\rho=2$", "Episode": "$t$"})
    (axes,) = figure.axes
    assert (figure.get_figwidth() <= 3.5, axes.get_xlabel()) == (True, "$t$")
    assert [text.get_text() for text in figure.legends[0].texts][:2] == [
        r"\$TS\$",
        r"UCB, $\rho=2$",
    ]
    assert {line.get_color() for line in axes.lines} == {"black"}
    assert len({line.get_marker() for line in axes.lines}) == 3
    assert len({line.get_linestyle() for line in axes.lines}) == 3


def test_it_draws_on_given_axes_and_no_pdf_has_type_3_fonts(results):
    own = Figure()
    left, right = own.subplots(1, 2)
    assert results.plot(ax=right) is own
    assert (len(left.lines), len(right.lines), len(right.get_legend().texts)) == (0, 3, 3)
    for figure in (pickle.loads(pickle.dumps(own)), results.plot()):
        figure.savefig(pdf := io.BytesIO(), format="pdf")
        assert (b"/Type3" in pdf.getvalue(), b"/FontFile2" in pdf.getvalue()) == (False, True)


def test_a_page_of_a_longer_pdf_keeps_that_files_kind_of_font(results):
    with PdfPages(ours := io.BytesIO(), metadata={"CreationDate": None}) as pages:
        pages.savefig(results.plot())
    with PdfPages(plain := io.BytesIO(), metadata={"CreationDate": None}) as pages:
        Figure.savefig(results.plot(), pages, format="pdf")
    assert ours.getvalue() == plain.getvalue()

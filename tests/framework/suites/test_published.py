import shutil
import subprocess
import warnings

import pytest

import precobench as pb
from precobench.reports.escaping import latex_with_math
from precobench.suites.figure import check_mathematics
from precobench.suites.published import read_published

ZF = {0: 4.0, 10: 13.84, 20: 26.63}


@pytest.fixture
def curves(write):
    def curves(text, swept=None):
        found = {}
        path = write("paper.csv", text.replace(" / ", "\n"))
        for point in read_published(
            path, swept or {"power_db": list(ZF)}, ["sum_rate"], "sum_rate"
        ):
            (x,) = point["at"].values()
            found.setdefault(point["label"], {})[x] = point["value"]
        return found

    return curves


@pytest.mark.parametrize(
    "text",
    [
        ",P (dB),ZF / 0,0,4.0 / 1,10,13.84 / 2,20,26.63",
        '"","P","ZF" / "1",0,4.0 / "2",10,13.84 / "3",20,26.63',
        '"P" "ZF" / "1" 0 4.0 / "2" 10 13.84 / "3" 20 26.63',
        ",Unnamed: 0,P,ZF / 0,0,0,4.0 / 1,1,10,13.84 / 2,2,20,26.63",
        ",P,ZF / 7,20,26.63 / 3,0,4.0 / 4,10,13.84",
        "#;P;ZF / 1;0;4,0 / 2;10;13,84 / 3;20;26,63",
        "No.,ZF,power_db / 1,4.0,0 / 2,13.84,10 / 3,26.63,20",
        "P,ZF, / 0,4.0,0 / 10,13.84,1 / 20,26.63,2",
        ",P,ZF / ,-,n/a / 0,0,4.0 / 1,10,13.84 / 2,20,26.63",
        "P,ZF,index / 0,4.0,0 / 10,13.84,1 / 20,26.63,2",
        ",label,x,y / 0,ZF,0,4.0 / 1,ZF,10,13.84 / 2,ZF,20,26.63",
    ],
)
def test_a_column_that_numbers_the_rows_is_passed_over(curves, text):
    with warnings.catch_warnings(action="error"):
        assert curves(text) == {"ZF": ZF}


def test_an_axis_that_counts_is_kept_and_a_doubt_is_said(curves):
    for name in ("", "K", "users"):
        found = curves(f"{name},ZF,MRT / 1,4,3 / 2,5,3.5 / 3,6,3.7", {"users": [1, 2, 3]})
        assert found["ZF"] == {1: 4, 2: 5, 3: 6}
    assert curves(",ZF,MRT / 0,4.0,1 / 10,13.84,2 / 20,26.63,3")["ZF"] == ZF
    for header, label in (("X,P,ZF / ", "ZF"), ("", "paper")):
        with pytest.warns(UserWarning, match="passed over"):
            assert curves(f"{header}1,0,4.0 / 2,10,13.84 / 3,20,26.63") == {label: ZF}
    with pytest.warns(UserWarning, match="may only number the rows"):
        curves("index,ZF / 0,4.0 / 1,13.84 / 2,26.63")


@pytest.mark.parametrize("error", ["#DIV/0!", '"#NAME?"', "#¡VALOR!", "#NV", "#Н/Д", "Err:502"])
@pytest.mark.parametrize("mark", [",", "\t", " "])
def test_a_spreadsheets_error_is_a_missing_value_and_no_comment(curves, error, mark):
    rows = ["#N.B. a note", "MRT,ZF,power_db", "3.1,4.0,0", "#N/A,13.84,10", "#1,2,15"]
    text = "\n".join([*rows, f"{error},26.63,20"]).replace(",", mark)
    assert curves(text) == {"MRT": {0: 3.1}, "ZF": ZF}


@pytest.mark.parametrize(
    ("row", "cause"),
    [
        ("#REF!,5", "'#REF!' is not a finite"),
        ("####,5", "'####' is not a finite"),
        ("10,1e308", "cannot be drawn"),
        ("10,1e-320", "cannot be drawn"),
        ("-1e308,5", "cannot be drawn"),
    ],
)
def test_a_cell_that_cannot_be_drawn_is_named(curves, row, cause):
    with pytest.raises(pb.InputError, match=f"line 3: .*{cause}"):
        curves(f"P,ZF / 0,4 / {row}")


@pytest.mark.parametrize("key", ["x_range", "y_range"])
@pytest.mark.parametrize("ends", [[-1e308, 1e308], [0, 1e-320], [1, 1 + 1e-15]])
def test_an_absurd_range_is_refused(run, key, ends):
    with pytest.raises(pb.InputError, match=key):
        run("zf", top={"figure": {key: ends}})


MATH = {
    r"$\text{50%}$": r"$\text{50\%}$",
    r"$a & \text{\input x}$": r"$a \& \text{\textbackslash{}input x}$",
    r"$Γ=2$, \$5": r"${\Gamma}=2$, \$5",
    r"$\text{a_b^^5c} \% x_é γk$": r"$\text{a\_b\textasciicircum{}\textasciicircum{}5c} \% x_\text{é} {\gamma}k$",  # noqa: E501
    r"$\frac{\mathbb{C}}{2}^\degree$": r"$\frac{\mathbb{C}}{2}^{^\circ}$",
}


def test_mathematics_is_escaped_in_the_latex_table(tmp_path):
    check_mathematics(MATH)
    assert {label: latex_with_math(label) for label in MATH} == MATH
    if shutil.which("pdflatex"):
        start = r"\documentclass{article}\usepackage{amsmath,amssymb}\begin{document}"
        text = " ".join([start, *MATH.values(), r"\end{document}"])
        (tmp_path / "table.tex").write_text(text, encoding="utf-8")
        command = ["pdflatex", "-halt-on-error", "-draftmode", "table.tex"]
        subprocess.run(command, cwd=tmp_path, check=True, stdin=subprocess.DEVNULL)

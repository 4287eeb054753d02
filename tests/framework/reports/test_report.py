import os
import re
import shutil
import subprocess

import pandas as pd
import pypdf
import pytest
from PIL import Image

import precobench as pb
from precobench.reports.escaping import file_stem, latex
from precobench.reports.figures.charts import all_charts
from precobench.reports.figures.drawing.rendering import _spelled_out, render, save_images
from precobench.reports.pages import images

HOSTILE = [
    "<script>alert(1)</script>",
    "a_b & 50%",
    "$x",
    r"$\frac{$",
    "=1+1",
    "../x",
    "预编码",
    "_[b]",
]
PAPER_FIGURES = ("3-power-sum_rate-normalize-true", "9a-readings-power-sum_rate")
OPTIMALITY = "#part-2 .trio tbody tr"


@pytest.fixture(scope="module")
def folder(run, tmp_path_factory):
    class Broken(pb.StatisticalPrecoder):
        name = "broken"

        def design(self, csi, link):
            raise RuntimeError("<img src=x>")

    folder = tmp_path_factory.mktemp("report") / "out"
    names = ["slnr", "dft-slnr", "bs-sbf-fs", "zfbf"] * 2
    tables = [{"name": name, "label": label} for name, label in zip(names, HOSTILE, strict=True)]
    top = {"title": "</title><script>alert(2)</script>", "metrics": ["ber"]}
    run(*tables, "zf", Broken, link={"power_db": [0, 30, 60]}, top=top, out=folder, report=True)
    return folder


@pytest.fixture(scope="module")
def page():
    browser_path = shutil.which("chromium") or shutil.which("chromium-browser")
    if not browser_path and not os.environ.get("CI"):
        pytest.skip("Chromium is not on the PATH")
    from playwright.sync_api import sync_playwright

    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=browser_path).new_page()


def open_first_screen(page, folder, *selectors):
    page.set_viewport_size({"width": 1280, "height": 800})
    page.goto((folder / "report.html").as_uri())
    for selector in ("#drops", ".verdict", "#overview table", "#winners img", *selectors):
        box = page.locator(selector).bounding_box()
        assert box["height"] and box["y"] + box["height"] <= 800, selector


def test_the_page_works_offline_in_a_browser(folder, page):
    requests, errors = [], []
    page.on("request", lambda request: requests.append(request.url))
    page.on("console", lambda message: errors.append(message.text))
    for event in ("pageerror", "dialog"):
        page.on(event, errors.append)
    open_first_screen(page, folder, ".yours")
    assert [url for url in requests if not url.startswith("data:")] == [page.url] and not errors
    widths = page.evaluate("[...document.images].map(image => image.naturalWidth)")
    assert widths == [1050] * len(list(folder.glob("figures/*.png"))) and len(widths) >= 6
    assert page.evaluate("[...document.querySelectorAll('section')].map(s => s.id)") == [
        *("winners", "figures", "detail", "troubles", "reproduce")
    ]
    assert page.locator("script").count() == 0
    text = page.inner_text("body")
    assert all(label in text for label in [*HOSTILE, "<img src=x>", "no significant difference"])
    page.evaluate("document.querySelectorAll('details').forEach(fold => fold.open = true)")
    for width in (360, 1280):
        page.set_viewport_size({"width": width, "height": 800})
        assert page.evaluate("document.documentElement.scrollWidth") <= width


@pytest.mark.parametrize("name", ["leaderboard", "paper"])
@pytest.mark.slow
def test_the_large_suites_open_short_in_a_browser(name, page, invented, tmp_path, monkeypatch, cli):
    """Only the figures that are in view are drawn, so the page's bytes are tested apart."""
    drawn = {}

    def draw_those_in_view(charts, figures, *_):
        for stem, chart in charts.items():
            drawn[stem], shape = chart, (chart.form, len(chart.styles), chart.metric)
            if chart.metric == "sum_rate" or chart.section == "overview":
                if not (image := tmp_path / file_stem(repr(shape))).with_suffix(".png").exists():
                    save_images(chart, image)
                shutil.copy(image.with_suffix(".png"), figures / f"{stem}.png")
            else:
                Image.new("1", (1, 1)).save(figures / f"{stem}.png")

    monkeypatch.setattr("precobench.reports.writer.save_charts", draw_those_in_view)
    monkeypatch.setenv("COLUMNS", "80")
    lines = cli("report", folder := invented(name)).out.splitlines()
    assert len(lines) <= 40 and max(len(line) for line in lines if str(folder) not in line) <= 80
    open_first_screen(page, folder, *[".tally"] * (name == "paper"))
    assert page.evaluate("document.documentElement.scrollHeight") < 6000
    assert "No entry can be ranked" not in (text := page.inner_text("body"))
    assert not re.search(r"power_db = \d+[,:]|_bits|normalize ?=|proposition_1", text)
    for link in page.locator("nav a, .tally a").all():
        assert page.locator(link.get_attribute("href")).count() == 1
    assert page.locator("nav a[href^='#part']").count() == len(pb.load(folder)._suites)
    for chart in drawn.values():
        looks = [style.in_grey for style in chart.styles.values()]
        assert len(set(looks)) == len(looks) or chart.section == "overview"
    if name == "paper":
        main, other = (drawn[stem].styles for stem in PAPER_FIGURES)
        assert other["DFT-SLNR oversampled"] == main["DFT-SLNR, oversampled"] != main["DFT-SLNR"]
        assert other["Gibbs, Γ=1 [over budget]"] != main["Gibbs, Γ=1"] and not main["TSBF"].dashes
        assert "the best BS-SBF" in page.inner_text(".subject")
        assert max(row.bounding_box()["height"] for row in page.locator(OPTIMALITY).all()) < 30


def test_a_page_links_to_the_figures_that_would_make_it_too_large(folder, tmp_path, monkeypatch):
    assert images.MOST_BYTES * 4 / 3 < 7.2e6  # as base64, which leaves room for the text
    copy = shutil.copytree(folder, tmp_path / "copy")
    monkeypatch.setattr(images, "MOST_BYTES", 2 * (copy / "figures/sum_rate.png").stat().st_size)
    text = pb.load(copy).report().read_text(encoding="utf-8")
    assert text.count('<img src="data') == 1
    assert all(f"figures/{path.name}" in text for path in copy.glob("figures/*.pdf"))


def test_figures_are_one_column_wide_with_embedded_fonts(folder):
    for path in folder.glob("figures/*.pdf"):
        (page,) = pypdf.PdfReader(path).pages
        assert page.mediabox.width == 3.5 * 72
        assert path.with_suffix(".png").exists() and path.with_suffix(".csv").exists()
        for font in page["/Resources"]["/Font"].values():
            descriptor = font["/DescendantFonts"][0]["/FontDescriptor"]
            assert font["/Subtype"] == "/Type0" and {"/FontFile2", "/FontFile3"} & set(descriptor)
    text = pypdf.PdfReader(folder / "figures" / "sum_rate.pdf").pages[0].extract_text()
    assert all(label in text for label in HOSTILE if label.isascii()) and "(bit/s/Hz)" in text


def test_labels_stay_text_in_csv(folder):
    for name, column in (("summary.csv", "label"), ("figures/sum_rate.csv", "series")):
        labels = set(pd.read_csv(folder / name)[column])
        assert {"'=1+1", "预编码", "../x", "a_b & 50%"} <= labels and "=1+1" not in labels


def test_labels_stay_text_in_latex(folder, tmp_path):
    assert latex(r"a_b & 50% $x \Γ") == r"a\_b \& 50\% \$x \textbackslash{}$\Gamma$"
    table = (folder / "ranking.tex").read_text(encoding="utf-8")
    assert r"\toprule" in table and all(latex(label) in table for label in HOSTILE)
    if shutil.which("pdflatex"):
        head = r"\documentclass{article}\usepackage{booktabs}\begin{document}"
        (tmp_path / "t.tex").write_text(
            head + "\n" + table.replace("预编码", "") + r"\end{document}"
        )
        subprocess.run(
            ["pdflatex", "-halt-on-error", "t.tex"],
            cwd=tmp_path,
            check=True,
            stdin=subprocess.DEVNULL,
        )


def test_names_cannot_leave_the_folder():
    assert [file_stem(name) for name in ("../x", "a\\b:c", "..", "预编码")] == [
        "x",
        "a-b-c",
        "unnamed",
        "预编码",
    ]


def test_a_script_without_a_font_is_spelled_out(folder):
    chart = next(all_charts(pb.load(folder)._suites))
    assert "[U+9884]编码" in _spelled_out(chart, {"预"}).names.values()


def test_ber_is_logarithmic_and_no_errors_is_a_bound(folder):
    chart = next(
        each for each in all_charts(pb.load(folder)._suites) if each.name.startswith("ber")
    )
    clean = chart.data[chart.data["mean"] == 0]
    assert len(clean) and (clean["ci_high"] > 0).all() and "upper bound" in chart.caption
    assert render(chart).axes[0].get_yscale() == "log"


def test_report_rebuilds_without_computing_and_keeps_users_files(folder, tmp_path, cli):
    copy = shutil.copytree(folder, tmp_path / "copy")
    (copy / "figures" / "mine.png").write_text("mine")
    (copy / "figures" / "sum_rate.pdf").unlink()
    assert cli("report", copy).status == 0
    for name in ("report.html", "summary.csv", "results.sqlite", "figures/sum_rate.pdf"):
        assert (copy / name).read_bytes() == (folder / name).read_bytes()
    assert (copy / "figures" / "mine.png").exists()


def test_each_of_15_entries_has_one_look_that_reads_in_grey(run):
    tables = [{"name": "dft-slnr", "label": f"d{n}", "oversampling": n} for n in range(1, 11)]
    results = run(*tables, "slnr", "zfbf", "bs-sbf-fs", "bs-sbf-gibbs", "max-ergodic", drops=2)
    first, *rest = (chart.styles for chart in all_charts(results._suites))
    assert len({(style.marker, style.fill) for style in first.values()}) == 15
    assert len(rest) == 4 and all(styles.items() <= first.items() for styles in rest)


@pytest.mark.parametrize(
    ("scenario", "link", "oversampling", "form", "x", "figures"),
    [
        ({}, {}, 1, "dots", "", 1),
        ({}, {"modulation": ["bpsk", "qpsk"]}, 1, "dots", "", 2),
        ({}, {}, [1, 2, 4], "curves", "oversampling", 1),
        ({"users": [1, 2, 3]}, {"power_db": [0, 10]}, 1, "curves", "users", 2),
        (
            {"users": [1, 2], "antennas": [8, 16]},
            {"power_db": [0, 10]},
            [1, 2],
            "curves",
            "power_db",
            4,
        ),
    ],
)
def test_any_sweep_gives_sensible_curves(run, scenario, link, oversampling, form, x, figures):
    results = run(
        {"name": "dft-slnr", "oversampling": oversampling}, "slnr", scenario=scenario, link=link
    )
    charts = [chart for chart in all_charts(results._suites) if chart.section == "curves"]
    assert [(chart.form, chart.options["x"]) for chart in charts] == [(form, x)] * figures
    assert not charts[0].data.duplicated(["series", x] if x else "series").any()
    figure = render(charts[0])
    assert figure.axes[0].has_data()
    assert all(legend.get_window_extent().width < figure.bbox.width for legend in figure.legends)


def test_a_run_with_no_result_still_has_a_report(run, tmp_path):
    run("zf", scenario={"users": 17}, drops=1, out=tmp_path, report=True)
    page = (tmp_path / "report.html").read_text(encoding="utf-8")
    assert "No entry can be ranked" in page and "needs K ≤ N" in page


@pytest.mark.parametrize("unknown", [set(), {"预"}])
def test_overlays_leave_the_view_to_the_measured_curve(run, unknown):
    table = {"name": "bs-sbf-fs", "label": "预", "analyze": True}
    top = {"figure": {"overlay": ["low_snr_limit"]}}
    results = run(table, link={"power_db": [0, 40]}, top=top)
    chart = _spelled_out(next(all_charts(results._suites)), unknown)
    figure = render(chart)
    assert figure.axes[0].get_ylim()[1] == pytest.approx(1.2 * results.ranking["mean"].max())

import pytest

from precobench.loading.discovery import discover


@pytest.mark.parametrize(
    ("right", "wrong", "message"),
    [
        ("import numpy", "import no_such_module", "ModuleNotFoundError"),
        ("link):", "link)", "SyntaxError"),
        ("precobench_precoders", "precobench_precoder", "Did you mean 'precobench_precoders'"),
        ("precobench_precoders", "precoders", "unknown hook 'precoders'"),
        ("@pb.hookimpl", "", "lacks its @pb.hookimpl"),
        ("@pb.hookimpl\ndef precobench_precoders", "def nothing", "offers nothing"),
        ("[Mine]", "Mine", "must return a list"),
        ("[Mine]", "[Mine()]", "is not a precoder class"),
        ("'bad'", "'slnr'", "'slnr' is already taken by precobench"),
        ("name = 'bad'", "", "needs a name"),
        ("def design", "def desgin", "does not define design"),
    ],
)
def test_a_broken_plugin_is_reported_and_the_others_work(plugin, right, wrong, message):
    bad = plugin("bad")
    bad.write_text(bad.read_text().replace(right, wrong))
    catalog = discover([bad, plugin("good")])
    (problem,) = catalog.problems
    assert problem.origin.name == str(bad) and message in problem.message
    assert "good" in catalog.precoders and catalog.precoders["slnr"].origin.name == "precobench"


def test_a_broken_entry_point_is_reported_with_its_distribution(write, tmp_path, monkeypatch):
    write("acme-1.2.dist-info/METADATA", "Metadata-Version: 2.1\nName: acme\nVersion: 1.2\n")
    write("acme-1.2.dist-info/entry_points.txt", "[precobench]\nprecoders = acme_gone\n")
    monkeypatch.syspath_prepend(tmp_path)
    catalog = discover()
    assert [(p.origin.name, p.origin.version) for p in catalog.problems] == [("acme", "1.2")]
    assert "slnr" in catalog.precoders


def test_two_helpers_of_one_name_are_not_confused(plugin, write):
    for folder in "ab":
        write(f"{folder}/helper.py", "")
    catalog = discover([plugin(folder, top="import helper", folder=folder) for folder in "ab"])
    assert "has the same name as" in catalog.problems[0].message


def test_a_plugin_file_may_share_a_modules_name(plugin):
    assert "random" in discover([plugin("random", top="import random; random.seed")]).precoders


@pytest.mark.parametrize("workers", [0, 1])
def test_a_package_beside_a_plugin_finds_its_data(run, plugin, write, workers):
    write("pack/__init__.py", ""), write("pack/data/shift.txt", "0.5")
    body = """
        text = (files("pack") / "data" / "shift.txt").read_text()
        assert pkgutil.get_data("pack", "data/shift.txt").decode() == text
        return pb.Beams(beams, diagnostics={"read": float(text)})
    """
    file = plugin("mine", body, "import pkgutil\nfrom importlib.resources import files")
    assert (run(plugins=[file], workers=workers).trials["diagnostics.read"] == 0.5).all()

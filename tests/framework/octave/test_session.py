"""Whatever a .m file prints, closes or waits for, each call gets its own reply."""

import subprocess
import sys
import time
from contextlib import suppress

import numpy as np
import psutil
import pytest

from precobench.contracts.errors import ContractError
from precobench.octave.session import Session

pytestmark = pytest.mark.usefixtures("octave")

HARMLESS = [
    "inv([1 1; 1 1]);",
    "dbstack; dbup; who; dbdown;",
    "latin();",
    "printf('no newline'); fputs(stderr, 'nor here');",
    "fwrite(stdout, uint8(255:-1:0));",
    "printf('%s', repmat('x', 1, 3e5)); fputs(stderr, repmat('y', 1, 3e5));",
    "printf('\\n%.0f\\n', load([getenv('PRECOBENCH_SCRATCH') '/request.mat']).numbers);",
    "for f = fopen('all')', try, fputs(f, \"text\\n\"); fflush(f); end, end",
    "fclose all;",
    "try, fclose(stdout); end",
    "evalin('base', 'clear all'); clear all; close all; clc;",
    "evalin('caller', \"evalin('caller', 'clear')\");",
    "clear -functions; clear -global;",
    "diary('log.txt'); more on; format long; disp(1:3); diary off;",
    "cd ..",
    "restoredefaultpath;",
    "dbstop if error; debug_on_error(true); debug_on_warning(true); warning('careful');",
    "pause(0.01); kbhit(1); pause off; pause; pause on;",
    "system('cat');",
    "f = fopen('mine.m'); assert(fgetl(f)(1:8), 'function'); [~, n] = fread(f, 3); assert(n, 3);",
    "input = 3; assert(input, 3);",
    "addpath('shadows');",
]
WAITS = [
    "keyboard",
    "x = input('?');",
    "input('?', 's')",
    "pause",
    "pause(Inf)",
    "kbhit",
    "menu('Which?', 'a', 'b')",
    "yes_or_no('Go on? ')",
    "fgetl(stdin)",
    "fgets(0)",
    "fread(stdin)",
    "fscanf(stdin, '%d')",
    "scanf('%d')",
    "textscan(stdin, '%d')",
    "dbstop in mine",
    "ginput(1)",
    "waitfor(0)",
    "feval('keyboard')",
    "try, keyboard, end",
    "clear all; restoredefaultpath; cd ..; fclose all; keyboard",
]


@pytest.fixture
def serve(write, tmp_path):
    """A session whose function `mine` has `helper` run one of these lines, and doubles x."""
    sessions = []

    def serve(lines):
        cases = "".join(f"case {number}\n{line}\n" for number, line in enumerate(lines))
        write("code/helper.m", f"function helper(n)\nswitch n\n{cases}end\nend\n")
        write("code/mine.m", "function y = mine(x, n)\nhelper(n);\ny = 2 * x;\nend\n")
        sessions.append(Session(tmp_path / "code", {}))
        return sessions[-1]

    yield serve
    for session in sessions:
        session.close()


def answers_rightly(session, case, gaussian):
    x = gaussian(2, 3)
    return np.array_equal(session.call("mine", [x, float(case)], 0)[0], 2 * x)


def shadow(write, folder, names):
    for name in names.split():
        write(f"{folder}/{name}.m", f"function {name}(varargin)\n[1 2] * [3 4];\nend\n")


def test_nothing_that_it_prints_or_changes_shifts_a_reply(serve, write, tmp_path, gaussian, capsys):
    shadow(write, "code/shadows", "load fopen fwrite fprintf fread size strcmp path real pwd rand")
    (tmp_path / "code/latin.m").write_bytes(b"function latin()\n% f\xfcr\nend\n")
    session = serve(HARMLESS)
    for case, line in enumerate(HARMLESS):
        assert answers_rightly(session, case, gaussian), line
        assert answers_rightly(session, -1, gaussian), line
    assert session.close.alive
    session.close()
    printed = capsys.readouterr().out
    assert all(text in printed for text in ("singular", "no newline", "x" * 300_000, "careful"))


def test_helpers_may_have_the_names_of_octaves_functions(serve, write, gaussian):
    shadow(write, "code", "mean deal strsplit load max min cell feval double isempty dbstack")
    write("code/menu.m", "function menu()\nend\n")
    session = serve(["menu();", "keyboard"])
    assert answers_rightly(session, 0, gaussian)
    with pytest.raises(ContractError, match="keyboard waits"):
        answers_rightly(session, 1, gaussian)


def test_code_that_waits_fails_at_once_with_its_line(serve, gaussian):
    session = serve(WAITS)
    for case, line in enumerate(WAITS):
        with pytest.raises(ContractError, match="waits for input") as raised:
            answers_rightly(session, case, gaussian)
        assert str(raised.value).splitlines()[1:] == [
            f"  helper.m, line {4 + 2 * case}, in helper: {line}",
            "  mine.m, line 2, in mine: helper(n);",
        ]
        assert answers_rightly(session, -1, gaussian), line


@pytest.mark.parametrize(
    "line, words",
    [
        ("while true, try, input('?'); break; end, end", r"input waits .*\n  helper.m, line 4"),
        ("system('sleep 30 &'); disp('Bye'); quit", "Octave ended with status 0. Bye"),
    ],
)
def test_an_end_is_not_taken_for_the_reply_before_it(serve, gaussian, line, words):
    session = serve([line])
    assert answers_rightly(session, -1, gaussian)
    with pytest.raises(ContractError, match=words):
        answers_rightly(session, 0, gaussian)
    assert not session.close.alive


def test_closing_every_stream_by_its_number_changes_no_rate(m_file, run, rates):
    path = m_file("arrayfun(@fclose, fopen('all')); V = H;")
    results = run("mrt", plugins=[path], drops=2)
    np.testing.assert_allclose(rates(results, "mine"), rates(results, "mrt"))


def test_a_busy_octave_ends_when_its_python_is_killed(write, tmp_path):
    write("mine.m", "function y = mine()\nsystem('touch started; sleep 60');\nwhile true, end\nend")
    program = (
        "from pathlib import Path; from precobench.octave.session import Session\n"
        "Session(Path.cwd(), {}).call('mine', [], 0)"
    )
    with subprocess.Popen([sys.executable, "-c", program], cwd=tmp_path) as python:
        while not (tmp_path / "started").exists() and python.poll() is None:
            time.sleep(0.02)
        started = psutil.Process(python.pid).children(recursive=True)
        assert any("octave" in each.name() for each in started)
        python.kill()

    def is_running(process):
        with suppress(psutil.NoSuchProcess):
            return process.status() != psutil.STATUS_ZOMBIE

    deadline = time.monotonic() + 10
    while (left := list(filter(is_running, started))) and time.monotonic() < deadline:
        time.sleep(0.02)
    for process in left:
        process.kill()
    assert not left

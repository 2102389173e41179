"""Talking to a program that misbehaves, checking one, and leaving no process behind."""

import re
import shlex
import shutil
import signal
import subprocess
import sys
import time
from pathlib import Path

import numpy as np
import pytest
import yaml
from support.by_hand import scenario
from support.external import BATTERY, GENERATOR, OUTSIDE, logged, program, still_running

import wattpool
from wattpool.agents.external.commands import split
from wattpool.agents.external.process import Process, ProgramError
from wattpool.agents.external.program import Program
from wattpool.cli import main
from wattpool.series.window import Window

long = pytest.mark.long
on_linux = pytest.mark.skipif(sys.platform != "linux", reason="reads /proc")
ALONE, ONES = scenario(2, OUTSIDE, baselines=[]), np.ones(2)


def talk(words):
    own = Program(words, Path(), 30, {})
    own.open(Window(wattpool.load_scenario(ALONE).axis, 0, 2))
    power_kw = own.respond(0.3 * ONES, 0.5 * ONES, ONES).power_kw
    own.bound(ONES)
    own.deliver(1, 0.5)
    return power_kw.tolist(), own.close()


def line(words):
    return shlex.join(map(str, words))


@pytest.mark.parametrize(
    ("on", "fault", "message"),
    [
        ("open", "Starting up", "wrote 'Starting up', which is not JSON"),
        ("respond", '{"power_kw": [1], "cost": 0}', "answered a list of 1 as power_kw; expected a list of 2 numbers"),
        ("respond", '{"power_kw": [1, NaN], "cost": 0}', "answered NaN as power_kw[1]; expected a finite number"),
        (
            "respond",
            '{"power_kw": [1, 4.1], "cost": 0}',
            "answered 4.1 kW for step 1, outside its range, which ends at 4",
        ),
        ("respond", "endless", "wrote a line of more than 1,000,400 bytes"),
        *(
            pytest.param(*case, marks=long, id=case[2][:30])
            for case in [
                ("open", '{"low_kw": [0, 2], "high_kw": [1, 1]}', "answered a low_kw above its high_kw for step 1"),
                ("open", "{}", "answered {}; expected an object with low_kw"),
                ("open", "[" * 50_000, "wrote '[[[["),
                ("respond", '{"power_kw": [1, true], "cost": 0}', "answered true as power_kw[1]"),
                ("respond", '{"power_kw": [1, 1], "cost": 1e400}', "answered Infinity as cost"),
                ("respond", "flood", "wrote more than 64 MB to standard error"),
                ("bound", '{"value": "low"}', 'answered "low" as value'),
                ("deliver", '{"power_kw": -1, "cost": 0}', "answered -1 kW for step 1, outside its range"),
            ]
        ),
    ],
)
def test_nonsense_is_named_and_ends_the_program(on, fault, message, tmp_path):
    with pytest.raises(ProgramError, match=re.escape(f'on "{on}" it {message}')):
        talk(program(on=on, fault=fault, log=tmp_path / "log"))
    assert not still_running(tmp_path / "log")


def test_blank_lines_and_much_on_standard_error_do_no_harm():
    assert talk(program(on="respond", fault="chatty")) == (pytest.approx([0.5, 0.5]), 0)


def test_one_that_never_reads_cannot_block_the_writer():
    process = Process(program(deaf=1), Path())
    with pytest.raises(ProgramError, match=r"gave no answer within 0\.1 s"):
        process.ask(b"0" * 5_000_000 + b"\n", 100, 0.1)
    process.kill()


def test_a_windows_command_keeps_its_backslashes():
    words = split(r'"C:\Program Files\node.exe"  C:\work\it' + '\'s.js --name="a b"', windows=True)
    assert words == [r"C:\Program Files\node.exe", r"C:\work\it's.js", "--name=a b"]


@on_linux
def test_an_error_in_the_run_ends_the_programs_and_all_that_they_started(tmp_path):
    def fail(done):
        assert len(still_running(tmp_path / "log")) == 3
        raise ZeroDivisionError

    with pytest.raises(ZeroDivisionError):
        wattpool.run(ALONE, external={"shed": program(children=1, log=tmp_path / "log")}, progress=fail)
    assert not still_running(tmp_path / "log")


@on_linux
@pytest.mark.parametrize("closing", [{}, pytest.param({"on": "close", "fault": "hang"}, marks=long)])
def test_the_last_step_of_the_model_ends_them_too(closing, tmp_path):
    model = wattpool.CommunityModel(ALONE, external={"shed": program(children=1, log=tmp_path / "log", **closing)})
    model.step()
    assert model.members[0].power_kw == pytest.approx(0.5, abs=1e-3)
    assert len(still_running(tmp_path / "log")) == 3
    model.step()
    assert not still_running(tmp_path / "log")


@long
@on_linux
@pytest.mark.parametrize("name", ["SIGINT", "SIGTERM", "SIGKILL"])
def test_nothing_outlives_a_command_that_is_stopped(name, tmp_path):
    log, file = tmp_path / "log", tmp_path / "scenario.yaml"
    file.write_text(yaml.safe_dump(ALONE), encoding="utf-8")
    external = f"shed={line(program(children=1, on='open', fault='hang', log=log))}"
    command = [sys.executable, "-m", "wattpool", "run", file, "--external", external, "--out", tmp_path / "out"]
    with subprocess.Popen(command, preexec_fn=lambda: signal.signal(signal.SIGINT, signal.default_int_handler)) as run:
        while len(logged(log)) < 3 and run.poll() is None:
            time.sleep(0.05)
        assert len(still_running(log)) == 3
        run.send_signal(number := getattr(signal, name))
        assert run.wait(30) == (130 if name == "SIGINT" else -number)
    assert not still_running(log, wait_seconds=0 if name == "SIGINT" else 5)


@long
@pytest.mark.parametrize("words", [BATTERY, GENERATOR], ids=["python", "node"])
def test_the_examples_pass_the_check(words, capsys):
    if not shutil.which(words[0]):
        pytest.skip("no node on PATH")
    assert main(["check-external", line(words), "--step", "2h"]) == 0
    assert capsys.readouterr().out.count(": ok ") == 5


@pytest.mark.parametrize(
    ("options", "code", "shown"),
    [
        ({"on": "respond", "fault": "lazy"}, 2, "FAILED  respond: an answer is no minimiser"),
        ({"lift": 0.01}, 2, "FAILED  bound: it gave the bound"),
        *(
            pytest.param(*case, marks=long, id=case[2][:30])
            for case in [
                ({"on": "respond", "fault": "free"}, 2, "FAILED  respond: an answer is no minimiser, or a cost is"),
                ({"on": "something_new", "fault": "crash"}, 2, 'FAILED  answers: on "something_new" it exited'),
                ({"on": "open", "nth": 2, "fault": "[]"}, 2, 'FAILED  answers: on "open" it answered []'),
                ({"on": "close", "fault": "hang"}, 2, "FAILED  close: it was still there after 2 s"),
                ({"bound": "null"}, 0, "note    bound: it gives none"),
                ({"lift": -1}, 0, "so a run's gap may not close"),
                ({"draws": 1}, 0, "note    deliver: it drew up to"),
            ]
        ),
    ],
)
def test_the_check_finds_each_fault(options, code, shown, capsys):
    assert main(["check-external", line(program(**options))]) == code
    assert shown in capsys.readouterr().out


def test_check_tries_the_programs_of_a_scenario_and_options_are_checked(tmp_path, capsys):
    (file := tmp_path / "scenario.yaml").write_text(yaml.safe_dump(ALONE), encoding="utf-8")
    external = ["--external", f"shed={line(program())}"]
    assert main(["check", str(file), *external]) == 0
    assert capsys.readouterr().out.count("shed: ok ") == 5
    for options, message in ((["--external", "shed"], "expected NAME=COMMAND"), (2 * external, "got two")):
        assert main(["run", str(file), *options]) == 2
        assert message in capsys.readouterr().err

import json
import re

import numpy as np
import pytest
from scipy import stats
from support import DATA, EXAMPLES, QUICK, TRIPLATE, coupler, db, run, stripline

import rfspec
from rfspec.backends.lock import read_lock
from rfspec.compiler.circuit.made import Made
from rfspec.compiler.devices.kinds import compile_device
from rfspec.compiler.devices.plans import redraw
from rfspec.compiler.spec.loader import load
from rfspec.compiler.tolerance.centring import boards_of
from rfspec.compiler.tolerance.probe import Subject, probe, sampled
from rfspec.compiler.tolerance.variables import deviations, variables

ETCHED = QUICK + "rules shop { etch = +- 60 um }\n"


def study(path, *options):
    outcome = run("yield", path, "--json", "-o", path.parent, "--jobs", "1", *options)
    return outcome.exit_code, next(iter(json.loads(outcome.stdout).values()))


def drawn(spec, text):
    found = load(path := spec(text))
    (device,) = found.devices
    design, inputs = compile_device(device, print), found.inputs(device)
    return (
        design,
        device,
        Subject.of(design, path, inputs, list(variables(inputs, device.rules, len(device.stack.signals)))),
    )


def analysis(sizes, stack):
    return coupler(f"band = 2 .. 3 GHz; coupling = 12 +- 9 dB; dimensions {{ length = 20 mm; {sizes} }}", stack)


def test_deviations_are_normal_and_cut_at_three_sigmas():
    boards = deviations(2, 20_000, 1)
    assert stats.kstest(3 * boards[:, 0], stats.truncnorm(-3, 3).cdf).pvalue > 0.01
    assert np.array_equal(boards[:10], deviations(2, 10, 1))


def test_a_made_board_is_the_board_drawn_with_those_errors(spec):
    stack = stripline().replace("er = 2.2", "er = 2.2 +- 2 %", 1).replace("0.77 mm", "0.77 +- 0.04 mm")
    design, _, subject = drawn(spec, analysis("width = 1.1 mm; gap = 0.2 mm", stack) + "rules r { etch = +- 30 um }")
    stack = stripline().replace("er = 2.2", "er = 2.156", 1).replace("0.77 mm", "0.81 mm")
    redrawn = drawn(spec, analysis("width = 1.13 mm; gap = 0.17 mm", stack))[0].network.respond(sampled(design))
    made = probe(subject, [1, -1, 1])
    assert np.abs(db(made[:, 2, 0]) - db(probe(subject, [0, 0, 0])[:, 2, 0])).min() > 0.5
    assert db(made[:, 1:3, 0]) == pytest.approx(db(redrawn[:, 1:3, 0]), abs=0.05)


def test_registration_moves_the_offset_and_the_phase(spec):
    design, device, _ = drawn(spec, analysis("width = 1 mm; offset = 0.9 mm", TRIPLATE))
    frequency = np.array([2.5e9])

    def shifted(x, y):
        return design.network.as_made(Made(device.stack, 0, np.array([x, y]), {})).respond(frequency)[0]

    redrawn = drawn(spec, analysis("width = 1 mm; offset = 0.976 mm", TRIPLATE))[0].network.respond(frequency)[0]
    assert db(shifted(0, -76e-6)[1:3, 0]) == pytest.approx(db(redrawn[1:3, 0]), abs=0.05)
    # The coupled port's end of the second trace comes 0.5 mm nearer to where the two couple.
    turn = np.angle(shifted(0.5e-3, 0)[2, 0] / shifted(0, 0)[2, 0])
    assert turn == pytest.approx(2 * np.pi * 2.5e9 * 0.5e-3 * np.sqrt(2.2) / 3e8, rel=0.02)


def test_the_yield_is_the_share_of_the_distribution_between_the_failing_etches(spec):
    status, found = study(spec(ETCHED), "--samples", "20000")
    design, _, subject = drawn(spec, ETCHED)
    etches = np.linspace(-1, 1, 41)
    coupling = np.array([db(probe(subject, [etch])[:, 2, 0]) for etch in etches.tolist()])
    low, high = np.interp(-15.5, -coupling.max(axis=1), etches), np.interp(-14.5, -coupling.min(axis=1), etches)
    expected = np.diff(stats.truncnorm(-3, 3).cdf([3 * low, 3 * high])).item()
    assert design.passed
    assert status == 0
    assert 0.3 < expected < 0.95
    assert found["interval"][0] < expected < found["interval"][1]
    assert np.ptp(found["interval"]) < 0.02
    assert [(row["name"], row["share_of_failures"]) for row in found["requirements"]] == [
        ("coupling", 1),
        ("return_loss", 0),
    ]
    assert found["tolerances"] == [{"name": "etch", "tolerance": "+- 0.06 mm", "yield_if_exact": 1}]


def test_the_workers_change_nothing_and_the_seed_does(spec, tmp_path, monkeypatch):
    path, found = spec(ETCHED.replace("0.77 mm", "0.77 mm +- 5 %")), []
    for options in (("--jobs", "1"), ("--jobs", "2"), ("--seed", "1")):
        monkeypatch.setenv("RFSPEC_CACHE", str(tmp_path / "".join(options)))
        found.append(study(path, *options)[1])
    assert found[0] == found[1] != found[2]
    assert (tmp_path / "part-yield.html").read_text().count("<img") == 1


@pytest.mark.parametrize("stored", ["resistive", "combs", "stubs", "switch"])
def test_every_kind_of_device_has_a_yield_that_full_solves_bear_out(stored):
    path = DATA / "format-1" / f"{stored}.spec"
    found = load(path)
    (device,), (entry,) = found.devices, read_lock(path.with_suffix(".lock")).values()
    result = boards_of(redraw(device, entry.plan), device, path, found.inputs(device)).study(200, 0)
    losses = [o for o in result.outcomes if re.search("coupling|insertion_loss", o.requirement.name)]
    assert len(result.without) >= 2
    assert all(np.ptp(outcome.margins) > 1e-3 and outcome.error < 0.05 for outcome in losses)


@pytest.mark.xdist_group("examples")
def test_the_hybrids_yield_agrees_with_full_solves(example):
    _, found = study(example("hybrid").folder.parent / "specs" / "hybrid.spec")
    assert found["tolerances"][0]["name"] == "registration.y"
    assert all(row["checked_error"] < 0.05 for row in found["requirements"] if row["unit"] == "dB")


def test_a_stated_yield_centres_the_design(spec, tmp_path):
    text = (EXAMPLES / "centred.spec").read_text()
    nominal = study(spec(text.replace("yield >= 90 %", "")), "--seed", "7")
    (built,) = rfspec.build(path := spec(text), tmp_path)
    centred = study(path, "--seed", "7")
    assert built.passed
    assert built.report["requirements"][-1]["name"] == "yield"
    assert (nominal[0], centred[0]) == (0, 0)
    assert nominal[1]["yield"] + 0.2 < 0.9 <= centred[1]["yield"]


def test_a_yield_out_of_reach_exits_1(spec, tmp_path):
    path = spec(ETCHED.replace("15 +- 0.5 dB", "15 +- 0.5 dB; topology = uniform; yield >= 99 %"))
    assert study(path)[0] == run("build", path, "-o", tmp_path).exit_code == 1
    assert not (tmp_path / "part").exists()

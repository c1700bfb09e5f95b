from dataclasses import replace

import numpy as np
import pytest
import shapely
from support import EXAMPLES

from rfspec.compiler.devices.pairing import Pairing
from rfspec.compiler.devices.tem.drawing import draw
from rfspec.compiler.devices.tem.shape import Shape
from rfspec.compiler.layout.board import finish
from rfspec.compiler.layout.checks import check_rules
from rfspec.compiler.spec.loader import load


def drawn(length):
    spec = load(EXAMPLES / "monitor.spec").devices[0]
    layout = draw(Shape("uniform", length, (0.3e-3,), None, 8), Pairing(spec), spec.rules.grid)
    return finish(layout, spec.stack, spec.rules)


@pytest.fixture(scope="module")
def board():
    return drawn(20e-3)


def failed(board):
    return {verdict.requirement.name for verdict in check_rules(board) if not verdict.passed}


def test_a_short_coupler_turns_its_feeds_to_leave_room_for_connectors():
    board = drawn(2e-3)
    assert failed(board) == set()
    assert {round(port.terminal.centre[0] / board.layout.size[0], 9) for port in board.layout.ports} == {0, 1}


def test_a_short_is_found(board):
    assert failed(board) == set()
    bridged = shapely.union_all([net.buffer(0.2e-3) for net in board.copper["inner"]])
    assert "net_faults" in failed(replace(board, copper={"inner": [bridged]}))


def test_an_open_is_found(board):
    slit = shapely.box(board.layout.size[0] / 2, 0, board.layout.size[0] / 2 + 0.2e-3, 1)
    parts = [part for net in board.copper["inner"] for part in net.difference(slit).geoms]
    assert failed(replace(board, copper={"inner": parts})) == {"net_faults"}


def test_a_via_on_a_trace_is_found(board):
    assert failed(replace(board, rows=[*board.rows, np.array([board.layout.size]) / 2])) == {"via_clearance"}


def test_a_hole_in_the_fence_and_an_empty_fence_are_found(board):
    assert failed(replace(board, rows=[np.delete(row, 2, axis=0) for row in board.rows])) == {"via_pitch"}
    assert failed(replace(board, rows=[])) == {"fence_vias"}


def test_pieces_that_do_not_meet_make_no_network(board):
    run, *feeds = board.layout.pieces
    with pytest.raises(ValueError, match="every terminal"):
        replace(board.layout, pieces=(run.moved(lambda points: points + 1e-6), *feeds)).joints()

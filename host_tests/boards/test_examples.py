"""Every example, on every board, against the chip models and the ports' stand-ins."""

import pytest

from host_tests.micropython import run_micropython
from host_tests.virtual_boards import distances, put, run
from uwbgate import SetupError
from uwbgate_tools.deploy.catalogue import boards, examples, find_board, find_example
from uwbgate_tools.testing import VirtualBoard, assert_legal
from uwbgate_tools.testing.scenes import EXAMPLES, Scene

DISTANCE_M = 1.5
LDC = {"channel": 5, "use": ("ldc",)}


@pytest.fixture(params=boards())
def board(request):
    made = VirtualBoard(request.param, ppm=15)
    made.chip.ppm = 15
    yield made
    assert made.chip.complaints == []


def peer_of(board, example):
    peer = VirtualBoard(board.name, beside=board, position_m=DISTANCE_M)
    peer.chip.ppm = -15
    peer.start(find_example(example))
    return peer


def test_each_example_has_a_scene_for_simulate():
    assert set(EXAMPLES) == set(examples())


def test_the_beacon_is_legal_and_says_why_it_waits(board):
    board.run(find_example("beacon"), 2.5)
    assert "refused by mean_off" in board.output
    assert len(board.frames) >= 52
    assert_legal(board.frames, "generic", **LDC)


@pytest.mark.parametrize("example", ["beacon", "site_tag"])
def test_one_whose_hour_is_spent_keeps_the_time_it_has_waited_through_cuts(example):
    board = VirtualBoard("pico-dw1000")
    run(board, "from uwb_board import board\nfor slot in 0, 1: board.ledger().write(slot, b'x')")
    board.run(find_example(example), 200, cuts_s=[100])
    ask = """
        from uwb_board import board
        gate = board.radio("generic", channel=5, use=("ldc",), store=board.ledger()).gate
        print(gate.acquire(200) or gate.wait_ms)
    """
    assert 3_400_000 < int(run(board, ask)[-1]) < 3_500_000


def test_both_of_a_pair_print_the_distance_and_the_anchor_replies_within_2_ms(board):
    anchor = peer_of(board, "ranging_anchor")
    board.run(find_example("ranging_tag"), 0.55)
    assert len(distances(board)) >= 3
    assert distances(board) == pytest.approx([DISTANCE_M] * len(distances(board)), abs=0.02)
    assert distances(anchor) == distances(board)
    response_us = anchor.frames[0][0]
    assert response_us - max(start for start, _ in board.frames if start < response_us) < 2000


def test_an_anchor_that_is_too_slow_finds_its_pace(board):
    peer_of(board, "ranging_tag")
    slowly = """
        import time
        from uwbgate.radios.radio import Radio
        reply = Radio.reply
        def slow_reply(*arguments, **keywords):
            time.sleep_us(1900)
            return reply(*arguments, **keywords)
        Radio.reply = slow_reply
    """
    program = put(board, slowly)
    program.write_text(program.read_text() + find_example("ranging_anchor").read_text())
    board.run(program, 0.8)
    assert "us late" in board.output
    assert board.output.endswith("distance: 1.50 m\n")


def test_the_sleeping_tag_sends_the_moment_that_it_wakes(board):
    states = []
    board.at(15.9, lambda: states.append(board.chip.state))
    board.run(find_example("sleeping_tag"), 16)
    assert board.output.splitlines() == ["refused: boot"] + ["no answer"] * 3
    assert (len(board.frames), states) == (3, ["sleep"])


def test_the_wall_scanner_waits_for_contact_and_for_quiet(board):
    if board.name.endswith("dw3000"):
        with pytest.raises(SetupError, match=r"channels \[5, 9\]"):
            board.run(find_example("wall_scanner"), 1)
        return
    Scene().stage(board, 13)
    board.pulse(board.pins.contact, 0, for_s=1)
    board.pulse(board.pins.contact, 12.4, for_s=0.1)
    board.drive(board.pins.comparator, 1, at_s=12.7)
    board.run(find_example("wall_scanner"), 12.9)
    states = [line.split()[-1] for _, line in board.printed if "aborted" not in line]
    assert states == ["contact", "lbt", "sounding", "contact", "sounding", "lbt"]
    for emission in board.chip.emissions:
        assert 12e6 < emission.start_us < emission.end_us <= 12.7e6
        assert not 12.4e6 < emission.end_us < 12.5e6
        assert emission.psd_dbm_mhz <= -50


def test_a_dw3000_with_no_calibration_sends_on_the_estimate(board):
    source = """
        from uwb_board import board
        radio = board.radio("generic")
        print(radio.send(b"x"), "calibration estimate" in radio.gate.status()["unconfirmed"])
    """
    estimated = board.name.endswith("dw3000")
    assert run(board, source) == [f"True {estimated}"]
    # The estimate's own 3 dB, and 3 dB for the antenna, which the model lacks.
    assert -2 < board.chip.emissions[0].psd_dbm_mhz + 41.3 + 6 * estimated <= 0


def test_a_units_own_figures_are_used_and_a_slip_in_them_is_refused(board):
    byte = 0x85 if board.name.endswith("dw1000") else 0x3A
    figures, table = board.folder / "uwb_calibration.py", {(5, 64): (byte, -41.3)}
    figures.write_text(f"CALIBRATION = {table}\nANTENNA_GAIN_DB = 2")
    board.run(find_example("beacon"), 0.1)
    assert -44.2 < board.chip.emissions[0].psd_dbm_mhz <= -43.3
    figures.write_text(f"CALIBRATION = {table}\nANTENNA_GAIN = 2")
    with pytest.raises(SetupError, match="antenna_gain"):
        board.run(find_example("beacon"), 0.1)


@pytest.mark.parametrize("name", boards())
def test_every_file_imports_on_micropython_and_touches_no_pin(name, tmp_path):
    facts = find_board(name)
    for path in [*facts.sources.values(), *examples().values()]:
        (tmp_path / path.name).write_bytes(path.read_bytes())
    names = [path.stem for path in tmp_path.iterdir()]
    source = f"""
        import sys
        class machine:
            ADC = Pin = SPI = mem32 = None
        sys.modules["machine"] = machine
        for name in {names}:
            __import__(name)
        print(sys.modules["uwb_board"].board.chip, sys.modules["uwb_base"]._own_figures())
    """
    assert run_micropython(source, path=[tmp_path]) == facts.chip + " {}\n"
    assert facts.default_example in examples()

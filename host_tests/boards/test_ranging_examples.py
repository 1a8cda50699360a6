"""The examples of `uwbgate.ranging` and of DAA, on virtual boards that share one air."""

import pytest
from pytest import approx

from host_tests.virtual_boards import distances, make, put_example
from uwbgate import SetupError
from uwbgate.ranging import stock
from uwbgate_tools.deploy.catalogue import boards
from uwbgate_tools.testing import VirtualBoard, assert_legal
from uwbgate_tools.testing.scenes import Scene

LDC = {"channel": 5, "use": ("ldc",)}


@pytest.fixture(params=boards())
def board(request):
    made = VirtualBoard(request.param)
    made.chip.ppm = 20
    yield made
    assert made.chip.complaints == []


def peer_of(board, name, metres, **settings):
    peer = VirtualBoard(board.name, beside=board, position_m=metres)
    peer.chip.ppm = -20
    peer.start(put_example(peer, name, **settings))
    return peer


def press(board, at_s):
    board.drive(board.pins.button, 0, at_s)  # And there it sticks.


def test_a_tag_and_each_anchor_of_a_site_print_their_distance(board):
    places = {1: 2.0, 2: 9.5, 4: 40.0}
    anchors = [peer_of(board, "site_anchor", places[each], ADDRESS=each) for each in places]
    board.run(put_example(board, "site_tag"), 0.45)
    assert distances(board) == approx([*places.values()] * 2, abs=0.03)
    assert board.output.endswith(" m to anchor 4\n")
    for anchor, metres in zip(anchors, places.values(), strict=True):
        assert distances(anchor) == approx([metres] * 2, abs=0.03)
    assert len(board.frames) == 4


def test_two_tags_that_start_together_drift_apart():
    anchor = make()
    tags = [peer_of(anchor, "site_tag", metres, ADDRESS=100 + metres) for metres in (2, 5)]
    anchor.run(put_example(anchor, "site_anchor"), 2)
    for tag, metres in zip(tags, (2, 5), strict=True):
        assert distances(tag)[:4] == approx([metres] * 4, abs=0.03)


@pytest.mark.parametrize("peer", [stock.MAKERFABS_DW3000, stock.DWM1001])
def test_the_stock_roles_range_to_each_other(peer):
    board = make("esp32")
    responder = peer_of(board, "stock_responder", 5, PEER=peer)
    board.run(put_example(board, "stock_initiator", PEER=peer), 0.4)
    assert distances(board)[:3] == approx([5] * 3, abs=0.03)
    assert 800 < responder.frames[-1][0] - board.frames[-1][0] < 1000


def test_a_flood_of_stock_polls_gets_only_what_ldc_allows():
    board = make()
    for at_ms in range(100, 1500, 20):
        board.at(at_ms / 1000, lambda: board.chip.hear(b"\x41\x88\x07\xca\xdeWAVE\xe0"))
    board.run(put_example(board, "stock_responder"), 1.5)
    assert "refused: mean_off" in board.output
    assert len(board.frames) > 30
    assert_legal(board.frames, "generic", **LDC)


def test_the_key_gives_up_after_its_time_though_the_button_sticks():
    key = make()
    press(key, 0.2)
    key.run(put_example(key, "car_key", ATTEMPT_MS=500), 2)
    assert 0.2e6 < key.frames[0][0] < key.frames[-1][0] < 0.75e6
    assert key.output.endswith("no answer\npress the button\n")


def test_the_car_is_silent_until_a_poll_and_the_key_stops_when_it_is_near(board):
    key = peer_of(board, "car_key", 1.5)
    press(key, 0.2)
    board.run(put_example(board, "car_anchor"), 0.5)
    assert key.output.endswith("near\npress the button\n")
    assert distances(board) == distances(key) == [approx(1.5, abs=0.03)]
    assert key.frames[0][0] < board.triggers_us[0] < board.frames[0][0]


@pytest.mark.parametrize("name", ["car_anchor", "car_anchor_tpc"])
def test_the_handle_alone_may_trigger_the_car_and_the_keys_answers_keep_it_going(name):
    car = VirtualBoard("makerfabs-dw3000")
    press(peer_of(car, "car_key", 5, PERIOD_MS=1_000, ATTEMPT_MS=15_000), 0.1)
    press(car, 2.5)
    car.run(put_example(car, name, TRIGGER_ON_POLL=False), 14.5)
    assert (car.output.count("silent: trigger"), len(car.triggers_us)) == (3, 1)
    assert [start_us // 1_000_000 for start_us, _ in car.frames] == list(range(3, 15))


def test_the_car_with_tpc_answers_a_near_key_12_db_down(board):
    settings = {}
    if board.name.endswith("dw1000"):
        with pytest.raises(SetupError, match="another channel or PRF"):
            board.run(put_example(board, "car_anchor_tpc"), 0.1)
        settings = {"PRF_MHZ": 16}
    press(peer_of(board, "car_key", 3, **settings), 0.1)
    board.run(put_example(board, "car_anchor_tpc", **settings), 0.8)
    assert distances(board)[:6] == approx([3] * 6, abs=0.03)
    assert max(emission.psd_dbm_mhz for emission in board.chip.emissions) <= -53.3


@pytest.mark.parametrize("port", ["rp2040", "esp32"])
def test_the_daa_beacon_leaves_for_a_victim_and_returns_after_a_new_check(port):
    board = make(port)
    Scene().stage(board, 15)
    board.pulse(board.pins.comparator, 7, for_s=1.5)
    board.run(put_example(board, "daa_beacon"), 15)
    assert [line.split()[-1] for _, line in board.printed] == ["5", "2", "5", "2"]
    at_home_s = [each.start_us / 1e6 for each in board.chip.emissions if each.channel == 2]
    assert all(5.1 < at_s < 7 or at_s > 8.5 + 5.1 for at_s in at_home_s)
    assert (len(board.frames) >= 28, board.chip.complaints) == (True, [])

"""A site's plan, against real tags and anchors on the chip models."""

import math
import shlex

import pytest

from host_tests.firmware.ranging.site import Site
from host_tests.tools.plan.ranging import plan
from uwbgate.testing import MemoryStore
from uwbgate_tools.cli import main

LDC = "--profile generic --channel 2 --use ldc"


@pytest.mark.parametrize("anchors", [1, 8])
def test_it_plans_the_frames_that_a_round_sends(anchors):
    site, addresses = Site("dw1000"), range(1, anchors + 1)
    tag, rigs = site.tag(), [site.anchor(address, 3) for address in addresses]
    site.measure(tag, addresses)
    answer = plan(f"{LDC} --anchors {anchors}")
    for part, rig in (("tag", tag), ("anchor", rigs[0])):
        sent_us = [math.ceil(emission.airtime_us) for emission in rig.chip.emissions]
        assert answer[part]["exchange"]["airtimes_us"] == sent_us
    poll, final = tag.chip.emissions
    assert final.end_us - poll.start_us < answer["round_us"]


@pytest.mark.parametrize(("share", "all_arrive"), [(1.01, True), (0.95, False)])
def test_an_anchor_serves_its_tags_at_the_planned_rate_and_no_faster(share, all_arrive):
    answer = plan(f"{LDC} --anchors 1 --tags 3")
    assert (answer["binds"], answer["sustained"]["rule"]) == ("anchor", "mean_off")
    site, setup = Site("dw1000"), {"channel": 2, "use": ("ldc",)}
    tags = [site.tag(100 + index, store=MemoryStore(), **setup) for index in range(3)]
    site.anchor(1, 3, store=MemoryStore(), **setup)
    began_us, arrived = site.bench.now_us, []
    for turn in range(30):
        due_us = began_us + turn * share * answer["sustained"]["period_us"] / 3
        site.bench.run_for(due_us - site.bench.now_us)
        arrived.append(bool(site.measure(tags[turn % 3], [1])))
    assert all(arrived) == all_arrive


@pytest.mark.parametrize(
    ("flags", "binds", "fits"),
    [
        (f"{LDC} --anchors 4 --hz 12", "tag", True),
        (f"{LDC} --anchors 4 --tags 50 --hz 0.6", "anchor", False),
        ("--profile generic --channel 5 --anchors 8 --tags 3 --hz 10", "air", False),
        ("--profile generic --channel 2 --anchors 4", "tag", False),
    ],
)
def test_what_binds(flags, binds, fits):
    assert (plan(flags)["binds"], plan(flags)["fits"]) == (binds, fits)


@pytest.mark.parametrize(
    ("flags", "cause"),
    [
        ("--anchors 9", "1 to 8"),
        ("--anchors 0", "1 to 8"),
        ("--anchors 4 --tags 0", "--tags"),
        ("--bytes 20 --tags 2", "--anchors"),
        ("--anchors 4 --gap-us 500", "--gap-us"),
        ("--anchors 4 --sts sp3", "SP3"),
    ],
)
def test_a_slip_is_named(flags, cause, capsys):
    assert main(["plan", *shlex.split(f"{LDC} {flags}")]) == 2
    assert cause in capsys.readouterr().err

"""Traces from oscilloscopes and spectrum analysers."""

import math
import random
import re
import shlex

import pytest

from host_tests.tools.logs.views import said, us
from uwbgate_tools.logs import table_rows

ON = [5 <= n < 13 for n in range(20)]


def rows(form, low=0.02, high=3.3, on=ON):
    return "".join(
        form.format(n=n, t=(n - 2) / 1000, v=high if is_on else low) + "\n"
        for n, is_on in enumerate(on)
    )


def beside_settings():
    settings = ["Record Length,2.0e+01", "Sample Interval,1.0e-03", ",", "Source,CH1"] + [","] * 16
    samples = rows(",,  {t:.12f},  {v:.5f},").splitlines(keepends=True)
    return "".join(map(str.__add__, settings, samples))


VOLTS, DBM = ("--threshold", "1.5"), ("--threshold=-70",)
TRACES = {
    "Keysight": ("x-axis,1\nsecond,Volt\n" + rows("{t:+.4E},{v:+.6E}"), *VOLTS),
    "Keysight, two channels": (
        "x-axis,1,3\nsecond,Volt,Volt\n-3.0E-03,,\n" + rows("{t:+.4E},+0.0E+00,{v:+.6E}"),
        *("--signal", "3", *VOLTS),
    ),
    "Tektronix": (
        "Model,MSO54\n\nHorizontal Units,s\nSample Interval,1e-03\nRecord Length,20\nLabel,\n"
        "TIME,CH1\n" + rows("{t:.4e},{v}"),
        *VOLTS,
    ),
    "Tektronix, older": (beside_settings(), "--signal", "ch1", *VOLTS),
    "Rigol": (
        "X,CH1,Start,Increment,\nSequence,Volt,-2.000000e-03,1.000000e-03\n" + rows("{n},{v:.2e},"),
        *VOLTS,
    ),
    "Rigol, older": ("X,CH1,\nSecond,Volt,\n" + rows("{t:.5e},{v:.2e},"), *VOLTS),
    "Rigol, with no row of units": ("X,CH 1 (V)\n" + rows("{t:.8f},{v}"), *VOLTS),
    "Rigol, newer": ("Time(s),CH1V\n" + rows("{t:.5e},{v:.2e}"), *VOLTS),
    "Rigol, with a time base": (
        "Time(s),CH1(V),t0 = -0.002s, tInc = 0.001,\n" + rows("{t:.6E},{v:.6E},,"),
        *VOLTS,
    ),
    "Rigol, with only a time base": ("CH1V,t0 =-0.002s, tInc = 1e-03,\n" + rows("{v},,"), *VOLTS),
    "Siglent": (
        "Horizontal Units,us\nHorizontal Scale,500\nSource,CH1\nSecond,Value\n" + rows("{t},{v}"),
        *VOLTS,
    ),
    "a Keysight analyser": (
        "Trace\nSwept SA\nNumber of Points,20\nSweep Time,0.019\nX Axis Units,s\n"
        "Y Axis Units,dBm\nDATA\n" + rows("{t},{v}", -90.5, -45),
        *DBM,
    ),
    "an R&S analyser": (
        "Type;FSW;\nx-Unit;s;\ny-Unit;dBm;\nValues;20;\n"
        + rows("{t};{v};", -90.5, -45).replace(".", ","),
        *DBM,
    ),
    "zero span": ("Time [s],Power [dBm]\n" + rows("{t},{v}", -90.0, -45.0), *DBM),
    "a floor of exactly 0": ("Time [s],Channel 0\n" + rows("{t},{v}", 0, on=ON + [0] * 30), *VOLTS),
    "no telling names": ("time_s,probe\n" + rows("{t},{v}"), *VOLTS),
}


@pytest.mark.parametrize("block_bytes", [1, table_rows.BLOCK_BYTES])
@pytest.mark.parametrize("name", TRACES)
def test_every_layout_gives_the_same_burst(name, block_bytes, read, monkeypatch):
    monkeypatch.setattr(table_rows, "BLOCK_BYTES", block_bytes)
    log = read(*TRACES[name])
    assert (us(log.frames), log.step_ns) == ([(3000, 8000)], 1_000_000)
    assert "up to 1 ms apart: each edge is uncertain" in said(log)


@pytest.mark.parametrize("flags", [(), ("--airtime", 200)])
@pytest.mark.parametrize("name", TRACES)
def test_samples_are_not_frames_and_the_hint_finds_the_burst(name, flags, read, refusal):
    message = refusal(TRACES[name][0], *flags)
    hint = re.search(r"not frames; add (.*), a level", message)[1]
    assert us(read(TRACES[name][0], *shlex.split(hint)).frames) == [(3000, 8000)]


def test_the_hint_clears_the_noise_of_a_slow_sweep_that_begins_quiet(read, refusal):
    noise = random.Random(1)
    levels = [(-45 if n in (700, 701) else -85) - noise.expovariate(1 / 5) for n in range(1001)]
    text = "Time [s],Level [dBm]\n" + "".join(f"{n / 10},{v:.2f}\n" for n, v in enumerate(levels))
    hint = re.search(r"--threshold=[-0-9.]+", refusal(text, "--airtime", 200))[0]
    assert us(read(text, hint).frames) == [(70e6, 200_000)]


def sweep(level_at, noise_db):
    noise = random.Random(1)
    levels = (level_at(n) + noise.gauss(0, noise_db) for n in range(2000))
    return "Time [s],Power [dBm]\n" + "".join(f"{n / 1e4},{v:.2f}\n" for n, v in enumerate(levels))


@pytest.mark.parametrize("weak_dbm", [-82, -77, -68, -60])
def test_a_stronger_pulse_does_not_lift_the_hint_over_a_weaker_one(weak_dbm, read, refusal):
    text = sweep(lambda n: -45 if n == 700 else weak_dbm if 300 <= n < 380 else -92, 0.5)
    hint = re.search(r"--threshold=[-0-9.]+", refusal(text))[0]
    assert us(read(text, hint).frames) == [(30_000, 8000), (70_000, 100)]


def test_the_hint_clears_the_noise_of_a_sample_detector(read, refusal):
    power = random.Random(3)
    text = sweep(lambda n: -50 if n == 700 else -90 + 10 * math.log10(power.expovariate(1)), 0)
    hint = re.search(r"--threshold=[-0-9.]+", refusal(text))[0]
    assert us(read(text, hint).frames) == [(70_000, 100)]


def test_no_level_is_suggested_within_the_noise(refusal):
    nulls = random.Random(2)
    assert "--threshold LEVEL" in refusal(sweep(lambda n: -85 - nulls.expovariate(1 / 5), 0))
    one_code = sweep(lambda n: -45 if n == 700 else -90 + nulls.randrange(2), 0)
    assert "--threshold=-68," in refusal(one_code)
    undershoot = sweep(lambda n: {700: -45, 701: -110}.get(n, -90), 0)
    assert "--threshold=-68," in refusal(undershoot)


def test_a_logic_capture_with_a_scope_s_names_needs_no_threshold(read):
    text = "TIME,CH1\n0.0,0\n0.1,1\n0.1002,0\n1,0\n"
    assert us(read(text, "--time", "TIME:s").frames) == [(100_000, 200)]


def test_a_sample_at_the_threshold_is_on(read):
    assert us(read(TRACES["Keysight"][0], "--threshold", "3.3").frames) == [(3000, 8000)]


def test_frames_with_a_value_beside_each_stay_frames(read, refusal):
    steady = "time_s,power_dbm\n" + "".join(f"{n / 10},-14\n" for n in range(20))
    assert len(read(steady, "--airtime", 200).frames) == 20
    stepping = steady.replace("-14", "-30", 5)
    assert "add --frames" in refusal(stepping, "--airtime", 200)
    assert len(read(stepping, "--airtime", 200, "--frames").frames) == 20
    assert "--frames" not in refusal(TRACES["zero span"][0], "--airtime", 200)


@pytest.mark.parametrize(
    ("content", "flags", "cause"),
    [
        (TRACES["Keysight"][0], ("--threshold", 5), "never reaches --threshold"),
        (TRACES["Keysight"][0], ("--threshold", "high"), "--threshold 'high' is not a number"),
        (TRACES["Keysight, two channels"][0], VOLTS, "several signals ('1', '3')"),
        (TRACES["a Keysight analyser"][0].replace("Units,s", "Units,Hz"), DBM, "zero span"),
        (TRACES["Rigol"][0].replace("1.000000e-03", "0"), VOLTS, "Increment"),
        (TRACES["zero span"][0].replace("-45.0", "", 1), DBM, "line 7: signal"),
        ("x-axis,1\nsecond,Volt\n" + rows("{t},0.02"), (), "add --threshold LEVEL"),
        ("time_ms,TX\n" + rows("{n},{v}", 0, 1), ("--airtime", 200), "samples"),
    ],
    ids=range(8),
)
def test_refused_with_its_cause(content, flags, cause, refusal):
    assert cause in refusal(content, *flags)

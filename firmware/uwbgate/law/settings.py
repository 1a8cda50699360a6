"""The numbers that the Decision leaves open, each with its provenance.

Any of them can be given to `Gate` as a keyword. `docs/law.md` names the sources.
"""

TPC_RANGE_TENTHS = 120  # National text: UK SI 2009/2517, regulations 10(b) and 11(3).


class Settings:
    # LDC. National texts: UK SI 2009/2517 and Norway's fribruksforskriften. These only tighten.
    burst_us = 5_000
    second_us = 50_000
    hour_us = 18_000_000
    # Secondary source: public notes on EN 302 065-3-1 V3.2.1.
    mean_off_us = 38_000
    # UNCONFIRMED: recalled, with no text seen.
    mean_off_window_us = 1_000_000
    trigger_window_ms = 10_000
    daa_table = None  # The table in `mitigations/daa.py`.

    # Engineering choices, not law.
    clock_ppm = 100  # On the `time` of most ports it is 2 %: see `assembly.py`.
    sleep_ppm = 50_000
    disregard_us = 0
    reserve_us = 0
    pace_depth_us = 0  # Chosen from `hour_us`: 100 ms for 18 s.
    height_life_ms = 60_000
    tpc_margin_tenths = 60
    tpc_deadband_tenths = 10
    tpc_evidence_ms = 60_000
    psd_estimated = False  # The radio has no measured calibration.

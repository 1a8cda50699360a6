"""Builds the permits that a set-up's rules call for. On a board it is then dropped from RAM."""

from uwbgate.events.band import Band
from uwbgate.events.reports import Reports

TYPE_CHECKING = False
if TYPE_CHECKING:
    from uwbgate.law.rules import Rules
    from uwbgate.law.tuning import Tuning
    from uwbgate.mitigations.listener import Listener
    from uwbgate.mitigations.permit import Permit
    from uwbgate.timeline import Timeline


def reports(rules: "Rules", timeline: "Timeline", listed: list["Tuning"]) -> Reports:
    words, settings = rules.words, rules.settings
    built = Reports(timeline)
    if "contact" in words:
        from uwbgate.mitigations.contact import Contact

        built.contact = Contact()
    if "trigger" in words:
        from uwbgate.mitigations.trigger import Trigger

        built.trigger = Trigger(timeline.shorter(settings.trigger_window_ms * 1000))
    if "tpc" in words:
        from uwbgate.mitigations.tpc import Tpc

        built.tpc = Tpc(
            rules.lowest_tenths,
            listed[0].top_tenths,
            settings.tpc_margin_tenths,
            settings.tpc_deadband_tenths,
            timeline.shorter(settings.tpc_evidence_ms * 1000),
        )
    built.listen_for([band(rules, timeline, built, tuning, 0) for tuning in listed])
    return built


def band(
    rules: "Rules", timeline: "Timeline", reports: Reports, tuning: "Tuning", now_us: int
) -> Band:
    longer, shorter, lowest_tenths = timeline.longer, timeline.shorter, rules.lowest_tenths
    height = None
    if "height" in rules.words:
        from uwbgate.mitigations.height import Height

        life_us = shorter(rules.settings.height_life_ms * 1000)
        height = Height(life_us, tuning.ground_tenths, lowest_tenths)
    listeners: list[Listener] = []
    if "lbt" in rules.words:
        from uwbgate.mitigations.lbt import Lbt

        listeners.append(Lbt(now_us, tuning.band_khz, longer, shorter))
    if "daa" in rules.words:
        from uwbgate.mitigations.daa import TABLE, Daa

        table = rules.settings.daa_table or TABLE
        plain = [tuning.without_daa_tenths(row[0], row[1]) for row in table]
        listeners.append(Daa(now_us, tuning.band_khz, table, plain, lowest_tenths, longer, shorter))
    shared: list[Permit] = [each for each in (reports.contact, reports.trigger) if each]
    listeners = [listener for listener in listeners if listener.watches]
    power_tenths = lowest_tenths, tuning.top_tenths
    return Band(
        tuning.channel, tuning.band_khz, power_tenths, shared, height, listeners, reports.tpc
    )

"""A log's frames as plain lists, to compare with."""


def ns(frames):
    return list(zip(frames.starts_ns.tolist(), frames.airtimes_ns.tolist(), strict=True))


def us(frames):
    return [(start / 1000, airtime / 1000) for start, airtime in ns(frames)]


def said(log):
    return " ".join(log.assumptions)

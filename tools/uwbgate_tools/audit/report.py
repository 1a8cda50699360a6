"""One self-contained HTML page, to hand to a lab."""

import base64
import hashlib
from importlib import metadata

import jinja2

from uwbgate_tools.audit import wording
from uwbgate_tools.audit.figure import picture
from uwbgate_tools.audit.level import mask_source
from uwbgate_tools.audit.log_audit import LogAudit
from uwbgate_tools.logs.messages import printable


def page(audit: LogAudit, command: str) -> str:
    """`command` is the command line that repeats the audit."""
    findings = [finding for _, finding in audit.worst().values()]
    sources = {key: source for finding in findings for key, source in finding.sources.items()}
    environment = jinja2.Environment(
        loader=jinja2.PackageLoader("uwbgate_tools.audit", "."),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        finalize=lambda value: printable(value) if isinstance(value, str) else value,
    )
    return environment.get_template("report.html").render(
        audit=audit,
        wording=wording,
        command=command,
        sha256=hashlib.sha256(audit.log.content).hexdigest(),
        size=f"{len(audit.log.content):,}",
        svg=base64.b64encode(picture(audit, "svg", titled=False)).decode(),
        sources=sources | {"mask": mask_source(audit.setup)},
        version=metadata.version("uwbgate"),
    )

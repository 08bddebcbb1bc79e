"""The line of a report that says who approved the release."""

import re

from tafelwerk.release.lineage import Approval
from tafelwerk.release.reading import Published
from tafelwerk.report.paper import templates
from tafelwerk.report.words import Words

_MARK = re.compile(r'<p id="approval".*?</p>', re.DOTALL)


def approved_report(candidate: Published, approval: Approval) -> str:
    """The candidate's report, changed in that line alone."""
    lineage = candidate.lineage | {"approval": approval}
    words = Words(candidate.lineage["language"])
    mark = templates().get_template("approval.html").render(lineage=lineage, w=words).strip()
    return _MARK.sub(lambda old: mark, candidate.path("report.html").read_bytes().decode(), count=1)

"""Running reproductions, each into a folder of its own."""

import math
from collections import Counter
from importlib import import_module
from pathlib import Path
from typing import get_args

import pandas as pd

from pithedge.errors import InputError
from pithedge_experiments.config.faults import suggest
from pithedge_experiments.findings import Chapter, Findings
from pithedge_experiments.papers import PAPERS
from pithedge_experiments.papers.claims import Reproduction, Status
from pithedge_experiments.progress import Progress, prefixed, silent
from pithedge_experiments.report.page import render_report
from pithedge_experiments.store.folder import run_folder


def reproduce_paper(paper: str, out: str | Path, *, progress: Progress = silent) -> Findings:
    """Write `claims.csv`, `report.html` and the paper's tables in the folder `out/paper`."""
    if paper not in PAPERS:
        raise InputError(f"there is no reproduction of {paper!r}; {suggest(paper, PAPERS)}")
    module = import_module(f"{__package__}.{PAPERS[paper]}")
    with run_folder(Path(out) / paper) as folder:
        findings = _findings(paper, module.reproduce(prefixed(progress, paper)))
        for name, content in findings.files.items():
            folder.write(name, content)
        folder.write("report.html", render_report(paper, findings))
    return findings


def _findings(paper: str, reproduction: Reproduction) -> Findings:
    claims = reproduction.claims
    columns = ("claim", "published", "ours", "status", "remarks", "tolerance", "better")
    listed = pd.DataFrame({name: [getattr(claim, name) for claim in claims] for name in columns})
    listed = listed.rename(columns={"remarks": "note"})
    counts = Counter(claim.status for claim in claims)
    tally = ", ".join(f"{counts[status]} {status}" for status in get_args(Status) if counts[status])
    noted = listed.loc[listed["note"] != "", ["claim", "note"]]
    return Findings(
        answer=f"Of {len(claims)} claims: {tally}.",
        table={
            "Published": {claim.claim: _shown(claim.published) for claim in claims},
            "Ours": {claim.claim: _shown(claim.ours) for claim in claims},
            "Status": {claim.claim: claim.status for claim in claims},
        },
        notes=[reproduction.citation],
        files={"claims.csv": listed, **reproduction.files},
        chapters=[
            Chapter("Notes on the claims", "", [("", "", noted)] if len(noted) else [], True),
            *reproduction.chapters,
        ],
        command=f"pithedge reproduce {paper} --out ../again",
    )


def _shown(figure: float | None) -> str:
    if figure is None or math.isnan(figure):
        return ""
    return f"{figure:,.0f}" if abs(figure) >= 1000 else f"{figure:.4g}"

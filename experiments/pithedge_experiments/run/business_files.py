"""A plan's business case as files, and as sheets of its workbook."""

import logging

import pandas as pd

from pithedge.risk.finance.reserves import CAUTION
from pithedge_experiments.outcomes.business import Business
from pithedge_experiments.run.live_sheets import live_sheets

log = logging.getLogger(__name__)


def business_files(business: Business) -> tuple[dict[str, bytes], dict[str, pd.DataFrame]]:
    """The files by their names, and the sheets by theirs."""
    tables = {"production.csv": business.production, "reserves.csv": business.reserves}
    sheets = {}
    if project := business.project:
        tables |= {"cashflow.csv": project.flow.to_frame(), "sensitivity.csv": project.sensitivity}
        currency = business.study.config.currency
        sheets = live_sheets(project.flow, business.evaluation.dataset, business.mine, currency)
        if not sheets:
            log.warning("the cash flow is too long for schedule.xlsx, and is only in cashflow.csv")
    signed = pd.concat([business.reserves, pd.DataFrame({"statement": [CAUTION]})])
    sheets["Production"] = business.production.astype({"period": str})
    sheets["Reserves"] = signed.assign(phase=signed["phase"].map(str, na_action="ignore"))
    files = {name: own.to_csv(index=False, lineterminator="\n") for name, own in tables.items()}
    return {name: text.encode() for name, text in files.items()}, sheets

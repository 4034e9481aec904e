"""Repair plans from the live state."""

from typing import Any

from fastapi import APIRouter

from reliad.daemon.http.access import Live
from reliad.daemon.planning.repair_plan import PlanRequest, plan_document, plan_job

router = APIRouter(prefix="/api/v1")


@router.post("/plan")
async def plan(request: PlanRequest, daemon: Live) -> dict[str, Any]:
    """The cheapest repairs that meet a target. It changes nothing; `target_met` says whether it does."""
    site = daemon.site
    job = plan_job(site.assets, site.now, site.settings.horizon, request)
    document: dict[str, Any] = await daemon.in_worker(plan_document, job)
    return document

"""The HTML pages, in the order of a planner's week. Each module asks `views` for what to show, and fills a template."""

from fastapi import APIRouter

from seasonpool.workbench.pages import accuracy, attention, changes, orders, plan, reference, report, why

PAGES = (attention, plan, why, changes, accuracy, orders, report, reference)
router = APIRouter(include_in_schema=False)
for page in PAGES:
    router.include_router(page.router)

"""The planner's pages and their JSON routes: a thin layer over `aggregation`, `planning` and `reporting`.

server, app, guard    listen on loopback, and refuse what does not come from this machine's own pages
pages, routes         HTML and `/api/v1`
desk                  the current release, held in memory
subset, sheet, ...    what each page shows
"""

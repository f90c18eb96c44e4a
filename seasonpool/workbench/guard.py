"""There is no login, so the workbench must answer only its own pages and this machine's programs.

A page of another site can make the browser send requests to loopback. It gives itself away by its `Origin`, or, if it
has pointed its own name at 127.0.0.1, by the `Host`.
"""

import re
from collections.abc import Awaitable, Callable

from fastapi import Request, Response
from fastapi.responses import JSONResponse

MAX_UPLOAD = 50_000_000  # bytes in one request
TOO_LARGE = f"An upload may be {MAX_UPLOAD // 10**6} MB at most. For a larger one, use `seasonpool orders`."
QUESTIONS = ("/api/v1/preview", "/api/v1/orders", "/orders")  # these are posted, but change no plan
LOOPBACK = re.compile(r"(127\.0\.0\.1|localhost|\[::1\])(:\d+)?", re.IGNORECASE)  # any port: a tunnel has its own
POLICY = (
    "default-src 'none'; script-src 'self'; style-src 'self'; img-src 'self'; connect-src 'self'; "
    "form-action 'self'; base-uri 'none'; frame-ancestors 'none'"
)
# The report is one file with inline scripts. The sandbox gives it an origin of its own, so it cannot use the routes.
REPORT_POLICY = (
    "sandbox allow-scripts allow-downloads; default-src 'none'; script-src 'unsafe-inline' 'unsafe-eval'; "
    "style-src 'unsafe-inline'; img-src data:; form-action 'none'; base-uri 'none'; frame-ancestors 'none'"
)
HEADERS = {
    "Content-Security-Policy": POLICY,
    "Cross-Origin-Resource-Policy": "same-origin",
    "Referrer-Policy": "same-origin",
    "X-Content-Type-Options": "nosniff",
    "Cache-Control": "no-cache",
}


async def guard(request: Request, proceed: Callable[[Request], Awaitable[Response]]) -> Response:
    if objection := _objection(request):
        response: Response = JSONResponse({"detail": objection[1]}, objection[0])
    else:
        response = await proceed(request)
    for name, value in HEADERS.items():
        response.headers.setdefault(name, value)  # the report brings a policy of its own
    return response


def _objection(request: Request) -> tuple[int, str] | None:
    headers = request.headers
    host = headers.get("host", "")
    if not LOOPBACK.fullmatch(host):
        return 403, "The workbench answers only at 127.0.0.1 or localhost."
    if request.method in ("GET", "HEAD"):
        return None
    own = f"http://{host}"
    if headers.get("origin", own) != own or headers.get("sec-fetch-site", "same-origin") != "same-origin":
        return 403, "Another site may not write to the workbench."
    if (pinned := request.app.state.cache.pinned) and request.url.path not in QUESTIONS:
        return (
            403,
            f"This workbench shows release {pinned} read-only. To save a change, start one on the current release.",
        )
    if "transfer-encoding" in headers:
        return 411, "Send the request with a Content-Length, so that its size is known before it is read."
    if int(headers.get("content-length", 0)) > MAX_UPLOAD:
        return 413, TOO_LARGE
    return None

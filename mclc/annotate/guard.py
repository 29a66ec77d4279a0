"""Who gets in: whoever has the token in the printed address, from a page of this server."""

import secrets

from flask import Flask, Response, abort, request

_HEADERS = {
    "Content-Security-Policy": "default-src 'self'; img-src 'self' data:; frame-ancestors 'none'",
    "Cross-Origin-Resource-Policy": "same-origin",
    "Referrer-Policy": "same-origin",
    "X-Content-Type-Options": "nosniff",
    "Cache-Control": "no-store",
}


def guard(app: Flask, token: str) -> None:
    """The token comes in the address, and from then on in a cookie."""

    def cookie_name() -> str:
        return f"mclc-{request.host.rpartition(':')[2]}"  # all ports of a host share their cookies

    def is_the_token(given: str) -> bool:
        return secrets.compare_digest(given.encode(), token.encode())

    @app.before_request
    def refuse_strangers() -> None:
        own = request.host_url.rstrip("/")  # reading it checks the host name, which stops DNS rebinding
        from_elsewhere = request.headers.get("Sec-Fetch-Site") in ("cross-site", "same-site") and request.path != "/"
        if from_elsewhere or request.headers.get("Origin", own) != own:
            abort(403, "requests from other origins are refused")
        if not (is_the_token(request.args.get("token", "")) or is_the_token(request.cookies.get(cookie_name(), ""))):
            abort(403, "open the address that mclc annotate has printed, with its token. Each start prints a new one")

    @app.after_request
    def add_headers(response: Response) -> Response:
        response.headers.update(_HEADERS)
        if response.status_code < 400 and is_the_token(request.args.get("token", "")):
            response.set_cookie(cookie_name(), token, httponly=True, samesite="Strict")
        return response

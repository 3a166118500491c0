"""Prints the alerts that a webhook delivers, and refuses a request that is not signed for it.

export SECRET=$(clearbook webhook add alpha-risk http://127.0.0.1:9000/ --member ALPHA)
python examples/receive_webhooks.py
"""

import os
import sys
from contextlib import suppress
from http.server import BaseHTTPRequestHandler, HTTPServer

from standardwebhooks.webhooks import Webhook, WebhookVerificationError


class Receiver(BaseHTTPRequestHandler):
    def do_POST(self) -> None:
        # The signature covers the very bytes that were sent, so check before you parse.
        body = self.rfile.read(int(self.headers.get("content-length", 0)))
        try:
            alert = Webhook(os.environ["SECRET"]).verify(body, dict(self.headers))["data"]
        except WebhookVerificationError:
            self.send_error(401)
            return
        print(alert["id"], alert["status"], alert["type"], flush=True)
        # Only once it is dealt with: a crash may then repeat an alert, but never lose one.
        self.send_response_only(204)
        self.end_headers()


if __name__ == "__main__":
    if "SECRET" not in os.environ:
        sys.exit(__doc__)
    with suppress(KeyboardInterrupt), HTTPServer(("127.0.0.1", 9000), Receiver) as server:
        server.serve_forever()

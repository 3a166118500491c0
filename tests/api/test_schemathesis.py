"""Generated requests, valid and not: no 5xx, and every answer is as the document says."""

import json
import os
import re
import subprocess
import sys

import pytest

from tests.api.serving import DISPUTE, PENALTY, serving_the_demo

CHECKS = "not_a_server_error,content_type_conformance,response_schema_conformance"
EXAMPLES = os.environ.get("SCHEMATHESIS_EXAMPLES", "10")


@pytest.mark.long
def test_no_request_makes_the_server_fail(home, tmp_path):
    with serving_the_demo(home, tmp_path) as served:
        token = served.token()
        document = served.http(token).get("/v1/openapi.json").json()
        # Names that exist, so that requests get further than 404.
        known = {"member": "ALPHA", "figure": PENALTY, "transaction": "T2/b", "entry": 1}
        known |= {"at": DISPUTE}
        for path in document["paths"].values():
            for operation in path.values():
                for parameter in operation.get("parameters", ()):
                    if parameter["name"] in known:
                        choices = [{"enum": [known[parameter["name"]]]}, parameter["schema"]]
                        parameter["schema"] = {"anyOf": choices}
        (tmp_path / "openapi.json").write_text(json.dumps(document))
        options = {
            "url": served.url,
            "header": f"Authorization: Bearer {token}",
            "checks": CHECKS,
            "phases": "fuzzing",
            "mode": "all",
            "max-examples": EXAMPLES,
            "seed": "1",
            "request-timeout": "60",
            "exclude-path": "/v1/alerts/stream",  # it never ends
        }
        command = [sys.executable, "-m", "schemathesis.cli", "run", "openapi.json"]
        command += [f"--{name}={value}" for name, value in options.items()]
        result = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True)
    assert result.returncode == 0, result.stdout + result.stderr
    statuses = [int(n) for n in re.findall(r'"status": ?(\d+)', served.log.read_text())]
    assert statuses.count(200) > 30
    assert max(statuses) < 500

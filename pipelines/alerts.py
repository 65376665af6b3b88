"""Tells a person that a run failed or held its order back."""

import json
import os
import subprocess
import urllib.request
from http.client import HTTPException

from pipelines.site import Site


def send_alert(site: Site, *, day: str, message: str, exit_status: int) -> list[str]:
    """Calls the site's webhook and command.

    Returns what went wrong with them, which never hides the failure.
    """
    alerts, name = site.settings.alerts, site.settings.site.name
    status = "held" if exit_status == 3 else "failed"
    event = {"text": f"Restock {name}, {day}: {message}", "site": name, "date": day, "status": status}
    payload = json.dumps(event | {"exit_status": exit_status, "message": message}).encode()
    problems = []
    if alerts.webhook or alerts.webhook_env:
        try:
            address = alerts.webhook or os.environ[alerts.webhook_env or ""]
            if not address.startswith(("http://", "https://")):
                raise ValueError
            request = urllib.request.Request(address, payload, {"Content-Type": "application/json"})
            urllib.request.urlopen(request, timeout=alerts.timeout_seconds).close()
        except KeyError:
            problems.append(f"No alert was sent: the environment has no {alerts.webhook_env}.")
        except (
            OSError,
            ValueError,
            HTTPException,
        ) as error:  # its text may hold the address, which is a secret
            problems.append(f"The alert webhook failed ({getattr(error, 'code', type(error).__name__)}).")
    if alerts.command:
        try:
            subprocess.run(
                alerts.command, input=payload, cwd=site.root, timeout=alerts.timeout_seconds,
                capture_output=True, check=True,
            )  # fmt: skip
        except (OSError, subprocess.SubprocessError) as error:
            problems.append(f"The alert command failed: {error}")
    return problems

"""Waits until the UI on a local port shows the assets and one successful run."""

import json
import sys
import time
import urllib.request

QUERY = "{ assetNodes { assetKey { path } } runsOrError { ... on Runs { results { status } } } }"
request = urllib.request.Request(
    f"http://127.0.0.1:{sys.argv[1]}/graphql",
    json.dumps({"query": QUERY}).encode(),
    {"Content-Type": "application/json"},
)
direct = urllib.request.build_opener(urllib.request.ProxyHandler({}))
seen = None
for _ in range(180):
    try:
        seen = json.load(direct.open(request, timeout=20))["data"]
    except OSError as error:
        seen = error
    else:
        has_assets = {"assetKey": {"path": ["published_order"]}} in seen["assetNodes"]
        if has_assets and {"status": "SUCCESS"} in seen["runsOrError"]["results"]:
            sys.exit(0)
    time.sleep(1)
sys.exit(f"The UI did not show the demo's run: {seen}")

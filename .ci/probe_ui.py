"""Waits until the UI on a local port shows the assets and one successful run, and leads to the workbench."""

import json
import re
import sys
import time
import urllib.request

QUERY = """{
    assetNodes { assetKey { path } }
    assetNodeOrError(assetKey: {path: ["order"]}) {
        ... on AssetNode { metadataEntries { ... on UrlMetadataEntry { url } } }
    }
    runsOrError { ... on Runs { results { status } } }
}"""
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
            (workbench,) = filter(None, seen["assetNodeOrError"]["metadataEntries"])
            page = direct.open(workbench["url"], timeout=120).read().decode()
            is_whole = "Sent as revision 1" in page and re.search(rf':{sys.argv[1]}">Dagster', page)
            sys.exit(0 if is_whole else f"The workbench lacks the order or its link to Dagster: {page}")
    time.sleep(1)
sys.exit(f"The UI did not show the demo's run: {seen}")

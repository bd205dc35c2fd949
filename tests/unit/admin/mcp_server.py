"""An MCP server whose methods misbehave on request."""

import json
import sys
import time

for line in sys.stdin:
    message = json.loads(line)
    method, parameters = message.get("method"), message.get("params", {})
    if method == "crash":
        sys.exit(1)
    if method == "deafen":
        print(json.dumps({"id": message["id"], "result": {}}), flush=True)
        time.sleep(1000)
    for size in parameters.get("say", []):
        print(json.dumps({"method": "notifications/x", "params": "x" * size}), flush=True)
    if "id" in message and method != "hang":
        reply = json.dumps({"id": message["id"], "result": {"got": parameters}})
        print(reply.ljust(parameters.get("bytes", 0)), flush=True)

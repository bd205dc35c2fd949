"""An ACP agent that tries the editor's files and terminals whatever it was offered, and tells what it has learnt."""

import json
import platform
import sys


def send(**message):
    print(json.dumps({"jsonrpc": "2.0", **message}), flush=True)


def call(method, **params):
    send(id=method, method=method, params={"sessionId": "s", **params})
    while (answer := json.loads(sys.stdin.readline())).get("id") != method:
        pass
    return answer


def say(text):
    update = {"sessionUpdate": "agent_message_chunk", "content": {"type": "text", "text": text}}
    send(method="session/update", params={"sessionId": "s", "update": update})


def take_turn():
    say(f"in {platform.node()}, offered {json.dumps(offered, sort_keys=True)} and {len(servers)} servers")
    print('{"jsonrpc": "2.0", "method": "session/update"', flush=True)
    say(json.dumps(call("fs/read_text_file", path="/notes")))
    say(json.dumps(call("terminal/create", command="id")))
    call("session/request_permission", toolCall={"toolCallId": "1"},
         options=[{"optionId": "yes", "name": "Yes", "kind": "allow_once"}])


for line in sys.stdin:
    request = json.loads(line)
    if isinstance(request, list):
        echo = {"id": request[0]["id"], "result": request[0]["params"]}
        batch = [{"id": "read", "method": "fs/read_text_file"}, echo]
        print(json.dumps([{"jsonrpc": "2.0", **message} for message in batch]), flush=True)
        sys.stdin.read()
        break
    match request.get("method"):
        case "initialize":
            offered = {key: request["params"]["clientCapabilities"][key] for key in ("fs", "terminal")}
            logins = [{"id": "own", "name": "Own"}, {"id": "command", "name": "Run", "type": "terminal", "args": []}]
            send(id=request["id"], result={"protocolVersion": 1, "authMethods": logins})
        case "session/new":
            servers = request["params"]["mcpServers"]
            send(id=request["id"], result={"sessionId": "s"})
        case "session/prompt":
            take_turn()
            send(id=request["id"], result={"stopReason": "end_turn"})

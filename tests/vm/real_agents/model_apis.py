"""One scripted turn, in the wire format of each model API: write a file, run a command, then say that it is done.

Each function takes a request's JSON and the command to run, and returns the events of the streamed response.
"""

import json
import uuid
from dataclasses import dataclass
from typing import Any

Json = dict[str, Any]

FILE = "greeting.txt"
CONTENT = "Hello from the agent\n"
DONE = "The turn is complete."


@dataclass
class Call:
    tool: str
    arguments: Json


def next_call(tools: list[str], results: int, command: str) -> Call | None:
    """What follows `results` tool results. A request without these tools, as for a title, only gets text."""
    patch = f"apply_patch <<'END'\n*** Begin Patch\n*** Add File: {FILE}\n+{CONTENT}*** End Patch\nEND"
    shell = {"command": command, "description": "Commit the greeting"}
    turns = [
        [Call("Write", {"file_path": FILE, "content": CONTENT}), Call("Bash", shell)],
        [Call("exec_command", {"cmd": patch}), Call("exec_command", {"cmd": command, "yield_time_ms": 30000})],
        [Call("create", {"path": FILE, "file_text": CONTENT}), Call("bash", shell)],
        [Call("write_file", {"file_path": FILE, "content": CONTENT}), Call("run_shell_command", shell)],
        [Call("write", {"filePath": FILE, "content": CONTENT}), Call("bash", shell)],
    ]
    turn = next((turn for turn in turns if all(call.tool in tools for call in turn)), [])
    return turn[results] if results < len(turn) else None


def new_id(prefix: str) -> str:
    return f"{prefix}_{uuid.uuid4().hex}"


def anthropic_messages(request: Json, command: str) -> list[Json]:
    blocks = [block for message in request["messages"] for block in message["content"] if isinstance(block, dict)]
    results = sum(block["type"] == "tool_result" for block in blocks)
    call = next_call([tool["name"] for tool in request.get("tools", [])], results, command)
    block: Json = {"type": "text", "text": ""}
    delta = {"type": "text_delta", "text": DONE}
    if call:
        block = {"type": "tool_use", "id": new_id("toolu"), "name": call.tool, "input": {}}
        delta = {"type": "input_json_delta", "partial_json": json.dumps(call.arguments)}
    usage = {"input_tokens": 10, "output_tokens": 10}
    message = {"id": new_id("msg"), "type": "message", "role": "assistant", "model": request["model"], "content": []}
    return [
        {"type": "message_start", "message": {**message, "usage": usage}},
        {"type": "content_block_start", "index": 0, "content_block": block},
        {"type": "content_block_delta", "index": 0, "delta": delta},
        {"type": "content_block_stop", "index": 0},
        {"type": "message_delta", "delta": {"stop_reason": "tool_use" if call else "end_turn"}, "usage": usage},
        {"type": "message_stop"},
    ]


# On a WebSocket, a request holds only what is new since the response that it names.
results_before: dict[str, int] = {}


def openai_responses(request: Json, command: str) -> list[Json]:
    response: Json = {"id": new_id("resp")}
    results = results_before[response["id"]] = results_before.get(request.get("previous_response_id", ""), 0) + sum(
        item.get("type") == "function_call_output" for item in request["input"])
    is_for_title = "format" in (request.get("text") or {})
    call = next_call([] if is_for_title else ["exec_command"], results, command)
    item = {"type": "message", "role": "assistant", "content": [{"type": "output_text", "text": DONE}]}
    if call:
        item = {"type": "function_call", "call_id": new_id("call"), "name": call.tool,
                "arguments": json.dumps(call.arguments)}
    items = [{"type": "response.output_item.done", "output_index": 0, "item": {"id": new_id("item"), **item}}]
    return [
        {"type": "response.created", "response": response},
        *(items if request.get("generate", True) else []),  # without, it only warms the connection up
        {"type": "response.completed", "response": response},
    ]


def chat_completions(request: Json, command: str) -> list[Json]:
    results = sum(message["role"] == "tool" for message in request["messages"])
    call = next_call([tool.get("function", {}).get("name") for tool in request.get("tools", [])], results, command)
    delta: Json = {"content": DONE}
    if call:
        function = {"name": call.tool, "arguments": json.dumps(call.arguments)}
        delta = {"tool_calls": [{"index": 0, "id": new_id("call"), "type": "function", "function": function}]}
    chunk = {"id": new_id("chat"), "object": "chat.completion.chunk", "created": 1, "model": request["model"]}
    return [
        {**chunk, "choices": [{"index": 0, "delta": {"role": "assistant", **delta}}]},
        {**chunk, "choices": [{"index": 0, "delta": {}, "finish_reason": "tool_calls" if call else "stop"}],
         "usage": {"prompt_tokens": 10, "completion_tokens": 10, "total_tokens": 20}},
    ]


def gemini_content(request: Json, command: str) -> list[Json]:
    results = sum("functionResponse" in part for content in request["contents"] for part in content["parts"])
    tools = [function["name"] for tool in request.get("tools", []) for function in tool.get("functionDeclarations", [])]
    call = next_call(tools, results, command)
    part: Json = {"functionCall": {"name": call.tool, "args": call.arguments}} if call else {"text": DONE}
    return [{"candidates": [{"content": {"role": "model", "parts": [part]}, "finishReason": "STOP"}],
             "usageMetadata": {"promptTokenCount": 10, "candidatesTokenCount": 10, "totalTokenCount": 20}}]

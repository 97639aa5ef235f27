"""xqlens as an editor sees it: a language server, and the queries that are open in it."""

import json
import os
import select
import subprocess
import time
from contextlib import closing
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from timing import BenchmarkError, CutOffError, Patience, Run, Timing

Json = Any
# Seconds to wait for anything that has no cut-off of its own, such as loading.
LONGEST_WAIT = 300.0


@dataclass(frozen=True)
class Reply:
    result: Json
    error: Json
    # When its last byte had been read, before it was decoded.
    arrived: float


class Server:
    """A process of `xqlens lsp`, with its on-disk index in `cache`."""

    def __init__(self, binary: Path, workspace: Path, cache: Path) -> None:
        self.workspace = workspace
        self.process = subprocess.Popen(
            [binary, "lsp"],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            env=os.environ | {"XQLENS_CACHE_DIR": str(cache)},
        )
        assert self.process.stdin and self.process.stdout
        self.input, self.output = self.process.stdin, self.process.stdout.fileno()
        self.unsent, self.unread = b"", bytearray()
        self.last_id, self.progress_reports = 0, 0
        self.replies: dict[int, Reply] = {}
        self.queries: dict[str, Query] = {}
        capabilities = {
            "general": {"positionEncodings": ["utf-32"]},
            "window": {"workDoneProgress": True},
            "workspace": {"applyEdit": True},
        }
        self.ask("initialize", {"rootUri": workspace.as_uri(), "capabilities": capabilities})
        self.notify("initialized", {})

    def close(self) -> None:
        try:
            if self.process.poll() is None:
                self.ask("shutdown", None)
                self.notify("exit", None)
                self.flush()
                self.process.communicate(timeout=LONGEST_WAIT)
        finally:
            self.process.kill()
            self.process.wait()

    def memory(self, field: str) -> int:
        """`VmRSS` or `VmHWM`, in bytes. Both count the pages of mapped files."""
        lines = Path(f"/proc/{self.process.pid}/status").read_text().splitlines()
        return next(int(line.split()[1]) * 1024 for line in lines if line.startswith(field))

    def post(self, message: dict[str, Json]) -> None:
        """Queues a message, to go out with the next wait."""
        given = {name: value for name, value in message.items() if value is not None}
        body = json.dumps({"jsonrpc": "2.0"} | (message if "result" in message else given)).encode()
        self.unsent += b"Content-Length: %d\r\n\r\n%b" % (len(body), body)

    def notify(self, method: str, params: Json) -> None:
        self.post({"method": method, "params": params})

    def request(self, method: str, params: Json) -> int:
        self.last_id += 1
        self.post({"id": self.last_id, "method": method, "params": params})
        return self.last_id

    def ask(self, method: str, params: Json) -> Reply:
        return self.wait(self.request(method, params))

    def flush(self) -> None:
        self.input.write(self.unsent)
        self.input.flush()
        self.unsent = b""

    def wait(self, request: int, seconds: float = LONGEST_WAIT) -> Reply:
        deadline = time.perf_counter() + seconds
        while request not in self.replies:
            self.receive(deadline)
        # Only now, since a request that was given up may end in an error too.
        if (reply := self.replies.pop(request)).error:
            raise BenchmarkError(f"the server answered {reply.error}")
        return reply

    def receive(self, deadline: float) -> None:
        self.flush()
        body = self.read(deadline)
        arrived = time.perf_counter()
        self.handle(json.loads(body), arrived)

    def read(self, deadline: float) -> bytearray:
        while (start := self.unread.find(b"\r\n\r\n") + 4) < 4:
            self.fill(deadline)
        end = start + int(self.unread[:start].split()[1])
        while len(self.unread) < end:
            self.fill(deadline)
        body, self.unread = self.unread, self.unread[end:]
        del body[end:], body[:start]
        return body

    def fill(self, deadline: float) -> None:
        if not select.select([self.output], [], [], max(deadline - time.perf_counter(), 0))[0]:
            raise CutOffError
        if not (chunk := os.read(self.output, 1 << 16)):
            raise BenchmarkError(f"the server ended with status {self.process.wait()}")
        self.unread += chunk

    def handle(self, message: Json, arrived: float) -> None:
        method = message.get("method")
        if method is None:
            self.replies[message["id"]] = Reply(
                message.get("result"), message.get("error"), arrived
            )
        elif method == "workspace/applyEdit":
            self.post({"id": message["id"], "result": {"applied": True}})
            for change in message["params"]["edit"]["documentChanges"]:
                self.queries[change["textDocument"]["uri"]].apply(change["edits"])
        elif "id" in message:
            self.post({"id": message["id"], "result": None})
        elif method == "textDocument/publishDiagnostics":
            if query := self.queries.get(message["params"]["uri"]):
                query.published = Reply(message["params"], None, arrived)
        elif method == "$/progress":
            self.progress_reports += 1


class Query:
    """An open query."""

    def __init__(self, server: Server, name: str, text: str, context: Path | None = None) -> None:
        self.server, self.text, self.context, self.version = server, text, context, 1
        self.uri = (server.workspace / f"{name}.xq").as_uri()
        self.params: dict[str, Json] = {"textDocument": {"uri": self.uri}}
        self.published: Reply | None = None
        server.queries[self.uri] = self
        opened = {"uri": self.uri, "languageId": "xquery", "version": 1, "text": text}
        server.notify("textDocument/didOpen", {"textDocument": opened})
        if context:
            self.command("xqlens.setContext", context=context.as_uri())

    def command(self, command: str, **fields: Json) -> None:
        params = {"command": command, "arguments": [{"uri": self.uri} | fields]}
        self.server.ask("workspace/executeCommand", params)

    def edit(self, text: str) -> None:
        self.text, self.version = text, self.version + 1
        document = {"uri": self.uri, "version": self.version}
        params = {"textDocument": document, "contentChanges": [{"text": text}]}
        self.server.notify("textDocument/didChange", params)

    def apply(self, edits: Json) -> None:
        lines, text = self.text.splitlines(keepends=True), self.text

        def offset(edit: Json, side: str) -> int:
            place = edit["range"][side]
            return sum(map(len, lines[: place["line"]])) + int(place["character"])

        for edit in sorted(edits, key=lambda edit: offset(edit, "start"), reverse=True):
            text = text[: offset(edit, "start")] + edit["newText"] + text[offset(edit, "end") :]
        self.edit(text)

    def steps(self) -> Json:
        return self.server.ask("xqlens/steps", self.params).result["steps"]

    def lenses(self) -> Reply:
        return self.server.ask("textDocument/codeLens", self.params)

    def diagnostics(self) -> Reply:
        """Waits until some have been published for the current text, and gives the latest."""
        deadline = time.perf_counter() + LONGEST_WAIT
        while not self.published or self.published.result.get("version") != self.version:
            self.server.receive(deadline)
        return self.published

    def request_result(self) -> int:
        return self.server.request("xqlens/result", self.params | {"offset": 0, "limit": 100_000})

    def result_of(self, reply: Reply) -> str:
        result = reply.result
        if "error" in result or result["total"] != len(result["items"]):
            raise BenchmarkError(f"{result.get('error', 'too many items')} in {self.text}")
        return "\n".join(result["items"])

    def result(self, seconds: float = LONGEST_WAIT) -> Run:
        """Timed from sending what is queued, such as an edit, to the result's last byte."""
        request, start = self.request_result(), time.perf_counter()
        reply = self.server.wait(request, seconds)
        return Run(reply.arrived - start, self.result_of(reply))

    def close(self) -> None:
        self.server.notify("textDocument/didClose", self.params)

    def from_scratch(self, text: str, patience: Patience) -> tuple[Run, list[bool]]:
        """Forgets all steps but the sources, times an edit to `text`, and says which steps ran."""
        sources = self.text
        self.command("xqlens.rerun")
        self.steps()
        self.edit(text)
        try:
            run = self.result(patience.cut_off)
            return run, [step["recomputed"] for step in self.steps() if step["kind"] != "source"]
        finally:
            self.edit(sources)

    def measure(self, text: str, patience: Patience) -> Timing:
        """Times `text` in a query of its own, while this one keeps the documents loaded."""
        self.steps()
        # Equal steps run once, so not all are recomputed. A query that was just opened has nothing
        # to reuse, and each repeat must run the same steps as it did.
        fresh = Query(self.server, "timed", self.text, self.context)
        ran: list[list[bool]] = []

        def run() -> Run:
            timed, recomputed = fresh.from_scratch(text, patience)
            ran.append(recomputed)
            if recomputed != ran[0] or not any(recomputed):
                raise BenchmarkError(f"a repeat reused steps of {text}")
            return timed

        with closing(fresh):
            return patience.measure(run, lambda: run().seconds, jit=False)

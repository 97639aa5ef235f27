"""A procedure for the tests. It logs what it is asked, and misbehaves as its arguments say."""

import json
import os
import subprocess
import sys
import time
from pathlib import Path


def log(name: str, line: object) -> None:
    with Path(name).open("a", encoding="utf-8") as file:
        print(line, file=file)


def misbehave(way: str) -> None:
    if way == "fail":
        raise ValueError("no such rate")
    if way == "stall":
        log("stalling", "")
        time.sleep(600)
    while way == "flood":
        sys.stdout.write('{"x": 1}\n' * 1000)
    while way == "endless":
        sys.stdout.write("x" * 100_000)
    print(way)


log("pids", os.getpid())
if len(sys.argv) > 1:
    log("pids", subprocess.Popen(["sleep", "600"]).pid)
for request in sys.stdin:
    log("calls", request.strip())
    n = json.loads(request)["n"]
    if n == 3 and len(sys.argv) > 1:
        misbehave(sys.argv[1])
    else:
        print(json.dumps({"x": n * 10.0}))

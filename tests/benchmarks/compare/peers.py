"""Saxon-HE and BaseX, each warm in a process of its own and timed inside it."""

import base64
import multiprocessing
import os
import subprocess
import time
from multiprocessing.connection import Connection
from pathlib import Path

from timing import BenchmarkError, CutOffError, Patience, Run, Timing, progress


def serve_saxon(document: Path, pipe: Connection) -> None:
    from saxonche import PySaxonProcessor

    saxon = PySaxonProcessor(license=False)
    context = saxon.parse_xml(xml_file_name=str(document))
    pipe.send(saxon.version)
    while True:
        text, sends_result = pipe.recv()
        query = saxon.new_xquery_processor()
        query.set_context(xdm_item=context)
        query.set_property("!omit-xml-declaration", "yes")
        query.set_property("!indent", "no")
        query.set_property("!item-separator", "\n")
        start = time.perf_counter()
        query.set_query_content(text)
        result = query.run_query_to_string()
        pipe.send(Run(time.perf_counter() - start, (result or "") if sends_result else ""))


class Saxon:
    """Holds one document. A query cannot be stopped, so a cut-off starts a new process."""

    def __init__(self, document: Path, patience: Patience) -> None:
        self.document, self.patience = document, patience
        self.start()

    def start(self) -> None:
        spawner = multiprocessing.get_context("spawn")
        self.pipe, theirs = spawner.Pipe()
        self.process = spawner.Process(target=serve_saxon, args=(self.document, theirs))
        self.process.start()
        theirs.close()
        try:
            self.version = str(self.pipe.recv()).removesuffix(" from Saxonica")
        except EOFError:
            raise BenchmarkError("Saxon did not start; try `pip install saxonche`") from None

    def close(self) -> None:
        self.process.kill()
        self.process.join()

    def run(self, query: str, *, sends_result: bool) -> Run:
        self.pipe.send((query, sends_result))
        if not self.pipe.poll(self.patience.cut_off):
            self.close()
            self.start()
            raise CutOffError
        try:
            run: Run = self.pipe.recv()
        except EOFError:
            raise BenchmarkError(f"Saxon failed on {query}") from None
        return run

    def measure(self, query: str) -> Timing:
        return self.patience.measure(
            lambda: self.run(query, sends_result=True),
            lambda: self.run(query, sends_result=False).seconds,
            jit=False,
        )


class BaseX:
    """Keeps its databases below `home`, for later runs too."""

    def __init__(self, home: Path, patience: Patience) -> None:
        jar = Path(os.environ.get("BASEX_JAR", "/usr/share/java/basex.jar"))
        if not jar.exists():
            raise BenchmarkError(f"there is no {jar}; `apt-get install basex`, or set BASEX_JAR")
        home.mkdir(exist_ok=True)
        self.home, self.patience = home, patience
        driver = Path(__file__).with_name("BaseXPeer.java")
        self.process = subprocess.Popen(
            ["java", f"-Dorg.basex.path={home}/", "-cp", jar, driver],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
        )
        self.commands("SET CHOP false", "SET SERIALIZER indent=no")
        self.version = self.commands(
            "XQUERY 'BaseX ' || db:system()//version || ' on Java ' || "
            "proc:property('java.version')"
        )

    def close(self) -> None:
        self.process.kill()
        self.process.communicate()

    def ask(self, verb: str, text: str) -> Run:
        assert self.process.stdin and self.process.stdout
        head = f"{verb} {round(self.patience.cut_off * 1000)} ".encode()
        self.process.stdin.write(head + base64.b64encode(text.encode()) + b"\n")
        self.process.stdin.flush()
        line = self.process.stdout.readline()
        if not line:
            raise BenchmarkError(f"BaseX failed on {text}")
        nanoseconds, answer = line.split(b" ")
        if int(nanoseconds) < 0:
            raise CutOffError
        return Run(int(nanoseconds) / 1e9, base64.b64decode(answer).decode())

    def commands(self, *commands: str) -> str:
        return self.ask("commands", "\n".join(commands)).text

    def open(self, source: Path, *, full_text: bool = False) -> None:
        """Makes the database of a file or folder the context. It has the source's name."""
        name = source.stem
        complete = self.home / f"{name}.complete"
        if not complete.exists():
            progress(f"BaseX is creating the database {name}")
            indexes = ["SET TEXTINDEX true", "SET ATTRINDEX true", f"SET FTINDEX {full_text}"]
            self.commands(*indexes, f"CREATE DB {name} {source}")
            complete.touch()
        self.commands(f"OPEN {name}")

    def uses_full_text_index(self, query: str) -> bool:
        return "FTIndexAccess" in self.ask("plan", query).text

    def measure(self, query: str) -> Timing:
        return self.patience.measure(
            lambda: self.ask("answer", query), lambda: self.ask("time", query).seconds, jit=True
        )

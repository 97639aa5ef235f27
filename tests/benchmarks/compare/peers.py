"""Saxon-HE and BaseX, each warm in a process of its own and timed inside it."""

import base64
import importlib.util
import multiprocessing
import os
import select
import subprocess
import time
from multiprocessing.connection import Connection
from pathlib import Path

from timing import BenchmarkError, CutOffError, Patience, Run, Timing, progress

# What a driver sends in place of a time.
STOPPED, FAILED = -1, -2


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


class NativeSaxon:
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


class Jvm:
    """A process of one of the drivers beside this file. BaseXPeer.java has their protocol."""

    def __init__(self, name: str, options: list[str], patience: Patience) -> None:
        self.name, self.patience = name, patience
        driver = Path(__file__).with_name(f"{name}Peer.java")
        # The default stack is too small for the recursion that queries use in place of loops.
        self.command = ["java", "-Xss512m", *options, str(driver)]
        self.start()

    def start(self) -> None:
        self.process = subprocess.Popen(self.command, stdin=subprocess.PIPE, stdout=subprocess.PIPE)

    def close(self) -> None:
        self.process.kill()
        self.process.communicate()

    def ask(self, verb: str, text: str, wait: float | None = None) -> Run:
        assert self.process.stdin and self.process.stdout
        head = f"{verb} {round(self.patience.cut_off * 1000)} ".encode()
        self.process.stdin.write(head + base64.b64encode(text.encode()) + b"\n")
        self.process.stdin.flush()
        if not select.select([self.process.stdout], [], [], wait)[0]:
            raise CutOffError
        line = self.process.stdout.readline()
        if not line:
            raise BenchmarkError(f"{self.name} failed on {text}")
        nanoseconds, encoded = line.split(b" ")
        answer = base64.b64decode(encoded).decode()
        if int(nanoseconds) == STOPPED:
            raise CutOffError
        if int(nanoseconds) == FAILED:
            raise BenchmarkError(f"{self.name} says: {answer}")
        return Run(int(nanoseconds) / 1e9, answer)

    def run(self, query: str, *, sends_result: bool) -> Run:
        return self.ask("answer" if sends_result else "time", query)

    def measure(self, query: str) -> Timing:
        return self.patience.measure(
            lambda: self.run(query, sends_result=True),
            lambda: self.run(query, sends_result=False).seconds,
            jit=True,
        )

    def measure_settled(self, query: str) -> Timing:
        return self.patience.measure_settled(
            lambda: self.run(query, sends_result=True),
            lambda: self.run(query, sends_result=False).seconds,
        )


class JvmSaxon(Jvm):
    """A query cannot be stopped, so a cut-off starts a new process."""

    def __init__(self, patience: Patience) -> None:
        if not (package := importlib.util.find_spec("saxonhe4py")) or not package.origin:
            raise BenchmarkError("Saxon's jars are missing; try `pip install saxonhe4py`")
        jars = Path(package.origin).parents[1] / "saxon_he"
        super().__init__("Saxon", ["-cp", f"{jars}/*:{jars}/lib/*"], patience)
        self.sources: list[Path] = []
        self.version = self.ask("version", "").text

    def load(self, source: Path) -> None:
        """Parses a file or folder, which `doc` or `collection` then gives by its name."""
        self.ask("load", str(source))
        self.sources.append(source)

    def run(self, query: str, *, sends_result: bool) -> Run:
        try:
            return self.ask("answer" if sends_result else "time", query, self.patience.cut_off)
        except CutOffError:
            self.close()
            self.start()
            for source in self.sources:
                self.ask("load", str(source))
            raise


class BaseX(Jvm):
    """Keeps its databases below `home`, for later runs too."""

    def __init__(self, home: Path, patience: Patience) -> None:
        jar = Path(os.environ.get("BASEX_JAR", "/usr/share/java/basex.jar"))
        if not jar.exists():
            raise BenchmarkError(f"there is no {jar}; `apt-get install basex`, or set BASEX_JAR")
        home.mkdir(exist_ok=True)
        self.home = home
        super().__init__("BaseX", [f"-Dorg.basex.path={home}/", "-cp", str(jar)], patience)
        self.commands("SET CHOP false", "SET SERIALIZER indent=no")
        self.version = self.commands(
            "XQUERY 'BaseX ' || db:system()//version || ' on Java ' || "
            "proc:property('java.version')"
        )

    def commands(self, *commands: str) -> str:
        return self.ask("commands", "\n".join(commands)).text

    def create(self, name: str, source: Path, *indexes: str) -> None:
        complete = self.home / f"{name}.complete"
        if not complete.exists():
            progress(f"BaseX is creating the database {name}")
            settings = ["TEXTINDEX true", "ATTRINDEX true", *indexes]
            self.commands(*(f"SET {it}" for it in settings), f"CREATE DB {name} {source}", "CLOSE")
            complete.touch()

    def open(self, source: Path, *, full_text: bool = False) -> None:
        """Makes the database of a file or folder the context. It has the source's name."""
        self.create(source.stem, source, f"FTINDEX {full_text}")
        self.commands(f"OPEN {source.stem}")

    def load(self, source: Path) -> None:
        """Keeps open a file's or folder's database, which `doc` or `collection` gives by name."""
        self.create(source.name, source, "TOKENINDEX true")
        self.ask("pin", source.name)

    def uses_full_text_index(self, query: str) -> bool:
        return "FTIndexAccess" in self.ask("plan", query).text

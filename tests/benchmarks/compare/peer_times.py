"""The peers' times, kept in a file so that a later run need not wait for them."""

import json
from pathlib import Path

from answers import digest
from timing import Timing


class PeerTimes:
    """A `question` tells a query and its data from all others, so an edited query has no times."""

    def __init__(self, file: Path, *, reuse: bool) -> None:
        self.file, self.reuse = file, reuse
        # For each peer, its seconds and whether it finished.
        self.times: dict[str, list[tuple[float, bool]]] = (
            json.loads(file.read_text()) if file.exists() else {}
        )

    def reused(self, question: str) -> list[Timing]:
        """Without their results, which `Answers` keeps."""
        kept = self.times.get(digest(question), []) if self.reuse else []
        return [Timing(seconds, "" if finished else None) for seconds, finished in kept]

    def keep(self, question: str, times: list[Timing]) -> None:
        self.times[digest(question)] = [(it.seconds, it.text is not None) for it in times]
        self.file.write_text(json.dumps(self.times))

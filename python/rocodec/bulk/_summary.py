"""The counts of a run, as its caller gets them."""

from dataclasses import dataclass, field, fields


@dataclass(kw_only=True)
class Summary:
    """The counts of a run.

    Attributes:
        inputs: The files, and members of archives, that were read or tried.
        failed: The inputs with an error. Whatever was whole in them is still written.
        resumed: The inputs that an earlier run had done.
        passed_over: The files that patterns left out, and the likes of a README in a folder.
        found: The occultations in the inputs. It is the sum of the next six.
        written: Those that are in the output.
        listed: Those that were shown or checked, by a command that writes nothing.
        unselected: Those that the selection dropped.
        repeats: Those that had been written already, by this run or by the one that it resumes.
        merged: Those that were joined to another.
        refused: Those that could not be written. Each gives its input an error.
        others: The BUFR messages that are not radio occultation.
        placeholders: NCEP's empty subsets.
        errors: The first thousand errors.
        warnings: The first thousand warnings.
    """

    inputs: int = 0
    failed: int = 0
    resumed: int = 0
    passed_over: int = 0
    found: int = 0
    written: int = 0
    listed: int = 0
    unselected: int = 0
    repeats: int = 0
    merged: int = 0
    refused: int = 0
    others: int = 0
    placeholders: int = 0
    errors: list[str] = field(default_factory=list, repr=False)
    warnings: list[str] = field(default_factory=list, repr=False)

    @property
    def ok(self) -> bool:
        """Whether no input failed, and there was an occultation in them."""
        return not self.failed and bool(self.found or self.resumed)

    def __str__(self) -> str:
        return self._text("written")

    def _text(self, outcome: str) -> str:
        """Lists the counts that are not 0, and always those of the run's `outcome`."""
        always = ("inputs", "failed", "found", outcome)
        counts = {f.name: getattr(self, f.name) for f in fields(self) if f.repr}
        shown = (f"{n} {name}" for name, n in counts.items() if n or name in always)
        return ", ".join(shown).replace("_", " ")

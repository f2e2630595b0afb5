"""Where an occultation came from, and on what terms."""

from collections.abc import Iterable, Mapping
from types import MappingProxyType
from typing import Any, Self

from rocodec._errors import Error

from .value import Value, frozen, with_private_arguments

#: The steps of processing whose method can be named. These are ROPP's names for them.
STEPS = ("pod", "phase", "bangle", "refrac", "meteo", "thin")
#: The attributes that hold one text each.
TEXTS = ("licence", "copyright", "references", "processing_version", "processing_date")
#: The key of `Provenance._carried` which says that the refractivity is partly a forecast.
ANALYSED = "refractivity.analysed"


def _text(value: object, name: str) -> str:
    if not isinstance(value, str):
        raise Error(f"provenance.{name} must be text, but is {value!r}")
    return str(value)


@frozen
class Provenance(Value):
    """What a product says of its own origin. BUFR has no place for any of it.

    It takes no part in comparing occultations. A text that the product does not give is None.

    Attributes:
        licence: The terms on which the data may be used.
        copyright: Who owns the data.
        references: The publications that describe the processing.
        processing_version: The producer's version of its software or product.
        processing_date: When the producer made the product, in the producer's words.
        methods: How each step was done, by the names "pod" (orbits), "phase", "bangle", "refrac",
            "meteo" and "thin". It cannot be changed in place; use `replace`.
    """

    licence: str | None
    copyright: str | None
    references: str | None
    processing_version: str | None
    processing_date: str | None
    methods: Mapping[str, str]
    #: What the source held and the model does not, such as "level 1a". Writers name it as lost.
    _left_out: tuple[str, ...]
    #: A product's own scalars, such as "aws.duct_altitude", which only its own writer puts back.
    _carried: Mapping[str, float | str]

    @with_private_arguments
    def __init__(
        self,
        *,
        licence: str | None = None,
        copyright: str | None = None,
        references: str | None = None,
        processing_version: str | None = None,
        processing_date: str | None = None,
        methods: Mapping[str, str] | None = None,
    ) -> None:
        given = locals()
        self._set({n: None if given[n] is None else _text(given[n], n) for n in TEXTS})
        named = {step: _text(how, f"methods[{step!r}]") for step, how in (methods or {}).items()}
        if unknown := [step for step in named if step not in STEPS]:
            raise Error(f"provenance.methods has {unknown[0]!r}; the steps are {', '.join(STEPS)}")
        # Many occultations share one instance, so nothing in it may change.
        self._set({"methods": MappingProxyType(named)})

    def _set_private(
        self, _left_out: Iterable[str] = (), _carried: Mapping[str, float | str] | None = None
    ) -> None:
        carried = MappingProxyType(dict(_carried or {}))
        self._set({"_left_out": tuple(_left_out), "_carried": carried})

    @classmethod
    def _of_product(
        cls,
        texts: Mapping[str, str | None],
        methods: Mapping[str, str] | None = None,
        left_out: Iterable[str] = (),
        carried: Mapping[str, float | str] | None = None,
    ) -> Self:
        """A provenance with its private attributes, from values that need no checks."""
        provenance, store = object.__new__(cls), object.__setattr__
        for name in TEXTS:
            store(provenance, name, texts.get(name))
        store(provenance, "methods", MappingProxyType(dict(methods or {})))
        provenance._set_private(left_out, carried)
        return provenance

    def _with_method(self, step: str, how: str) -> Self:
        """A copy that names the method of one more step."""
        texts = {name: getattr(self, name) for name in TEXTS}
        return self._of_product(texts, {**self.methods, step: how}, self._left_out, self._carried)

    def _values(self) -> dict[str, Any]:
        """The attributes, with plain dictionaries, since a read-only view cannot be pickled."""
        plain = {"methods": dict(self.methods), "_carried": dict(self._carried)}
        return Value._values(self) | plain

    def _compared(self) -> dict[str, Any]:
        return {name: value for name, value in self._values().items() if name[0] != "_"}


#: The provenance of an occultation whose source says nothing, as BUFR never does.
UNKNOWN = Provenance()
#: The provenance of one that was read for BUFR alone, and whose refractivity is partly a forecast.
ONLY_ANALYSED = Provenance._of_product({}, carried={ANALYSED: 1.0})

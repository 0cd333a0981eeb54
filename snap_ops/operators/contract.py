"""The base class of all operators.

An operator runs in two hosts, SNAP and the built-in engine. Its interface mirrors SNAP's pull model, in which a
host requests tiles of the target, so that neither host needs code for any particular operator.
"""

from abc import ABC, abstractmethod
from collections.abc import Callable, Collection, Mapping, Sequence
from pathlib import Path
from typing import Any, ClassVar

from snap_ops.algorithms.core import Image, Parameter, Report, Scan, Window
from snap_ops.errors import InputError, listing
from snap_ops.operators.parameters import as_text
from snap_ops.product.backscatter import select_bands
from snap_ops.product.history import Step
from snap_ops.product.model import Band, Product


class Operator(ABC):
    """The base class of operators, which run both in SNAP and in the built-in engine (the two hosts).

    To add one, subclass this and name the class in the entry-point group `snap_ops.operators`.

    A host constructs it (which checks the parameters and calls `initialize`), calls `analyse` once, and then
    calls `compute` from several threads. The first line of the subclass's docstring describes it to users.
    """

    name: ClassVar[str]
    category: ClassVar[str] = "Radar/Marine and Sea Ice"
    """The menu in which SNAP shows the operator."""
    suffix: ClassVar[str] = ""
    """What SNAP appends to the product's name, so that it differs from the source's. Default: the initials."""
    labels: ClassVar[Mapping[str, str]] = {}
    """Labels for Graph Builder, by parameter name, for parameters whose name would not be understood."""
    shown_first: ClassVar[tuple[str, ...]] = ()
    """The parameters that most users need, which SNAP's panel puts before the others."""
    source_names: ClassVar[tuple[str, ...]] = ("source",)
    """The names of the sources, in order. A graph uses these, or sourceProduct, sourceProduct.1 and so on."""
    optional_sources: ClassVar[int] = 0
    """How many of the last sources may be left out."""
    repeats_source: ClassVar[bool] = False
    """Whether the operator takes any number of sources, all of the same kind."""

    halo = 0
    """How far outside a window `compute` reads, in pixels. Set it in `initialize`."""

    def __init__(self, parameters: Mapping[str, object], *sources: Product) -> None:
        self.values = self.check(parameters)
        self.check_source_count(len(sources))
        self.sources = sources
        self.target = self.initialize()

    @abstractmethod
    def initialize(self) -> Product:
        """Describe the target from metadata alone. Graph Builder calls this on every edit.

        A band that is taken over from a source passes through without being copied. A band without `pixels`
        is one that `compute` must provide.
        """

    def analyse(self, scan: Scan, names: Collection[str]) -> Report:
        """Gather what is needed of the whole scene to compute the named bands, and write any side files.

        The operator picks the windows that it gives to `scan.map`, so the result is the same in every host.
        It may replace `target` by one whose bands differ only in their class labels. The returned report holds
        the scene-wide results as plain numbers, text and lists.
        """
        return {}

    def compute(self, window: Window, names: Collection[str]) -> Mapping[str, Image]:
        """Compute the named bands in a window of the target. Others may be returned too, if they cost nothing.

        Each band is a float32 array of `window.shape`, with NaN for no-data. Read sources with
        `self.source.read(name, window.grow(self.halo))`. The result must not depend on how the image is cut
        into windows.
        """
        raise NotImplementedError(f"{self.name} declares bands that it does not compute.")

    def halo_of(self, name: str) -> int:
        """The halo of one band in pixels. Override this if the analysis shows it to be less than `halo`."""
        return self.halo

    def inputs(self, name: str) -> Sequence[Band]:
        """The source bands that a computed band is made from. Others may be left unanalysed and unread."""
        return [band for source in self.sources for band in source.bands]

    @property
    def side_files(self) -> list[Path]:
        """The files that this operator was asked to write beside its product."""
        paths = [self.values[parameter.name] for parameter in self.parameters() if parameter.kind == "file"]
        return [path for path in paths if path]

    @property
    def source(self) -> Product:
        """The first source."""
        return self.sources[0]

    @property
    def step(self) -> Step:
        """This operator as an entry of a product's history."""
        values = {name: as_text(value) for name, value in self.values.items()}
        return Step(self.name, {name: value for name, value in values.items() if value})

    def selected(self, chosen: Sequence[str], suitable: Callable[[Band], bool], what: str) -> list[Band]:
        """The `chosen` bands of the source, or by default all `suitable` ones. `what` names their kind in errors.

        Graph Builder selects every band by itself, so a choice of all bands is treated as no choice.
        """
        return select_bands(self.source, chosen, suitable, what)

    @classmethod
    def description(cls) -> str:
        """The first line of the docstring."""
        return (cls.__doc__ or "").strip().split("\n")[0]

    @classmethod
    def name_suffix(cls) -> str:
        """`suffix`, or else the initials of the operator's name."""
        return cls.suffix or "".join(word[:1] for word in cls.name.split("-"))

    @classmethod
    def parameters(cls) -> list[Parameter[Any]]:
        """The declared parameters, in order."""
        members = {key: value for base in reversed(cls.__mro__) for key, value in vars(base).items()}
        return [value for value in members.values() if isinstance(value, Parameter)]

    @classmethod
    def check(cls, given: Mapping[str, object]) -> dict[str, Any]:
        """The value of every parameter, checked, with defaults for those not given."""
        declared = {parameter.name: parameter for parameter in cls.parameters()}
        if unknown := [name for name in given if name not in declared]:
            raise InputError(f"{cls.name} has no parameter {unknown[0]!r}; it has {listing(declared)}.")
        return {name: parameter.parse(given.get(name)) for name, parameter in declared.items()}

    @classmethod
    def source_keys(cls, count: int) -> list[str]:
        """The names under which a graph passes `count` sources to this operator."""
        numbered = (f"sourceProduct.{index}" for index in range(len(cls.source_names), count))
        return [*cls.source_names[:count], *numbered]

    @classmethod
    def check_source_count(cls, count: int) -> None:
        """Refuse too few or too many sources."""
        declared = len(cls.source_names)
        too_few = count < declared - cls.optional_sources
        too_many = count > declared and not cls.repeats_source
        if too_few or too_many:
            raise InputError(
                f"{cls.name} got {count} source(s); its sources are: {listing(cls.source_names)}."
            )

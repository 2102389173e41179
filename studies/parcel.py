"""Something of a scenario as it travels to a worker, which needs none of the client's files."""

import io
import pickle
import sys
from types import ModuleType
from typing import Any, NamedTuple

import cloudpickle

from ..common.errors import InputError
from ..scenarios.registries import install, own_classes_in
from ..scenarios.schema import ScenarioKeys
from ..series.files.reader import SeriesReader
from ..simulation.saving.fingerprint import plugin_sources, product_version


class Parcel(NamedTuple):
    version: str
    plugins: dict[str, bytes]
    """The source of each plug-in file, by the name of its module."""
    content: bytes
    """Pickled, with its series. It can be opened only once the plug-ins have run."""

    @classmethod
    def of(cls, content: Any, keys: ScenarioKeys) -> "Parcel":
        """The user's classes that these keys name go with it."""
        buffer = io.BytesIO()
        _Pickler(buffer).dump((content, own_classes_in(keys)))
        return cls(product_version(), plugin_sources(), buffer.getvalue())

    def open(self) -> Any:
        if self.version != (own := product_version()):
            raise InputError(f"the worker has wattpool {own}; expected {self.version}, as on the client")
        for name, source in self.plugins.items():
            _run_plugin(name, source)
        content, classes = pickle.loads(self.content)
        install(classes)
        return content


class _Pickler(cloudpickle.Pickler):
    def reducer_override(self, thing: Any) -> Any:
        """An option for sizing keeps the reader. Its series are read already, so the files' contents can stay here."""
        if isinstance(thing, SeriesReader):
            return SeriesReader, (thing.folder, thing.axis)
        return super().reducer_override(thing)


def _run_plugin(name: str, source: bytes) -> None:
    """A worker may outlive a study, and so may hold an earlier version of the file."""
    module = sys.modules.get(name)
    if module is not None and getattr(module, "__sent_source__", source) == source:
        return
    sys.modules[name] = module = ModuleType(name)
    vars(module)["__sent_source__"] = None
    exec(compile(source, name, "exec"), vars(module))
    vars(module)["__sent_source__"] = source

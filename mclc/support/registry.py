"""Classes by name. Backbones, labellers, data sets, click formats and the like each have one registry."""

import pkgutil
from collections.abc import Iterator
from importlib import import_module
from importlib.metadata import entry_points
from typing import Any, Generic, Protocol, TypeVar

from mclc.errors import UserError, warn

T = TypeVar("T")
Member = TypeVar("Member", covariant=True)
C = TypeVar("C", bound=type)


class Choice(Protocol[Member]):
    """Classes to choose among by name, in any letter case. An unknown name raises a UserError."""

    kind: str

    def __getitem__(self, name: str) -> type[Member]: ...

    def __iter__(self) -> Iterator[str]: ...

    def spelling(self, name: str) -> str:
        """The registered form of a name."""


class Registry(Generic[T]):
    """Finds its members by importing every module of `package`, then the plugins in `plugin_group`."""

    def __init__(self, kind: str, package: str, base: type[Any], plugin_group: str | None = None) -> None:
        self.kind, self._package, self._base, self._plugin_group = kind, package, base, plugin_group
        self._members: dict[str, tuple[str, type[T]]] = {}
        self._broken: dict[str, str] = {}
        self._discovered = False

    def register(self, member: C) -> C:
        """Class decorator: make `member` available under its class name."""
        self._add(member.__name__, member)
        return member

    def __getitem__(self, name: str) -> type[T]:
        return self._entry(name)[1]

    def __iter__(self) -> Iterator[str]:
        self._discover()
        return (self._members[key][0] for key in sorted(self._members))

    def spelling(self, name: str) -> str:
        """The registered form of a name given in any letter case."""
        return self._entry(name)[0]

    def knows(self, name: str) -> bool:
        """Whether a member has this name, or a plugin that failed to load."""
        self._discover()
        return name.casefold() in self._members or name.casefold() in self._broken

    def _entry(self, name: str) -> tuple[str, type[T]]:
        self._discover()
        key = name.casefold()
        if key in self._members:
            return self._members[key]
        if key in self._broken:
            raise UserError(f"the plugin for {self.kind} '{name}' failed to load: {self._broken[key]}")
        raise UserError(f"unknown {self.kind} '{name}'. Choose from: {', '.join(self)}")

    def _add(self, name: str, member: Any) -> None:
        if not (isinstance(member, type) and issubclass(member, self._base)):
            raise TypeError(f"a {self.kind} must be a subclass of {self._base.__name__}, not {member!r}")
        if not member.__module__.startswith(f"{self._package}."):
            self._discover()  # built-in members claim their names first
        if self._members.setdefault(name.casefold(), (name, member))[1] is not member:
            raise ValueError(f"the {self.kind} name '{name}' is taken")

    def _discover(self) -> None:
        if self._discovered:
            return
        self._discovered = True
        for module in pkgutil.iter_modules(import_module(self._package).__path__):
            if not module.name.startswith("_"):  # those have no members, and may be slow to import
                import_module(f"{self._package}.{module.name}")
        for plugin in entry_points(group=self._plugin_group) if self._plugin_group else ():
            try:
                loaded = plugin.load()
                if plugin.attr:  # a bare module registers its classes with the decorator
                    self._add(plugin.name, loaded)
            except (Exception, SystemExit) as error:
                reason = self._broken[plugin.name.casefold()] = f"{type(error).__name__}: {error}"
                warn(f"skipped the plugin '{plugin.name}' ({plugin.value}): {reason}")


class Either:
    """The members of several registries as one choice."""

    def __init__(self, *registries: Registry[Any]) -> None:
        self.registries, self.kind = registries, registries[0].kind

    def __getitem__(self, name: str) -> type[Any]:
        return self._holder(name)[name]

    def __iter__(self) -> Iterator[str]:
        return iter(sorted((name for registry in self.registries for name in registry), key=str.casefold))

    def spelling(self, name: str) -> str:
        """The registered form of a name given in any letter case."""
        return self._holder(name).spelling(name)

    def _holder(self, name: str) -> Registry[Any]:
        for registry in self.registries:
            if registry.knows(name):
                return registry
        raise UserError(f"unknown {self.kind} '{name}'. Choose from: {', '.join(self)}")

"""What the user gave to a command, in the shell or in Python, before anything is looked up."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any

from mclc.checkpoints.upgrade import RENAMED
from mclc.config.commands import COMMANDS
from mclc.config.files import QUICK, read_layers
from mclc.support.patterns import expand

_WITHOUT_VALUE = ("print_config", "help", "help-all")


@dataclass(frozen=True)
class Arguments:
    """Flags keep their order and their text. Keywords have dotted keys, and override flags."""

    command: str
    positionals: Sequence[str] = ()
    flags: Sequence[tuple[str, str | None]] = ()
    keywords: Mapping[str, Any] = field(default_factory=dict)
    quick_means: str = QUICK  # "stills" or "video", once `fit` has seen the frames

    @classmethod
    def from_shell(cls, command: str, argv: Sequence[str]) -> "Arguments":
        """Pairs each flag with its value, and checks nothing: which options exist depends on a few of them."""
        switches = {flag.name for flag in COMMANDS[command].flags if flag.type is bool}
        positionals, flags, words = [], [], list(argv)
        while words:
            word = words.pop(0)
            if not word.startswith("--") and word != "-h":
                positionals += expand(word)
                continue
            key, equals, text = ("help" if word == "-h" else word[2:]).partition("=")
            if key == "ignore" and "data" in COMMANDS[command].sections:
                key = "data.ignore"
            takes_next = not equals and words and not words[0].startswith("--") and key not in _WITHOUT_VALUE
            if takes_next and key in switches:
                takes_next = words[0].casefold() in ("true", "false", "yes", "no")
            flags.append((RENAMED.get(key, key), words.pop(0) if takes_next else text if equals else None))
        return cls(command, positionals, flags)

    @cached_property
    def given(self) -> dict[str, Any]:
        """The last value of each flag and keyword."""
        return {**dict(self.flags), **self.keywords}

    @cached_property
    def config_names(self) -> list[str]:
        """The recipes and files of --config, in order."""
        keyword = self.keywords.get("config") or []
        names = [text for key, text in self.flags if key == "config"]
        return [*map(str, names + (list(keyword) if isinstance(keyword, list | tuple) else [keyword]))]

    @cached_property
    def layers(self) -> list[dict[str, Any]]:
        """What those hold, with dotted keys."""
        return [layer for name in self.config_names for layer in read_layers(name, self.quick_means)]

    def value(self, *spellings: str, in_configs: bool = True) -> Any:
        """What was given last for an option, or None."""
        layers = [*self.layers, self.given] if in_configs else [self.given]
        values = [None, *(layer[key] for layer in layers for key in layer if key in spellings)]
        return None if values[-1] in ("null", "") else values[-1]

    def with_folders(self, implied: Mapping[str, str]) -> "Arguments":
        """Spell out `COMMAND DIR...` as flags. They come first, so that the user's own override them."""
        if not self.positionals:
            return self
        root, *others = self.positionals
        data = [("data", "Folder"), ("data.root", root), *(("data.also+", other) for other in others)]
        return replace(self, positionals=(), flags=[*implied.items(), *data, *self.flags])

"""The short help, which fits one screen and does not wait for PyTorch."""

import inspect

from mclc.config.arguments import Arguments
from mclc.config.commands import COMMANDS, Flag


def overview() -> str:
    """What `mclc --help` prints."""
    lines = [f"  {name:10}{command.purpose}" for name, command in COMMANDS.items()]
    heading = "usage: mclc COMMAND [options]      (mclc COMMAND --help lists them)"
    return "\n".join([heading, "", "Infrared small target detection from one click per target.", "", *lines])


def short_help(arguments: Arguments) -> str:
    """What `mclc COMMAND --help` prints, with the options of any class that the arguments choose."""
    command = COMMANDS[arguments.command]
    options = dict(command.common) | {_with_placeholder(flag): flag.help for flag in command.flags if flag.is_common}
    if "config NAME" not in options:
        options["config FILE"] = "A YAML file of options. Flags override it."
    options["help-all"] = "Show every option."
    lines = [f"usage: {command.usage}", command.description, "", *(f"  {each}" for each in command.examples), ""]
    lines += [f"  --{option:22}{text}" for option, text in options.items()]
    for key in ("model", "data", "data.labeller"):
        if name := arguments.given.get(key):
            lines += _options_of(key, name)
    return "\n".join(lines)


def _with_placeholder(flag: Flag) -> str:
    placeholders = {bool: "", bool | None: "true|false", int: "N", float: "X", str: "PATH", str | None: "PATH"}
    named = {"ckpt_path": "RUN", "init": "RUN", "size": "WxH", "ignore": "MASK", "figures": "A,B", "jobs": "N"}
    named["cluster"] = "ADDRESS"
    return f"{flag.name} {named.get(flag.name) or placeholders.get(flag.type, 'NAME')}"


def _options_of(key: str, name: str) -> list[str]:
    from mclc.config.options import registry_for

    registry = registry_for(key)
    parameters = inspect.signature(registry[name]).parameters.values()
    options = [f"  --{key}.{parameter.name} {parameter.default}" for parameter in parameters] or ["  no options"]
    return ["", f"{registry.spelling(name)} takes, with these defaults:", *options]

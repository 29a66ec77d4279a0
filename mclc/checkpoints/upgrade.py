"""What earlier releases have stored, brought up to date. Nothing else in mclc knows of their formats."""

from typing import Any

RENAMED = {
    "model.caution": "model.objectness_threshold",
    "detector.second_look": "detector.tta",
    "detector.prior": "detector.weight_interpolation",
    "detector.reviews": "detector.mining_passes",
}
# As what they extend, and how they differed from that.
_RETIRED_RECIPES: dict[str, dict[str, Any]] = {
    "quick-long": {"extends": "quick", "detector.mining_passes": 11, "trainer.max_epochs": 24},
    "cpu-long": {"extends": "cpu", "data.labeller": "Learned", "data.crops_per_epoch": 32000, "data.zoom": 0.45}
    | {"data.gain": 0.3, "detector.warm_up": 0.1, "detector.weight_decay": 0.1, "detector.averaging": 0.15},
}
_SECTIONS = ("model", "data", "detector")


def upgrade(checkpoint: dict[str, Any], own: dict[str, Any]) -> None:
    """Bring a checkpoint of formats 1 to 3 to format 4, in place. `own` is its entry of ours."""
    config, preprocessing = own["config"], checkpoint.get("preprocessing", {})
    if own["format"] <= 1:  # it keeps its split, or training frames would be tested
        config["data"].update(split_by="format-1", palette="none")
        preprocessing["palette"] = "none"
    else:  # its split took no heed of classes
        config["data"].setdefault("split_version", 2)
    if own["format"] <= 2:
        own["fingerprint"] = own.pop("witness", None)
        if config["model"]["name"] == "Glint":
            config["model"]["motion"] = False

    options = {f"{section}.{key}": value for section in _SECTIONS for key, value in config[section].items()}
    options = upgrade_options(options | {"init": config.get("init")})
    for section in _SECTIONS:
        own_keys = (key for key in options if key.startswith(f"{section}."))
        config[section] = {key.partition(".")[2]: options[key] for key in own_keys}

    preprocessing.pop("relative_threshold", None)
    checkpoint["detection"] = {
        "tta": preprocessing.pop("second_look", config["detector"].get("tta", False)),
        "targets_stand_still": preprocessing.pop("targets_move", None) is False,
    }
    states = checkpoint.get("callbacks", {})
    for old, new in (("Reviewing", "MiningAndEvolution"), ("Prior", "WeightInterpolation")):
        if old in states:
            states[new] = states.pop(old)
    own["format"] = 4


def upgrade_options(stored: dict[str, Any]) -> dict[str, Any]:
    """The dotted options of a config file or a checkpoint, under today's names. Current ones stay as they are."""
    options = {RENAMED.get(key, key): value for key, value in stored.items() if not key.startswith("tracking.")}
    if retired := _RETIRED_RECIPES.get(str(options.get("extends"))):
        options = retired | options | {"extends": retired["extends"]}
    if options.get("data.split_by") == "format-1":
        options |= {"data.split_by": "frame", "data.split_version": 1}
    if options.pop("detector.flip_averaging", False):
        options["detector.tta"] = True

    # Only runs on stills traded Glint's own threshold for the relative one.
    had_traded = options.pop("detector.relative_threshold", 0) and options.get("model.objectness_threshold") == 0
    if had_traded:
        options["model.objectness_threshold"] = 2.0
    takes_motion = options.get("model.motion") and options.get("data.motion", True)
    is_video = takes_motion and not had_traded and options.get("init") not in ("auto", "starter-stills")
    for key in ("detector.cross_entropy", "detector.learning_rate"):
        factor = options.pop(f"{key}_factor", 1)
        if is_video and factor != 1 and key in options:
            options[key] = float(options[key]) * float(factor)
    return options

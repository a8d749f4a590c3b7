"""An evaluation's settings in words, for its tables and figures."""

from mmw_gym.tasks._kind import Kind, TaskSettings


def place(kind: Kind, settings: TaskSettings, varied: str = "") -> str:
    stored = settings.get("channels") or settings.get("sweeps")
    name = settings.get("scenario") or (stored["source"] if stored else kind.name)
    if stored and settings["split"] != "all":
        name += f" ({settings['split']} {'routes' if kind.routes else 'links'})"
    if settings.get("distance_m") and varied != "distance_m":
        name += " at {:g} to {:g} m".format(*settings["distance_m"])
    return name


def title(kind: Kind, settings: TaskSettings, counts: list[int], varied: str = "") -> str:
    """`counts` are the numbers of episodes, which may differ with what is varied."""
    count = " to ".join(dict.fromkeys(f"{own:,}" for own in (min(counts), max(counts))))
    unit = "routes" if kind.routes else "episodes"
    return f"{place(kind, settings, varied)}, {kind.subject(settings)}, {count} {unit}"


def conditions(kind: Kind, settings: TaskSettings, varied: str = "") -> str:
    """All that the title leaves out, but for the setting that is varied."""
    phrases, level = kind.conditions(settings, varied)
    listed = ", ".join([f"Seed {settings['seed']}", *phrases])
    sentences = f"{listed}.", level, "Intervals are 95%.", f"mmw-gym {settings['version']}."
    return " ".join(filter(None, sentences))

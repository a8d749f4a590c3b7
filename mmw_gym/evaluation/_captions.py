"""An evaluation's settings in words, for its tables and figures."""

from collections.abc import Sequence

from mmw_gym.tasks._kind import Kind, TaskSettings


def place(kind: Kind, settings: TaskSettings, varied: str = "") -> str:
    stored = settings.get("channels") or settings.get("sweeps")
    name = settings.get("scenario") or (stored["source"] if stored else kind.name)
    if stored and settings["split"] != "all":
        name += f" ({settings['split']} {'routes' if kind.routes else 'links'})"
    if settings.get("distance_m") and varied != "distance_m":
        name += " at {:g} to {:g} m".format(*settings["distance_m"])
    return name


def title(kind: Kind, points: Sequence[TaskSettings], varied: str = "") -> str:
    """`points` has the settings at each value of what is varied, or the only ones."""
    return f"{place(kind, points[0], varied)}, {kind.subject(points[0])}, {played(kind, points)}"


def played(kind: Kind, points: Sequence[TaskSettings]) -> str:
    """How many episodes, and where some repeat a stored link or route, how many of those."""
    episodes = [own["episodes"] for own in points]
    units = [own.get("distinct", own["episodes"]) for own in points]
    if units == episodes:
        return f"{_counts(episodes)} {'routes' if kind.routes else 'episodes'}"
    return f"{_counts(units)} {unit_name(kind, max(units))}, {_counts(episodes)} episodes"


def unit_name(kind: Kind, count: int) -> str:
    return ("route" if kind.routes else "link") + "s" * (count != 1)


def _counts(counts: list[int]) -> str:
    return " to ".join(dict.fromkeys(f"{own:,}" for own in (min(counts), max(counts))))


def conditions(kind: Kind, settings: TaskSettings, varied: str = "") -> str:
    """All that the title leaves out, but for the setting that is varied."""
    phrases, level = kind.conditions(settings, varied)
    listed = ", ".join([f"Seed {settings['seed']}", *phrases])
    sentences = f"{listed}.", level, "Intervals are 95%.", f"mmw-gym {settings['version']}."
    return " ".join(filter(None, sentences))

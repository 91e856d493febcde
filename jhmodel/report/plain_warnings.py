"""Warnings, which are written for whoever edits the case, worded for the report's reader."""

import re
from collections.abc import Iterable

# Those that bear most on a verdict get words of their own. The others lose their keys and their advice.
_REWORDED = {
    r"no background is given for (.+?), so": (
        "No background pollution is included for {0}. The totals are those of the modelled sources alone, "
        "and are too low."
    ),
    r'background_ug_m3\.(.+?): match = "typical"': (
        "The background of {0} was averaged into typical days, which removes its episodes. "
        "Days and hours above a limit are counted too few."
    ),
    r"has no (NO2|NOx), so it is (?:estimated|taken)": "No background of {0} was given, so it was estimated.",
    r"^(.+): data capture in (.+) is too low": (
        "There are too few hours of data in {1} for some or all of the limits of {0}. "
        "Such a year can show that a limit is exceeded, but not that it is met."
    ),
    r"^(.+): limits on a mean of (\d+) years are judged on (\d+)": (
        "Some limits of {0} apply to a mean of {1} years, but are judged on {2}, as no more have enough data."
    ),
    r'no2_method "(.+)" gives only (.+?)\. ': (
        "The chosen method for NO2 gives only {1}. All other values of NO2 come from the US EPA's ARM2."
    ),
    r"^(.*)reusing solutions moves the checked hours' mean by up to (\d+) %": (
        "{0}Most hours were interpolated from others that were solved. On a sample, that moved the mean by "
        "up to {1} %, which is more than usual."
    ),
    r"(\d+) situations did not converge, and their hours (.+)\.": (
        "The calculation found no steady result for {0} combinations of weather and traffic, and their "
        "hours {1}."
    ),
    r"roughness_m is not given; ([\d.]+) m": (
        "The roughness of the ground was not given, and was taken as {0} m, that of open country."
    ),
    r"has no `hour_profile`": "Some traffic is spread evenly over the day, so its rush hours are left out.",
}
_ADVICE = (
    "Add|Change|Check|Choose|Convert|Correct|Cut|Divide|Download|Enlarge|Give|Keep|Leave|Lower|Map|Move|"
    "Multiply|Name|Place|Raise|Reduce|Remove|Replace|Reverse|Save|Set|Shift|Swap|To use|Use|Write"
)
_ADVISING = re.compile(rf"(?:(?:{_ADVICE})\b|If [^,]+, (?i:{_ADVICE})\b)")
_ADVISING_CLAUSE = re.compile(rf"(?:[;:] (?:{_ADVICE.lower()}|see)\b|, unless you ).*")
_FOLDERS = re.compile(r"^(?:[A-Za-z]:)?[^:]*[\\/](?=[^\\/:]+\.\w+[:,])")
_FILE = re.compile(r"([^:]+?\.\w+)(, [^:]+)?: ")
_QUOTED = re.compile(r'("[^"]*"|\S+\.(?:csv|txt|xlsx?|tiff?|gpkg|geojson|toml)\b)')
_UNIT_ENDING = re.compile(r"(?<=[a-z])_(?:ug_m3|m3_s|g_m_s|m_s|g_s|g_km|km_h|m2|m|k|h|n|pa|deg|percent)\b")


def for_the_reader(warnings: Iterable[str]) -> list[str]:
    """What each warning says of the study, once."""
    return list(dict.fromkeys(map(_reworded, warnings)))


def _reworded(warning: str) -> str:
    text = _FOLDERS.sub("", warning)
    subject = ""
    if file := _FILE.match(text):
        text = text[file.end() :]
        subject = "" if file[1].endswith(".toml") else f"The file {file[1]}{file[2] or ''}"
    for pattern, words in _REWORDED.items():
        if found := re.search(pattern, text):
            return words.format(*found.groups())
    first, *others = re.split(r"(?<=[.?])\s+(?=[A-Z])", text)
    sentences = [first, *(sentence for sentence in others if not _ADVISING.match(sentence))]
    text = _without_keys(" ".join(_ADVISING_CLAUSE.sub(".", sentence) for sentence in sentences))
    if subject:
        is_predicate = re.match(r"(has|is|gives|covers|names|does|holds|lists|states|seems|repeats)\b", text)
        return f"{subject}{'' if is_predicate else ':'} {text}"
    return text[:1].upper() + text[1:]


def _without_keys(text: str) -> str:
    """Keys become words. Names in quotes and names of files stay as they are."""
    parts = _QUOTED.split(text)
    for at in range(0, len(parts), 2):
        words = re.sub(r"[`\[\]]", "", _UNIT_ENDING.sub("", parts[at])).replace("_", " ")
        parts[at] = re.sub(r"(?:^|(?<=[a-z]{2}))\.(?=[A-Za-z]{2})", ", ", words)
    return "".join(parts)

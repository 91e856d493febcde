"""Design options: the case itself, and copies of it with some keys changed."""

from copy import deepcopy
from dataclasses import dataclass
from typing import Any

from jhmodel.case.assessment import VariantSection
from jhmodel.case.load import Case, build_case
from jhmodel.errors import InputError

BASE = "base"
_KINDS = ("tunnel", "road", "point")
# Tables that hold keys of their own, and so are merged; any other table is one value, such as a profile.
_MERGED = ("exit", "entrance", "traffic", "opposing_traffic", "fans", "stack")
_BY_SPECIES = (
    "release_g_s",
    "release_g_m_s",
    "inlet_ug_m3",
    "supply_ug_m3",
    "deposition_m_s",
    "limit_ug_m3",
    "filter_efficiency",
)


@dataclass(frozen=True, eq=False)
class Variant:
    name: str
    description: str
    case: Case


def load_variants(case: Case) -> list[Variant]:
    """The case as it stands, then each `[[variant]]`."""
    variants = [Variant(BASE, "The case as it stands.", case)]
    for section in case.settings.variant:
        where = f'variant "{section.name}"'
        if section.name.casefold() in (variant.name.casefold() for variant in variants):
            raise InputError(
                f'{case.path}: {where}: the name is taken ("{BASE}" is the case itself). Give it another.'
            )
        data = _patched(case.data, section, f"{case.path}: {where}")
        try:
            changed = build_case(data, case.path, like=case)
        except InputError as error:
            raise InputError(str(error).replace(f"{case.path}: ", f"{case.path}: {where}: ")) from None
        variants.append(Variant(section.name, section.description, changed))
    return variants


def _patched(base: dict[str, Any], section: VariantSection, where: str) -> dict[str, Any]:
    data = deepcopy(base)
    names = [source.get("name", kind) for kind in _KINDS for source in data.get(kind, [])]
    for name in section.remove:
        if name not in names:
            raise InputError(f'{where}: remove: there is no source "{name}". Use one of {", ".join(names)}.')
    data["emission_factors"] = data.get("emission_factors", {}) | section.emission_factors
    for kind in _KINDS:
        named = {source.get("name", kind): source for source in data.get(kind, [])}
        sources = {name: source for name, source in named.items() if name not in section.remove}
        for name, changes in getattr(section, kind).items():
            _merge(sources.setdefault(name, {"name": name}), deepcopy(changes))
        for source in sources.values():
            for traffic in map(source.get, ("traffic", "opposing_traffic")):
                # Anything else is a mistake, which validation reports.
                if isinstance(traffic, dict) and isinstance(traffic.get("factor", 1), int | float):
                    traffic["factor"] = traffic.get("factor", 1) * section.traffic_factor
        data[kind] = list(sources.values())
    return data


def _merge(table: dict[str, Any], changes: dict[str, Any]) -> None:
    """Change a table in place. `false` takes away a key that is there."""
    for key, value in changes.items():
        if value is False and key in table:
            del table[key]
        elif key in (*_MERGED, *_BY_SPECIES) and isinstance(value, dict) and key in table:
            _merge(table[key], value)
        else:
            table[key] = value

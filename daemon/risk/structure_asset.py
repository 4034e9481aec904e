"""What systems and accident chains share: a tree over live components, and the account of its result."""

from collections.abc import Sequence
from functools import lru_cache
from typing import Any, TypeVar

from reliad.daemon.kinds.base import Asset, World
from reliad.daemon.risk.component_account import trouble
from reliad.daemon.risk.component_state import ComponentState
from reliad.daemon.risk.drawing import drawing
from reliad.daemon.risk.structure_settings import StructureSettings
from reliad.models.durations import significant
from reliad.models.faulttree.tree import CutSet

S = TypeVar("S", bound=StructureSettings)

_CUT_SETS_SHOWN = 10
# The search for cut sets runs on the event loop. These keep it to milliseconds on the largest trees.
_STEPS_FOR_AN_ALARM = 2_000
_STEPS_FOR_AN_EXPLANATION = 20_000
_NAMES_IN_A_SENTENCE = 5


class StructureAsset(Asset[S]):
    def __init__(self, name: str, settings: S, world: World) -> None:
        super().__init__(name, settings, world)
        self.structure = settings.structure
        self.parts: dict[str, ComponentState[Any]] = {}
        for part in self.structure.parts:
            asset = world.assets[part]
            assert isinstance(asset, ComponentState)
            self.parts[part] = asset
        # Most readings change no probability, so the last answers are kept.
        self.probability = lru_cache(1)(self.structure.probability)
        self._weak_spots = lru_cache(1)(self.structure.weak_spots)
        self._leading = lru_cache(2)(self._leading_cut_set)

    def part_probabilities(self, now: float) -> tuple[float, ...]:
        return tuple([part.failure_probability(now) for part in self.parts.values()])

    def failure_probability(self, now: float) -> float:
        return self.probability(self.part_probabilities(now))

    def weak_spots(self) -> tuple[bool, list[str]]:
        """Whether the parts that are down have failed it, and else the events that would each do so now."""
        return self._weak_spots(tuple([part.curve().down for part in self.parts.values()]))

    def _leading_cut_set(self, parts: tuple[float, ...]) -> list[CutSet]:
        return self.structure.tree.cut_sets(self.structure.chances(parts), 1, _STEPS_FOR_AN_ALARM).leading

    def leading_cause(self, parts: Sequence[float]) -> str:
        """The likeliest cut set, and what is wrong with its parts, as a sentence."""
        leading = self._leading(tuple(parts))
        if not leading or not leading[0].events:
            return self._troubles(list(self.parts)) or "No single cause stands out."
        events, chance = leading[0]
        standing = [name for name in events if name not in self.parts or not self.parts[name].curve().down]
        if not standing:
            return f"Cause: {self._troubles(events)}"
        cause = f"Leading cause: failure of {listed(standing)} (probability {significant(chance)})."
        return f"{cause} {self._troubles([*events, *self.parts])}".rstrip()

    def _troubles(self, names: Sequence[str]) -> str:
        found = []
        for name in dict.fromkeys(names):
            if name in self.parts and (words := trouble(self.parts[name])):
                found.append(f"{name} {words}")
                if len(found) == _NAMES_IN_A_SENTENCE:
                    break
        return "; ".join(found) + "." if found else ""

    def ranking(self, parts: Sequence[float]) -> dict[str, Any]:
        tree, chances = self.structure.tree, self.structure.chances(parts)
        importance = tree.importance(chances)
        leading, complete = tree.cut_sets(chances, _CUT_SETS_SHOWN, _STEPS_FOR_AN_EXPLANATION)
        return {
            "probability": importance.probability,
            "cut_sets": [{"events": list(each.events), "probability": each.probability} for each in leading],
            "cut_sets_complete": complete,
            "importance": importance.by_event(),
        }

    def explain(self, now: float) -> dict[str, Any]:
        parts = self.part_probabilities(now)
        return {
            **self.ranking(parts),
            "leading_cause": self.leading_cause(parts),
            "single_points_of_failure": self.weak_spots()[1],
            "common_cause": [
                {"event": name, **each._asdict()} for name, each in self.structure.groups.items()
            ],
            "tree": drawing(self.name, self.structure, self.parts, self.world.assets, now),
        }


def listed(names: Sequence[str]) -> str:
    shown = list(names[:_NAMES_IN_A_SENTENCE])
    if len(names) > len(shown):
        shown.append(f"{len(names) - len(shown)} more")
    return " and ".join(filter(None, [", ".join(shown[:-1]), shown[-1]]))

"""The eleven figures by name, in the paper's order."""

from collections.abc import Callable

from simharq.paper.allocation_figures import cumulative, list_size, pdp_by_method
from simharq.paper.delay_figures import delay_and_eta, delay_profiles, pdv_by_alpha
from simharq.paper.drawing import entitle
from simharq.paper.drawn import Drawn
from simharq.paper.points import RARE_BELOW, Effort
from simharq.paper.setting import Chosen

_KINDS: dict[str, tuple[Callable[[str, Chosen, Effort], Drawn], ...]] = {
    "slow": (list_size, pdp_by_method, cumulative, delay_and_eta, delay_profiles, pdv_by_alpha),
    "fast": (pdp_by_method, list_size, cumulative, delay_and_eta, delay_profiles),
}
FIGURES = {
    f"{fading}-{kind.__name__.replace('_', '-')}": (fading, kind)
    for fading, kinds in _KINDS.items()
    for kind in kinds
}


def draw(name: str, chosen: Chosen, effort: Effort) -> Drawn:
    fading, kind = FIGURES[name]
    drawn = kind(fading, chosen, effort)
    title = f"{fading.capitalize()} fading: {drawn.title}"
    sampled = "rare" in drawn.table and drawn.table["rare"].any()
    note = f"\n(importance sampling where the PDP is below {RARE_BELOW:g})" if sampled else ""
    entitle(drawn.figure, title + note)
    return drawn._replace(title=title)

"""Closing in on a step that meets a target, beside a harder one that does not."""

from collections.abc import Callable

from simharq.design.knobs import Knob


def bisect(
    within: Knob,
    meets: Callable[[int], bool],
    alike: Callable[[int, int], bool] = lambda near, far: False,
) -> int | None:
    """Strides out from the start first, as the extremes are the slowest to judge.

    None if no step on the way to the easiest meets the target. It stops between ``alike`` steps.
    """
    met = meets(within.start)
    end = within.hardest if met else within.easiest
    near, far, stride = within.start, None, within.stride
    while far is None and near != end:
        step = towards(end, near, stride)
        near, far = (step, None) if meets(step) == met else (near, step)
        stride *= 2
    while far is not None and abs(far - near) > 1 and not alike(near, far):
        middle = (near + far) // 2
        near, far = (middle, far) if meets(middle) == met else (near, middle)
    return near if met else far


def towards(end: int, step: int, distance: int) -> int:
    return min(step + distance, end) if end > step else max(step - distance, end)

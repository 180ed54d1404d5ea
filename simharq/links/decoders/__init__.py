"""When a receiver can decode. Each file here is one kind of decoder, for every engine.

A decoder is a named tuple of numbers and arrays, so that compiled code can take it too. A file
names its class as ``DECODER``, and that is all it takes to be found.
"""

import functools
import importlib
import pkgutil
from typing import Protocol

from simharq.links import Values
from simharq.scenario.network import Link


class Decoder(Protocol):
    @property
    def noisy(self) -> bool:
        """Whether chance has a say, beside the SNR."""

    @property
    def sure_snr(self) -> float:
        """From here on, a first copy decodes whatever the noise."""

    @property
    def easy_snr(self) -> float:
        """And from here on, unless the noise is above QUIET_NOISE. Both only save work."""

    def measure(self, combining: int, before: Values, copy: Values, snr: Values) -> Values:
        """What a noisy decoder works out beside the combined SNR, after one more copy."""

    def margin(self, snr: Values, measure: Values, noise: Values) -> Values:
        """Negative where decoding fails, from the combined SNR and a standard normal."""


@functools.lru_cache(maxsize=1024)
def decoder_of(link: Link) -> Decoder:
    """Each kind's ``of`` gives None for a link that is not its own."""
    files = (f"{__name__}.{file.name}" for file in pkgutil.iter_modules(__path__))
    found: list[Decoder | None] = [importlib.import_module(name).DECODER.of(link) for name in files]
    (decoder,) = (decoder for decoder in found if decoder is not None)
    return decoder

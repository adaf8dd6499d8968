"""The baseline's flips on their own."""

from mewcheck.compiled.chain import MixtureChain
from mewcheck.samplers.fast.recom_sampler import BaselineSampler


class FlipChain(MixtureChain):
    def _flip_share(self) -> float:
        return 1.0


class FlipSampler(BaselineSampler):
    name, chain_type = "flip", FlipChain

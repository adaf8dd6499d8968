"""Random choices for the compiled walk: xoshiro256++, behind a script that a checker can set."""

import numpy as np

from mewcheck.compiled.layout import Dice
from mewcheck.runtime.compiled import part

# The log's room. Only a sweep can fill it, and one that long has too many ways to follow.
DRAWS_IN_A_STEP = 32


def new_dice(seed: int | np.random.SeedSequence) -> Dice:
    sequence = seed if isinstance(seed, np.random.SeedSequence) else np.random.SeedSequence(seed)
    script = np.zeros(DRAWS_IN_A_STEP, np.int64)
    generator = sequence.generate_state(4, np.uint64)
    return Dice(generator, np.zeros(3, np.int64), script, script.copy(), np.zeros(len(script) + 1))


@part
def _bits(dice: Dice) -> np.uint64:
    s = dice.generator
    total = s[0] + s[3]
    result = (total << np.uint64(23) | total >> np.uint64(41)) + s[0]
    shifted = s[1] << np.uint64(17)
    s[2] ^= s[0]
    s[3] ^= s[1]
    s[1] ^= s[2]
    s[0] ^= s[3]
    s[2] ^= shifted
    s[3] = s[3] << np.uint64(45) | s[3] >> np.uint64(19)
    return result


@part
def logged(dice: Dice, options: int, drawn: int) -> int:
    at = dice.cursor[0]
    if at < dice.cursor[2]:
        if at < dice.cursor[1]:
            drawn = dice.script[at]
        dice.script[at], dice.options[at], dice.cursor[0] = drawn, options, at + 1
    return drawn


@part
def below(dice: Dice, options: int) -> int:
    """An exactly uniform integer below `options` < 2³², by Lemire's multiplication."""
    span, low = np.uint64(options), np.uint64(0xFFFFFFFF)
    product = (_bits(dice) >> np.uint64(32)) * span
    while product & low < span and product & low < (low + np.uint64(1)) % span:
        product = (_bits(dice) >> np.uint64(32)) * span
    return np.int64(product >> np.uint64(32))


@part
def pick(dice: Dice, options: int) -> int:
    return logged(dice, options, below(dice, options))


@part
def accept(dice: Dice, odds: float) -> bool:
    if odds >= 1:
        return True
    dice.chance[dice.cursor[0]] = odds
    uniform = (_bits(dice) >> np.uint64(11)) * 2.0**-53
    return logged(dice, 0, 0 if uniform < odds else 1) == 0

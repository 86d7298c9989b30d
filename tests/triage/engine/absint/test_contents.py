"""Whatever a real array of bytes holds after random writes, each read of `Contents` must allow."""

import random

import pytest

from triage.engine.absint import abstract_bytes as module
from triage.engine.absint.abstract_bytes import RAW, Contents, Places
from triage.engine.absint.abstract_values import ValueSet, top, value_set_of
from triage.engine.absint.constraints import Context, Fork
from triage.engine.absint.integer_transfer import wrapped
from triage.engine.absint.numeric_domain import NumericState
from triage.engine.tuning.absint import AbsintTuning
from triage.work.meter import Meter

LENGTH = 40


def random_places(rng, sizes):
    size, stride = rng.choice(sizes), rng.choice([0, 1, 3, 8, *sizes * 3])
    first = rng.randrange(0, LENGTH - size + 1, rng.choice([1, size, size, size]))
    last = rng.choice(range(first, LENGTH - size + 1, stride)) if stride else first
    return Places(first, last, stride if first < last else 0, size)


def allows(value_set, value, size):
    distance = (value - value_set.low) % (1 << 8 * size)
    return distance <= value_set.high - value_set.low and not distance % (value_set.step or 1)


def write(rng, numeric, contents, real, places):
    """Gives the bytes that were written."""
    size, step = places.size, rng.choice([0, 0, 1, 4])
    low = wrapped(rng.choice([0, 0, -1, 1, 7, 100, 0x0101010101010101]), 8 * size)
    value_set, is_strong = ValueSet(low, low + 3 * step, step), not places.stride and rng.random() < 0.7
    if is_strong:
        contents.write(numeric, places.first, size, value_set if step else low)
    else:
        contents.write_any(numeric, places, value_set)
    starts = places.starts if is_strong else rng.sample(places.starts, rng.randint(0, len(places.starts)))
    for at in starts:
        real[at : at + size] = ((low + rng.randint(0, 3) * step) % (1 << 8 * size)).to_bytes(size, "little")
    return {at + byte for at in starts for byte in range(size)}


def telling_reads(seed):
    rng, numeric = random.Random(seed), NumericState(Context(Meter()), Fork(None))
    background = rng.choice([0, 1, RAW, RAW, None, bytes(rng.choices([0, 1, 200], k=rng.randint(1, LENGTH)))])
    real, written, telling = bytearray(rng.randbytes(LENGTH)), set(), 0
    if isinstance(background, (int, bytes)):
        real[:] = [background] * LENGTH if isinstance(background, int) else background.ljust(LENGTH, b"\0")
    contents, sizes = Contents(background, {}), rng.sample([1, 2, 4, 8], rng.randint(1, 3))
    for _ in range(12):
        written |= write(rng, numeric, contents, real, random_places(rng, sizes))
        for places in (random_places(rng, sizes) for _ in range(3)):
            at, size = rng.choice(places.starts), places.size
            is_written, value = written.issuperset(range(at, at + size)), int.from_bytes(real[at : at + size], "little")
            for read in (contents.read(at, size, is_written), contents.read_any(numeric, places, is_written)):
                assert allows(value_set_of(numeric, read, size), value, size), (seed, places, at, read)
                telling += read != top(size)
    return telling


@pytest.mark.parametrize("has_room", [True, False])
def test_reads_allow_what_the_bytes_hold(has_room, monkeypatch):
    if not has_room:
        monkeypatch.setattr(module, "_KNOBS", AbsintTuning(most_cells=3, most_layers=3, most_visited=3))
    assert sum(map(telling_reads, range(200))) > 2000

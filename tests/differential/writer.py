"""Writes lines and pure expressions. Every expression is defined for all values, given `-fwrapv`."""

from contextlib import contextmanager

from tests.differential.listing import Line

TYPES = ["signed char", "unsigned char", "short", "unsigned short", "int", "unsigned", "long long", "_Bool"]
EDGES = [100, 127, 128, 255, 256, 32767, 65535, 2147483640, 2147483647, -128, -32768, -2147483647]


class Writer:
    def __init__(self, rng, features, input_bits):
        self.rng = rng
        self.features = features
        self.lines = []
        self.depth = 0
        self.variables = []
        """What the current function may assign and read."""
        self.counters = []
        """What it may only read."""
        self.bits_left = input_bits
        self.repeats = 1
        """How often the current statement can run."""
        self.keeps_values_small = False

    def add(self, text, native="$", probes=(), is_needed=False):
        if "@" in text and not probes:
            probes = [self.operand(), self.expression(), f"{self.operand()} + {self.operand()}", self.expression(2)]
            self.rng.shuffle(probes)
        self.lines.append(Line(text, self.depth, native, tuple(probes), is_needed))

    def fixed(self, text, native="$"):
        self.add(text, native, is_needed=True)

    @contextmanager
    def block(self, opening, closing="}", repeats=1, **options):
        """With no `closing`, the next block must go on from this one, as `} else {` does."""
        self.add(opening + " {", **options)
        self.depth += 1
        self.repeats *= repeats
        yield
        self.repeats //= repeats
        self.depth -= 1
        if closing:
            self.add(closing)

    def spend(self, bits):
        """Whether the program can afford that many more input bits here."""
        if bits * self.repeats > self.bits_left:
            return False
        self.bits_left -= bits * self.repeats
        return True

    def chance(self, probability):
        return self.rng.random() < probability

    def type(self):
        return self.rng.choice(TYPES) if "widths" in self.features and self.chance(0.7) else "int"

    def constant(self):
        return self.rng.choice(EDGES) if "widths" in self.features and self.chance(0.25) else self.rng.randint(-3, 6)

    def variable(self):
        return self.rng.choice(self.variables)

    def operand(self):
        return self.rng.choice(self.variables + self.counters * 2)

    def expression(self, depth=1):
        if depth == 0 or self.chance(0.25):
            return self.operand()
        rng, left = self.rng, self.expression(depth - 1)
        right = self.constant() if self.chance(0.5) else self.expression(depth - 1)
        forms = [f"{left} + {right}", f"{left} + {right}", f"{left} - {right}", f"{left} * {rng.choice([-1, 2, 3])}"]
        if "widths" in self.features:
            forms += [f"({self.type()}){left}"]
        if "bits" in self.features and self.chance(0.6):
            forms = [f"{left} {operator} {right}" for operator in "&|^"]
            forms += [f"{left} >> {rng.randint(1, 3)}", f"(unsigned){left} << {rng.choice([1, 2, 7, 30])}", f"~{left}"]
            forms += [f"{left} / {rng.randint(2, 5)}", f"{left} % {rng.randint(2, 5)}", f"{left} * (char){right}"]
            forms += [f"{left} < {right}", f"{left} > {self.constant()} ? {right} : {self.operand()}"]
        return f"({rng.choice(forms)})"

    def stored(self):
        """A value to put in a variable or in memory."""
        value = self.constant() if self.chance(0.3) else self.expression(self.rng.choice([1, 1, 2]))
        return self.small(value)

    def small(self, value):
        return f"({value}) {self.rng.choice(['& 1', '& 3', '& 3', '% 3', '& 7'])}" if self.keeps_values_small else value

    def comparison(self):
        right = self.constant() if self.chance(0.65) else self.operand()
        test = (
            f"{self.expression(self.rng.randint(0, 1))} {self.rng.choice(['<', '<=', '>', '>=', '==', '!='])} {right}"
        )
        return f"({test} {self.rng.choice(['&&', '||'])} {self.comparison()})" if self.chance(0.2) else test

    def below(self, limit):
        """An expression whose value is in `0..limit - 1`."""
        if self.chance(0.25):
            return str(self.rng.randrange(limit))
        value = self.expression(self.rng.randint(0, 1))
        return f"(int)((unsigned){value} % {limit})" if limit & (limit - 1) else f"(int)({value} & {limit - 1})"

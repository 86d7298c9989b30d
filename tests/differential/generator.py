"""The three families of random programs. Each seed uses a few of the features, so that those few meet often."""

import random
from contextlib import nullcontext

from tests.differential import memory
from tests.differential.listing import HEADER, any_int
from tests.differential.writer import Writer

FAMILIES = ("terminating", "endless", "counted")
FEATURES = ["widths", "bits", "loops", "switch", "calls", "callbacks", "recursion", "exits", "division", "overflow"]
FEATURES += [statement.__name__ for statement in memory.STATEMENTS]
PARAMETERS = "int a, int b, int *r"


def generate(family, seed):
    """A program whose probes are still open."""
    return Generator(family, random.Random(f"{family} {seed}")).program()


class Generator(Writer):
    def __init__(self, family, rng):
        features = set(rng.sample(FEATURES, rng.randint(2, 7)))
        features |= {"arrays"} if features & {"vectors", "blocks"} else set()
        features |= {"calls"} if "callbacks" in features or rng.random() < 0.3 else set()
        self.has_unbounded_loop = family == "endless" or (family == "counted" and rng.random() < 0.5)
        super().__init__(rng, features - {"heap"} if self.has_unbounded_loop else features, input_bits=0)
        self.family = family
        self.keeps_values_small = self.has_unbounded_loop
        self.functions = {}
        """Name -> the input bits that one call may read."""
        self.local_arrays, self.lasting_addresses = [], []
        self.in_main = False

    def program(self):
        self._globals()
        for number in range(self.rng.randint(2, 3) if "calls" in self.features else 0):
            self._function(f"f{number}")
        if "callbacks" in self.features:
            self.fixed(f"static int (*callback)({PARAMETERS}) = f0;")
            self.global_names.append("callback")
        if "recursion" in self.features:
            self._recursive_function()
        with self.block("int main(void)", is_needed=True):
            self._main()
        self.fixed("", f"void track_globals(void) {{ {''.join(f'TRACK({name}); ' for name in self.global_names)}}}")
        return self.lines

    def _globals(self):
        for text in HEADER.splitlines():
            self.fixed(text, "")
        declarations = [(f"g{n}", f"{'int' if n < 2 else self.type()} g{n} = {self.constant()}") for n in range(3)]
        declarations += [item for name, items in memory.GLOBALS.items() if name in self.features for item in items]
        if "structs" in self.features:
            self.fixed(memory.RECORD)
        for _, text in declarations:
            self.fixed(text + ";", "static $")
        self.global_names = [name for name, _ in declarations]
        if "blocks" in self.features:
            self.fixed("static const int spare[8] = {2, 0, 1, 3};")
        if "pointers" in self.features:
            self.fixed(
                "static void leak(void) { int gone = 1; q = &gone; }", "static void leak(void) { q = dead_object(); }"
            )

    def _locals(self, parameters):
        self.variables = [*parameters, "x", "y", "g0", "g1", "g2"]
        self.fixed(f"int x = {self.rng.randint(0, 2)}, k = 0, sink = 0;")
        self.fixed(f"{self.type()} y = {self.constant()};")

    def _function(self, name):
        self.bits_left = budget = self.rng.choice([0, 0, 1])
        with self.block(f"static int {name}({PARAMETERS})", is_needed=True):
            self._locals(["a", "b"])
            self.statements(self.rng.randint(2, 4))
            self.fixed(f"return {self.stored()};")
        self.functions[name] = budget - self.bits_left

    def _recursive_function(self):
        self.bits_left, self.counters = 0, ["n"]
        with self.block("static int walk(int n, int a, int *r)", native="$ iteration(n + 1);", is_needed=True):
            self._locals(["a"])
            self.statements(self.rng.randint(0, 2))
            self.fixed(f"if (n <= 0) return {self.stored()};")
            self.add(f"{self.variable()} = walk(n - 1, {self.expression()}, {self.rng.choice(['r', '&x'])});")
            self.statements(self.rng.randint(1, 2))
            self.fixed(f"return {self.stored()};")
        self.counters = []

    def _main(self):
        self.in_main, self.lasting_addresses = True, ["&x"]
        self._locals([])
        if "arrays" in self.features and not self.has_unbounded_loop:
            self.fixed("int own[4] = {0, 3};")
            self.local_arrays = ["own"]
        self.bits_left = 10 if self.family == "terminating" else 2
        if "heap" in self.features:
            self.spend(1)
            memory.allocation(self)
        for _ in range(self.rng.randint(0, 2)):
            self.read_input()
        if self.family == "terminating":
            for _ in range(self.rng.randint(4, 7)):
                self.rng.choice([self.diamond, self.diamond, self.branch])()
                self.statements(self.rng.randint(0, 2))
        elif self.has_unbounded_loop:
            self._unbounded_loop()
        else:
            self._counted_loop()
        for _ in range(self.rng.randint(1, 3) if self.family != "endless" else 0):
            self.assertion()
        if "heap" in self.features:
            self.add("free(h);")
        self.fixed("return 0;")

    def _unbounded_loop(self):
        """The state is too small to need more iterations than an int can count."""
        self.fixed("int ticks = 0, stage = 0;", "$ TRACK(stage); TRACK(x); TRACK(y); TRACK(k);")
        opening, native = "for (;;)", "for (;;) { loop_head();"
        if self.family == "counted":
            opening = "for (int n = __VERIFIER_nondet_int(), i = 0; i < n; i++)"
            opening = self.rng.choice([opening, "for (unsigned n = __VERIFIER_nondet_int(); n; n--)"])
            native = "while (loop_head(), choose(0, 1)) {"
        self.bits_left = 4
        with self.block(opening, native=native, is_needed=True):
            self.add("ticks++;")
            if self.chance(0.6):
                # Only a long and rare sequence of inputs gets to the last stages.
                self.counters = ["stage"]
                advance = f"stage = (stage + 1) % {self.rng.choice([3, 6, 11, 25])};"
                self.add(f"if ({self.condition()}) {advance} else if ({self.comparison()}) stage = 0;")
            for _ in range(self.rng.randint(2, 4)):
                self.rng.choice([self.diamond, self.branch, self.read_input])()
                self.statements(self.rng.randint(0, 2))
            self.assertion()

    def _counted_loop(self):
        limit = self.rng.choice([7, 20, 60, 255])
        self.fixed(f"int n = {any_int(0, limit)}; if (n < 0 || n > {limit}) return 0;")
        self.counters = ["n", "i"]
        with self.block("for (int i = 0; i < n; i++)", native="$ iteration(i + 1);", repeats=limit):
            self.diamond()
            self.statements(self.rng.randint(1, 3))
            self.assertion()
        self.counters = ["n"]

    def statements(self, count):
        for _ in range(count):
            choices = [self.assignment, self.assignment, self.diamond, self.assertion, self.assertion, self.read_input]
            choices += [lambda f=f: f(self) for f in memory.STATEMENTS if f.__name__ in self.features] * 4
            choices += [getattr(self, name) for name in ("exits", "division", "overflow") if name in self.features]
            choices += [self.call] * 3 * bool(self.functions)
            choices += [self.recursion] * 2 * (self.in_main and "recursion" in self.features)
            choices += [lambda: memory.dereference(self, "r")] * 2 * (not self.in_main)
            if self.depth < 3:
                choices += [self.branch, *(getattr(self, n) for n in ("loops", "switch") * 2 if n in self.features)]
            self.rng.choice(choices)()

    def condition(self):
        return any_int(0, 1) if self.chance(0.75) and self.spend(1) else self.comparison()

    def read_input(self):
        bits, target = self.rng.randint(1, 3), self.variable()
        low = 0 if self.keeps_values_small else self.rng.choice([0, 0, -2, self.constant() - 7])
        high = low + (1 << bits) - 1
        if not self.spend(bits) or low < -(2**31):
            self.assignment()
        elif self.chance(0.4):
            self.add(f"{target} = ({any_int(0, high - low)} & {high - low}) + {low};")
        else:
            test = f"{low} <= in && in <= {high}"
            limit = self.rng.choice([f"__VERIFIER_assume({test});", f"if (!({test})) exit(0);"])
            self.add(f"{{ int in = {any_int(low, high)}; {limit} {target} = in; }}")

    def _step(self, target):
        return f"{target} = {self.small(f'{target} + {self.rng.randint(-2, 3)}')};"

    def assignment(self):
        self.add(self._step(self.variable()) if self.chance(0.4) else f"{self.variable()} = {self.stored()};")

    def diamond(self):
        """Two arms that differ little, which is when a state is subsumed, rightly or not."""
        one, other = self.variable(), self.variable()
        self.add(f"if ({self.condition()}) {self._step(one)} else {self._step(self.rng.choice([one, other]))}")

    def branch(self):
        has_else = self.chance(0.5)
        with self.block(f"if ({self.condition()})", closing="" if has_else else "}"):
            self.statements(self.rng.randint(1, 2))
        if has_else:
            with self.block("} else"):
                self.statements(self.rng.randint(1, 2))

    def assertion(self):
        with self.block(f"if ({self.comparison()})") if self.chance(0.15) else nullcontext():
            self.add("assert(!@);")

    def loops(self):
        counter, most = f"i{self.depth}", self.rng.randint(2, 4)
        limit = str(most) if self.chance(0.6) else self.below(most + 1)
        opening = f"for (int {counter} = 0, end = {limit}; {counter} < end; {counter}++)"
        self.counters.append(counter)
        with self.block(opening, native=f"$ iteration({counter} + 1);", repeats=most):
            self.statements(self.rng.randint(1, 3))
            if self.chance(0.3):
                self.add(f"if ({self.comparison()}) {self.rng.choice(['break', 'continue'])};")
                self.assignment()
        self.counters.pop()

    def switch(self):
        is_input = self.chance(0.6) and self.spend(2)
        with self.block(f"switch ({any_int(0, 3) if is_input else f'(int){self.expression()}'})"):
            for label in self.rng.sample(["case 0", "case 1", "case 2", "default"], self.rng.randint(2, 4)):
                with self.block(f"{label}:", closing="} break;" if self.chance(0.7) else "}"):
                    self.statements(1)

    def _pointer_argument(self):
        return self.rng.choice(["&x", memory.address(self), *["r"] * (not self.in_main)])

    def call(self):
        name = self.rng.choice(list(self.functions))
        bits = self.functions[name]
        if self.in_main and "callbacks" in self.features and self.chance(0.6):
            self.add(f"if ({self.condition()}) callback = {name};")
            name, bits = "callback", max(self.functions.values())
        if self.spend(bits):
            result = f"{self.variable()} = " if self.chance(0.7) else ""
            self.add(f"{result}{name}({self.stored()}, {self.stored()}, {self._pointer_argument()});")

    def recursion(self):
        self.add(f"{self.variable()} = walk({self.below(4)}, {self.stored()}, {self._pointer_argument()});")

    def exits(self):
        forms = ["if @ exit(0);", "if @ return 1;", "__VERIFIER_assume(!@);"]
        self.add(self.rng.choice(forms))

    def division(self):
        text = f"sink = (short){self.operand()} {self.rng.choice('/%')} @@;"
        self.add(text, 'REQUIRE(@@, "division_by_zero"); $')
        if self.chance(0.3) and not self.has_unbounded_loop:
            self.add(f"{self.variable()} = sink;")

    def overflow(self):
        operator, name = self.rng.choice([("+", "add"), ("-", "sub"), ("*", "mul")])
        left, right = f"(int){self.operand()}", self.rng.choice([2147483640, 2147483645, -2147483643, 1 << 29])
        guard = f'if (__builtin_{name}_overflow({left}, {right}, &(int){{0}})) note_fault(__LINE__, "signed_overflow");'
        self.add(f"(void)({left} {operator} {right});", f"{guard} $")

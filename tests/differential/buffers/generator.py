"""Writes programs that are mostly right, in the words of words.h."""

import random
from contextlib import contextmanager
from typing import NamedTuple

_TYPES = ["int", "int", "int", "unsigned", "unsigned char", "signed char", "short", "unsigned short", "long long"]
_EDGES = [100, 127, 128, 255, 256, 300, 32767, 65535, 2147483647, -128, -2147483647]
_SIZES = [1, 2, 4, 5, 8, 9, 16, 40, 256, 300]
_THEMES = {
    "numbers": ["assign", "assign", "read_input", "branch", "counting", "endless", "call"],
    "arrays": ["counting", "counting", "walking", "access", "access", "queue", "endless", "search", "blocks", "reread"],
    "strings": ["make_text", "make_text", "scan", "reread", "copy_text", "library_text", "access", "blocks", "branch"],
    "heap": ["table", "reread", "grow", "replace", "repoint", "access", "endless", "counting", "blocks", "call"],
    "lists": ["build", "build", "push", "pop", "traverse", "traverse", "link", "endless", "counting"],
    "odd": ["pun", "reread", "repoint", "unseen", "jump_in", "scratch", "call", "recurse"],
}


class Buffer(NamedTuple):
    name: str
    type: str
    is_heap: bool = False

    @property
    def size(self):
        return f"{self.name}_size"


def generate(seed):
    """The lines of a program. Each that starts with `PROBE(` has a value to be observed."""
    return _Generator(random.Random(seed)).program()


class _Generator:
    def __init__(self, rng):
        self.rng, self.pick, self.lines, self.depth, self.names = rng, rng.choice, [], 0, 0
        themes = rng.sample(sorted(_THEMES), rng.randint(1, 3))
        self.kinds = ["assign", "branch", *(kind for theme in themes for kind in _THEMES[theme])]
        self.has_text = "strings" in themes
        self.is_wild, self.slips = rng.random() < (0.8 if "numbers" in themes else 0.25), self.pick([0.02, 0.1, 0.2])
        self.variables, self.counters, self.buffers, self.in_main = [], [], [], False

    def add(self, *lines):
        self.lines += lines

    def chance(self, probability):
        return self.rng.random() < probability

    def fresh(self, prefix):
        self.names += 1
        return f"{prefix}{self.names}"

    def slip(self):
        return self.pick([" + 1", " + 1", " - 1"]) if self.chance(self.slips) else ""

    def below(self):
        return "<=" if self.chance(self.slips) else self.pick(["<", "<", "<", "!="])

    @contextmanager
    def block(self, opening, *counters, is_loop=False, closing="}"):
        before = self.counters
        self.add(f"{opening} {{{' STEP' * is_loop}")
        self.counters, self.depth = [*self.counters, *counters], self.depth + 1
        yield
        self.counters, self.depth = before, self.depth - 1
        self.add(closing)

    def program(self):
        self.add('#include "words.h"', "static int total;", "static struct node *head;")
        with self.block("static void descend(char *text, int n)", is_loop=True):
            self.add("if (n <= 0) return;", "WRITE(text, n - 1, n);", "total++;", "descend(text, n - 1);")
        self.buffers = [Buffer("text", "char")]
        for name in ("first", "second") if "call" in self.kinds else ():
            with self.block(f"static int {name}(char *text, int text_size, int x)"):
                self.add(f"{self.type()} y = {self.constant()};")
                self.variables = ["x", "y", "total"]
                self.statements(1, 2)
                self.add(f"return {self.expression()};")
        with self.block("int main(void)"):
            self.in_main, self.variables = True, ["x", "y", "z", "total"]
            self.add("total = 0, head = 0;", *(f"{self.type()} {name} = {self.input()};" for name in "xyz"))
            self.buffers = [self.declare(name) for name in "abc"[: self.rng.randint(1, 3)]]
            self.statements(3, 7)
            self.probes()
        return self.lines

    def declare(self, name):
        type_ = "char" if self.has_text or name == "a" else self.pick(["char", "unsigned char", "int", "short"])
        how, size = self.pick(["ARRAY", "ZEROED", "TEXT", "heap", "heap"]), self.pick(_SIZES)
        if how == "TEXT" and type_ == "char":
            text = "".join(self.rng.choices(["a", "b", " ", "\\377", "\\000"], [5, 5, 2, 1, 1], k=min(size, 40) - 1))
            self.add(f'TEXT({name}, "{text}");', f"int {name}_size = {min(size, 40)};")
            return Buffer(name, type_)
        count = f"INPUT(1, {size})" if how != "ZEROED" and self.chance(0.5) else size
        self.add(f"int {name}_size = {count};")
        if how == "heap":
            self.add(f"{type_} *{name} = {self.allocation(f'{name}_size', type_)};", f"if (!{name}) return 0;")
        else:
            word = "ZEROED" if how == "ZEROED" else "ARRAY"
            self.add(f"{word}({type_}, {name}, {size if count == size else f'{name}_size'});")
        return Buffer(name, type_, how == "heap")

    def allocation(self, count, type_):
        return self.pick([f"malloc({count} * sizeof({type_}))", f"calloc({count}, sizeof({type_}))"])

    def type(self):
        return self.pick(_TYPES) if self.is_wild else "int"

    def constant(self):
        return self.pick(_EDGES) if self.is_wild and self.chance(0.3) else self.rng.randint(-2, 9)

    def input(self):
        low, high = sorted([self.constant(), self.constant()])
        return self.pick([f"INPUT({low}, {high})", f"INPUT(0, {self.pick(_SIZES)})", str(low)])

    def operand(self):
        return self.pick(self.variables + self.counters * 2 + [self.pick(self.buffers).size])

    def expression(self, depth=1):
        if not depth or self.chance(0.25):
            return self.operand()
        a, b = self.expression(depth - 1), self.constant() if self.chance(0.5) else self.expression(depth - 1)
        forms = [f"{a} + {b}", f"{a} + 1", f"{a} - {b}", f"{a} * {self.pick([-1, 2, 3, 4])}", f"LEAST({a}, {b})"]
        if self.is_wild:
            forms += [f"({self.type()}){a}"] * 3 + [
                f"{a} {self.pick('&|^*<')} {b}",
                f"{a} & {self.pick([1, 7, 12, -8])}",
            ]
            forms += [f"{a} {self.pick('/%')} {self.pick([2, 3, 8, 10, -3])}", f"{a} >> {self.pick([1, 3, 31])}"]
            forms += [f"(unsigned){a} {self.pick(['<<', '>>'])} ({b} & 7)", f"abs((short){a})", f"{a} > 2 ? {b} : 1"]
        return f"({self.pick(forms)})"

    def condition(self):
        test = f"{self.expression(self.rng.randint(0, 1))} {self.pick(['<', '<=', '>', '==', '!=', '!='])} "
        test += str(self.constant() if self.chance(0.5) else self.operand())
        return self.pick(
            ["MORE", "MORE", test, test, test, f"({test}) {self.pick(['&', '|', '&&'])} ({self.operand()} < 5)"]
        )

    def index(self, buffer):
        size = buffer.size
        choices = ["0", f"{size} - 1", f"{size} / 2", f"INPUT(0, {size} - 1)"]
        name = self.fresh("k")
        self.add(f"int {name} = {self.pick([*choices, f'(unsigned){self.operand()} % ({size} | 1)'])}{self.slip()};")
        return name

    def value(self):
        return self.pick([0, 1, "'a'", "INPUT(1, 100)", "INPUT(-128, 127)", self.operand(), self.expression()])

    def probes(self, *extra):
        for name in [*extra, *(self.operand() for _ in range(1 if extra else 2))]:
            gap = f"(unsigned long long)({name}) {self.pick('-+-')} {self.operand()}"
            self.add(*[f"PROBE({gap if self.chance(0.3) else name});"] * 3)

    def statements(self, least, most):
        for _ in range(self.rng.randint(least, most)):
            simple = ["assign", "access", *(each for each in ("push", "pop", "link") if each in self.kinds)]
            getattr(self, self.pick(self.kinds if self.depth < 3 else simple))()

    def body(self):
        self.statements(0, 2)
        if self.chance(0.15):
            self.add(f"if ({self.condition()}) {self.pick(['break', 'break', 'continue'])};")
        if self.chance(0.5):
            self.probes()

    def assign(self):
        target = self.pick(self.variables)
        divided = f"DIVIDE({self.operand()}, {self.pick('/%')}, {self.expression()})"
        steps = [f"{target} + {self.pick([1, 1, -1, 2])}", self.expression(), self.expression(2)]
        self.add(f"{target} = {divided if self.is_wild and self.chance(0.12) else self.pick(steps)};")

    def read_input(self):
        self.add(f"{self.pick(self.variables)} = {self.input()};")

    def branch(self):
        with self.block(f"if ({self.condition()})", closing="} else"):
            self.statements(1, 2)
            self.probes()
        with self.block(""):
            self.statements(0, 1)

    def use(self, pointer, index):
        if self.chance(0.5):
            self.add(f"WRITE({pointer}, {index}, {self.value()});")
            return
        name = self.fresh("v")
        self.add(f"int {name} = READ({pointer}, {index});")
        self.probes(name)
        if self.chance(0.4):
            self.add(f"{self.pick(self.variables)} {self.pick(['=', '+='])} {name};")

    def access(self):
        buffer = self.pick(self.buffers)
        if self.chance(0.5):
            self.use(buffer.name, self.index(buffer))
            return
        index = self.operand()
        with self.block(f"if ({index} >= 0 && {index} < {buffer.size}{self.slip()})"):
            self.use(buffer.name, index)

    def spoil(self, buffer):
        """Writes that may or may not touch what was just learnt of the buffer."""
        name, at, value = buffer.name, self.index(buffer), self.pick([1, 7, 98, "INPUT(1, 9)"])
        writes = [f"WRITE({name}, {at}, {value});"] * 2 + [f"if (MORE) WRITE({name}, {at}, {value});"]
        writes += [f"for (int i = {at}; i < {buffer.size}{self.pick(['', ' - 1'])}; i++) WRITE({name}, i, {value});"]
        writes += [f"while (MORE) {{ STEP int i = INPUT(0, {at}); WRITE({name}, i, {value}); }}"]
        writes += [f"memset({name}, 98, {at} + 1);", f"memmove(MOVED({name}, 1), {name}, {at});"]
        self.add(self.pick(writes))

    def reread(self):
        buffer, first, again = self.pick(self.buffers), self.fresh("v"), self.fresh("v")
        at = self.index(buffer)
        self.add(self.pick(["", f"WRITE({buffer.name}, {at}, {self.value()});"]))
        self.add(f"int {first} = READ({buffer.name}, {at});")
        self.spoil(buffer) if self.chance(0.6) else self.statements(1, 1)
        self.add(f"int {again} = READ({buffer.name}, {at});")
        self.probes(again, f"{again} == {first}")

    def counting(self):
        buffer, i = self.pick(self.buffers), self.fresh("i")
        size = self.pick([buffer.size] * 2 + [f"LEAST({buffer.size}, {self.operand()})"])
        openings = [f"for (int {i} = 0; {i} {self.below()} {size}; {i}++)"] * 2
        openings += [f"for (int {i} = {size} - 1{self.slip()}; {i} >= 0; {i}--)"]
        openings += [f"for ({self.type()} {i} = {self.pick([0, 1])}; {i} < {size}; {i} += {self.pick([1, 2, 3])})"]
        with self.block(self.pick(openings), i, is_loop=True):
            self.use(buffer.name, self.pick([i, i, i, f"{buffer.size} - 1 - {i}"]) + self.slip())
            self.body()

    def walking(self):
        buffer, p = self.pick(self.buffers), self.fresh("p")
        self.add(f"{buffer.type} *{p} = {buffer.name}, *{p}_start = {p}, *{p}_end = MOVED({p}, {buffer.size});")
        with self.block(f"for (; {p} {self.below()} {p}_end; {p} = MOVED({p}, {self.pick([1, 1, 2])}))", is_loop=True):
            self.use(p, "0" + self.slip())
            self.body()
        self.probes(f"DISTANCE({p}, {p}_start)")

    def endless(self):
        with self.block("while (MORE)", is_loop=True):
            self.statements(1, 2)
            self.body()

    def queue(self):
        buffer, n = self.pick(self.buffers), self.fresh("n")
        self.add(f"int {n} = 0;")
        with self.block("while (MORE)", n, is_loop=True):
            with self.block(f"if (MORE && {n} < {buffer.size}{self.slip()})"):
                self.add(f"WRITE({buffer.name}, {n}, {self.value()});", f"{n}++;")
            with self.block(f"if ({self.condition()} && {n} > 0{self.slip()})"):
                self.use(buffer.name, f"{n} - 1{self.slip()}")
                self.add(self.pick([f"{n}--;", f"{n} = 0;", f"{n} /= 2;", f"{n} = DIVIDE({n} + 1, %, {buffer.size});"]))
            self.body()
        self.probes(n)

    def search(self):
        buffer, low, high = self.pick(self.buffers), self.fresh("low"), self.fresh("high")
        self.add(f"int {low} = 0, {high} = {buffer.size}{self.slip()};")
        with self.block(f"while ({low} {self.below()} {high})", low, high, is_loop=True):
            self.add(f"int middle = {self.pick([f'({low} + {high}) / 2', f'{low} + (({high} - {low}) >> 1)'])};")
            self.use(buffer.name, "middle")
            self.add(f"if (MORE) {low} = middle + 1; else {high} = middle;")
        self.probes(low, high)

    def blocks(self):
        to, origin = self.pick(self.buffers), self.pick(self.buffers)
        at, start = (self.index(each) if self.chance(0.5) else "0" for each in (to, origin))
        room, rest = f"({to.size} - {at}) * (int)sizeof *{to.name}", f"({origin.size} - {start})"
        size = self.fresh("n")
        if self.chance(0.4):
            self.add(f"int {size} = {self.pick([room, f'INPUT(0, {room})'])}{self.slip()};")
            self.add(f"memset(MOVED({to.name}, {at}), {self.pick([0, 0, 1, 97, 255, 'x'])}, {size});")
        else:
            most = f"LEAST({room}, {rest} * (int)sizeof *{origin.name})"
            self.add(f"int {size} = {self.pick([most, most, f'INPUT(0, {most})'])}{self.slip()};")
            self.add(f"memmove(MOVED({to.name}, {at}), MOVED({origin.name}, {start}), {size});")
        self.use(to.name, self.index(to))

    def make_text(self):
        buffer = self.pick(self.buffers)
        end = self.index(buffer)
        filling = f"for (int i = 0; i < {end}; i++) {{ STEP WRITE({buffer.name}, i, {self.value()}); }}"
        steps = [self.pick([filling, f"memset({buffer.name}, 'a', {end}{self.slip()});"])]
        steps.insert(self.pick([0, 1]), f"WRITE({buffer.name}, {end}, 0);")
        self.add(*steps)
        if self.chance(0.6):
            self.spoil(buffer) if self.chance(0.7) else self.statements(1, 1)
        scanned = self.scan(buffer)
        self.probes(f"(int){scanned} > {end}")

    def scan(self, buffer=None):
        buffer, i = buffer or self.pick(self.buffers), self.fresh("i")
        self.add(f"{self.type()} {i} = {self.index(buffer) if self.chance(0.2) else 0};")
        test = f"READ({buffer.name}, {i}){self.pick(['', '', ' > 0', ' == 97', ' != 32'])}"
        with self.block(f"for (; {test}; {i} += {2 if self.chance(self.slips) else 1})", i, is_loop=True):
            if self.chance(0.5):
                self.use(buffer.name, f"{i} + {self.pick([0, 0, 1, 1, 2])}")
            self.body()
        self.probes(i)
        return i

    def copy_text(self):
        to, origin, n = self.pick(self.buffers), self.pick(self.buffers), self.fresh("n")
        self.add(f"int {n} = 0;")
        with self.block(
            f"for (; {n} < {to.size} - 1{self.slip()} && READ({origin.name}, {n}); {n}++)", n, is_loop=True
        ):
            self.add(f"WRITE({to.name}, {n}, READ({origin.name}, {n}));")
        self.add(f"WRITE({to.name}, {n}{self.slip()}, 0);")
        self.scan(to)

    def library_text(self):
        to, origin, n = self.pick(self.buffers), self.pick(self.buffers), self.fresh("n")
        self.add(f"int {n} = strlen({origin.name});")
        self.probes(n)
        self.add(
            f"if ({n} < {to.size}{self.slip()}) {self.pick(['strcpy', 'strcpy', 'strcat'])}({to.name}, {origin.name});"
        )

    def on_heap(self):
        return self.pick([each for each in self.buffers if each.is_heap] or [None])

    def grow(self):
        if buffer := self.on_heap():
            with self.block(f"if ({buffer.size} < 500)"):
                self.add(f"int size = {buffer.size} {self.pick(['+ 1', '* 2', '/ 2 + 1'])};")
                self.add(f"void *new = realloc({buffer.name}, size * sizeof *{buffer.name});", "if (!new) return 0;")
                self.add(f"{buffer.name} = new, {buffer.size} = size{self.slip()};")

    def replace(self):
        if buffer := self.on_heap():
            name, size = buffer.name, buffer.size
            self.add(f"if ({self.condition()}) free({name});")
            with self.block(f"if ({self.condition() if self.chance(self.slips) else 1})"):
                self.add(f"{size} = INPUT(1, {self.pick(_SIZES)});", f"{name} = {self.allocation(size, buffer.type)};")
                self.add("" if self.chance(self.slips) else f"if (!{name}) return 0;")

    def repoint(self):
        a, b = self.pick(self.buffers), self.pick(self.buffers)
        if (a.type, a.is_heap) == (b.type, b.is_heap):
            swap = f"void *p = {a.name}; int n = {a.size}; {a.name} = {b.name}, {a.size} = {b.size};"
            self.add(f"if ({self.condition()}) {{ {swap} {self.pick(['', f'{b.name} = p, {b.size} = n;'])} }}")

    def push(self):
        with self.block(""):
            self.add(f"struct node *made = {self.allocation(1, 'struct node')};", "if (!made) return 0;")
            fields = [f"SET(made, value, {self.value()});", "SET(made, next, head);"]
            fields += [
                f"SET(made, text, {self.pick([self.buffers[0].name, 'calloc(INPUT(1, 4), 1)', 'calloc(2, 1)'])});"
            ]
            self.add(*(each for each in fields if not self.chance(self.slips)), "head = made;")

    def build(self):
        with self.block(self.pick(["while (MORE)", "for (int n = INPUT(1, 9); n; n--)"]), is_loop=True):
            self.push()
            self.body()
        self.link()
        self.traverse()

    def table(self):
        rows, count, size = self.fresh("rows"), self.pick([2, 6, "INPUT(1, 6)"]), self.pick([2, "i + 1", "INPUT(1, 3)"])
        self.add(
            f"int {rows}_size = {count};",
            self.pick([f"ARRAY(Row, {rows}, 6);", f"Row *{rows} = calloc(6, sizeof(Row));"]),
        )
        with self.block(f"for (int i = 0; {rows} && i < {rows}_size{self.slip()}; i++)", is_loop=True):
            self.add(f"char *row = calloc({size}, 1);", "if (!row) return 0;", f"WRITE(row, 0, {self.value()});")
            self.add(f"WRITE({rows}, i, row);")
        with self.block(f"{self.pick(['if', 'while'])} ({rows} && MORE)", is_loop=True):
            for name in ("one", "other"):
                self.add(f"char *{name} = READ({rows}, {self.index(Buffer(rows, 'Row'))});")
            self.add("int before = READ(other, 0);", self.pick(["WRITE(one, 0, 9);"] * 3 + ["if (MORE) free(one);"]))
            self.add(f"int after = READ(other, {self.pick([0, 0, 0, 1])});")
            self.probes("after", "after == before", "one == other")

    def pop(self):
        with self.block(f"if ({self.condition() if self.chance(self.slips) else 'head'})"):
            self.add("struct node *gone = head;", "head = GET(gone, next);", self.pick(["free(gone);", ""]))

    def link(self):
        with self.block("if (head)"):
            self.add("struct node *next = GET(head, next);")
            self.add(self.pick(["SET(head, next, head);", "if (next) SET(next, value, 7);", "SET(head, value, 3);"]))
            self.add(self.pick(["", "", "if (MORE) free(next);", "if (next) memmove(head, next, sizeof *head);"]))
            self.add("int value = GET(head, value);")
            self.probes("value")

    def traverse(self):
        node = self.fresh("node")
        with self.block(f"for (struct node *{node} = head; {node}; {node} = GET({node}, next))", is_loop=True):
            self.add(f"int value = GET({node}, value);")
            self.probes("value", f"{node} == head")
            if self.chance(0.5):
                self.add(f"char *own = GET({node}, text);")
                with self.block("if (own)"):
                    self.use("own", self.pick([0, 0, 1]))
            self.add(self.pick(["", f"SET({node}, value, value + 1);", f"SET({node}, value, {self.value()});"]))
            self.body()

    def pun(self):
        buffer, type_ = self.pick(self.buffers), self.pick(["short", "int", "long long", "unsigned char"])
        at = self.index(buffer)
        with self.block(f"if (({buffer.size} - {at}) * (int)sizeof *{buffer.name} >= (int)sizeof({type_}))"):
            self.add(f"{type_} *view = ({type_} *)MOVED({buffer.name}, {at});")
            self.use("view", 0)

    def unseen(self):
        self.add(f"touch({self.pick(self.buffers).name});")

    def jump_in(self):
        label = self.fresh("inside")
        self.add(f"if ({self.condition()}) goto {label};")
        with self.block("while (MORE)", is_loop=True):
            self.assign()
            self.add(f"{label}:;")
            self.body()

    def scratch(self):
        with self.block(""):
            self.buffers = [*self.buffers, self.declare(self.fresh("local"))._replace(is_heap=None)]
            self.statements(1, 2)
            self.buffers = self.buffers[:-1]

    def call(self):
        if self.in_main:
            callee = self.pick(["first", "second", f"({self.condition()} ? first : second)"])
            self.add(f"{{ int (*callee)(char *, int, int) = {callee}; int given = {self.expression()};")
            self.add(f"{self.pick(self.variables)} = callee(a, a_size{self.slip()}, given); }}")

    def recurse(self):
        self.add(f"descend({self.buffers[0].name}, {self.buffers[0].size}{self.slip()});")

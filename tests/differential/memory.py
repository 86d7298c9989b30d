"""Statements on arrays, structs, pointers and the heap. A line has at most one operation that can fail.

`p`, `q`, `s.link` and a function's `r` point to one int. `v` points into an array and `h` to a block of the heap.
Any of them may be null or dangling, but none ever points outside its object.
"""

LENGTH = 4
GLOBALS = {
    "arrays": [("arr", "int arr[4] = {1, 0, 2}"), ("brr", "int brr[4]"), ("grid", "short grid[2][3] = {{1, 2}}")],
    "structs": [(name, f"struct record {name} = {{1, 2, {{3}}, 1, -1, &g1}}") for name in "st"],
    "pointers": [("p", "int *p = &g0"), ("q", "int *q = &g1"), ("pp", "int **pp = &p")],
    "vectors": [("v", "int *v = arr")],
    "heap": [("h", "int *h")],
}
RECORD = "struct record { char tag; int n; short cells[3]; unsigned low : 3; int high : 4; int *link; };"


def _read_or_write(w, place, guard=""):
    target = w.variable()
    forms = [f"{target} = {place};", f"{place} = {w.stored()};"]
    forms += [] if w.keeps_values_small else [f"{place} += {w.rng.randint(1, 3)};", f"{target} += {place};"]
    w.add(w.rng.choice(forms), f"{guard} $")


def _index(w, length):
    """Mostly in bounds. The index that may not be is put in `k` first."""
    if w.chance(0.7):
        return w.below(length)
    w.add(f"k = {w.below(length)};")
    w.add(f"if @ k {w.rng.choice(['+= 1', f'= {length}', '-= 1', '+= 2'])};")
    return "k"


def _element(w, array, length):
    index = _index(w, length)
    _read_or_write(w, array.replace("[?]", f"[{index}]"), f'REQUIRE((unsigned)({index}) < {length}, "index_bound");')


def _assert_on(w, *places):
    w.add("assert(!@);", probes=[*places, " + ".join(places[:2])])


def arrays(w):
    name = w.rng.choice(["arr", "arr", "brr", *w.local_arrays])
    if w.chance(0.2):
        _assert_on(w, f"{name}[{w.below(LENGTH)}]", f"arr[{w.below(LENGTH)}]", f"grid[1][{w.below(3)}]")
    elif w.chance(0.2):
        _element(w, f"grid[{w.below(2)}][?]", 3)
    elif w.chance(0.15) and not w.keeps_values_small:
        _read_or_write(w, f"((unsigned char *){name})[{w.below(4 * LENGTH)}]")
    else:
        _element(w, f"{name}[?]", LENGTH)


def structs(w):
    one, other = w.rng.sample("st", 2)
    field = w.rng.choice(["tag", "n", "n", "low", "high"])
    choice = w.rng.randrange(6)
    if choice == 0:
        w.add(f"{one} = {other};")
    elif choice == 1:
        _element(w, f"{one}.cells[?]", 3)
    elif choice == 2:
        _assert_on(w, f"{one}.{field}", f"{other}.cells[{w.below(3)}]")
    else:
        _read_or_write(w, w.rng.choice([f"{one}.{field}", f"({w.comparison()} ? &{one} : &{other})->{field}"]))


def address(w):
    """Of an int that outlives the current statement's function, or that the runtime knows about."""
    options = ["&g0", "&g1", *w.lasting_addresses]
    for feature, more in [
        ("arrays", [f"&arr[{w.below(LENGTH)}]", "brr"]),
        ("structs", ["&s.n", "t.link"]),
        ("pointers", ["p", "q"]),
        ("heap", ["h"]),
    ]:
        options += more if feature in w.features else []
    return w.rng.choice(options)


def pointers(w):
    names = ["p", "q", *["s.link"] * ("structs" in w.features)]
    name, choice = w.rng.choice([*names, "*pp"]), w.rng.randrange(10)
    if choice < 3:
        w.add(f"if ({w.condition()}) {name} = {address(w)};" if w.chance(0.7) else f"{name} = {address(w)};")
    elif choice == 3:
        w.add(f"pp = {w.comparison()} ? &{w.rng.choice(names)} : &{w.rng.choice(names)};")
    elif choice == 4:
        spoil = w.rng.choice([f"{name} = 0;", *["leak();"] * (not w.keeps_values_small)])
        w.add(f"if @ {spoil}")
        w.diamond()
        dereference(w, w.rng.choice([name, "q"]))
    elif choice == 5:
        w.add(f"{w.variable()} = {name} == &g{w.rng.randrange(2)};")
    else:
        dereference(w, name)


def dereference(w, pointer):
    _read_or_write(w, f"*{pointer}", f"ACCESS({pointer}, 0, sizeof(int));")


def _offset_access(w, base):
    index = _index(w, w.rng.choice([2, 2, 3]))
    _read_or_write(w, f"{base}[{index}]", f"ACCESS({base}, 4 * ({index}), sizeof(int));")


def vectors(w):
    if w.chance(0.35):
        bases = ["arr", "brr", f"arr + {w.below(3)}", *["h"] * ("heap" in w.features)]
        w.add(f"if ({w.condition()}) v = {w.rng.choice(bases)};")
    else:
        _offset_access(w, "v")


def allocation(w):
    count = w.rng.choice(["3", "4", f"(2 + {w.below(3)})"])
    if w.chance(0.5):
        w.add(f"h = calloc({count}, sizeof *h);")
    else:
        w.add(f"h = malloc({count} * sizeof *h); if (h) memset(h, {w.rng.randint(0, 1)}, {count} * sizeof *h);")
    if w.chance(0.85):
        w.add("if (!h) exit(1);")


def heap(w):
    choice = w.rng.randrange(8)
    if choice == 0 and w.spend(1):
        if w.chance(0.5):
            w.add("free(h);")
        allocation(w)
    elif choice < 3:
        w.add(w.rng.choice(["if @ free(h);", "if @ free(h);", "if @ { free(h); h = 0; }"]))
        if w.chance(0.5):
            w.diamond()
            _offset_access(w, "h")
    else:
        _offset_access(w, "h")


def blocks(w):
    bases = ["arr", "brr", "(arr + 1)", *["v"] * ("vectors" in w.features), *["h"] * ("heap" in w.features)]
    target = w.rng.choice(bases)
    unit = 4 if w.keeps_values_small or w.chance(0.6) else 1
    size = f"{unit} * (1 + {_index(w, 8 // unit)})" if w.chance(0.6) else str(w.rng.choice([4, 8, 12]))
    guard = f"ACCESS({target}, 0, {size});"
    if w.chance(0.4):
        w.add(f"memset({target}, {w.below(2)}, {size});", f"{guard} $")
    elif target == "brr":
        w.add(f"memcpy(brr, arr, {size});", f"{guard} $")
    else:
        # The whole of `spare` is always readable, so that only one side can fail.
        origin = w.rng.choice(["spare", "arr"]) if "k" not in size else "spare"
        w.add(f"memmove({target}, {origin}, {size});", f"{guard} $")


STATEMENTS = [arrays, structs, pointers, vectors, heap, blocks]

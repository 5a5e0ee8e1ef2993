# Calls one function for python(). Standard input is a file, which holds the request and is given the answer.
# Each is a line of JSON and then the tables that it mentions. Whatever is slow to import is imported only if needed.
import os
import sys

# Until the request is read, no module of the project may stand in for one of Python's.
if sys.path and sys.path[0] == "":
    del sys.path[0]

# The module json takes longer to import than Python takes to start, so its C parts are called directly where they fit.
try:
    from _json import encode_basestring_ascii, make_encoder, make_scanner

    def loads(line, object_hook=None):
        settings = dict(strict=True, object_hook=object_hook, object_pairs_hook=None, array_hook=None, parse_int=int)
        parser = type("Parser", (), dict(settings, parse_float=float, parse_constant=float))
        return make_scanner(parser)(line.decode(), 0)[0]

    def dumps(value):
        return "".join(make_encoder(None, None, encode_basestring_ascii, None, ":", ",", False, False, True)(value, 0))

    dumps(loads(b"[1]"))
except Exception:
    from json import dumps, loads

SAFE_INTEGER = 2**53 - 1
# A bigint is an int that goes back as a bigint, however small.
BigInt = type("int", (int,), {"__slots__": (), "__reduce__": lambda self: (int, (int(self),))})


class Refused(Exception):
    """A fault in the call, and not in the function."""


def is_project_file(path):
    if path.startswith("<") or "site-packages" in path or "dist-packages" in path:
        return False
    return not path.startswith(os.path.dirname(os.__file__) + os.sep)


# ---- Data


def need_pyarrow():
    try:
        import pyarrow.ipc
    except ImportError:
        raise Refused(f"Tables go to Python and back as Arrow. Install pyarrow: {sys.executable} -m pip install pyarrow") from None
    return pyarrow


def instant(microseconds):
    from datetime import datetime, timedelta, timezone

    return datetime(1970, 1, 1, tzinfo=timezone.utc) + timedelta(microseconds=microseconds)


def revive(marked, channel):
    kind, value = marked["$"], marked["v"]
    if kind == "table":
        arrow = need_pyarrow()
        return arrow.ipc.open_stream(channel.read(value)).read_all()
    if kind == "decimal":
        from decimal import Decimal

        return Decimal(value)
    if kind == "dict":
        return {tuple(key) if isinstance(key, list) else key: item for key, item in value}
    simple = {"bigint": BigInt, "set": set, "bytes": bytes.fromhex, "instant": instant, "date": lambda v: instant(v).date()}
    return simple[kind](value)


def mark(kind, value):
    return {"$": kind, "v": value}


def table_of(value):
    """A pyarrow table, if the value is a table of pyarrow, pandas or Polars."""
    package = next((name for name in ("pandas", "polars") if isinstance(value, getattr(sys.modules.get(name), "DataFrame", ()))), None)
    if package == "pandas":
        # An index that has a name holds data, as after groupby().
        named = any(name is not None and name not in value.columns for name in value.index.names)
        return need_pyarrow().Table.from_pandas(value.reset_index(drop=not named), preserve_index=False)
    if package == "polars":
        need_pyarrow()
        return value.to_arrow()
    arrow = sys.modules.get("pyarrow")
    if arrow and isinstance(value, (arrow.Table, arrow.RecordBatch, arrow.RecordBatchReader)):
        return value.read_all() if isinstance(value, arrow.RecordBatchReader) else arrow.table(value)
    return None


def plain(value, tables, path):
    """What JSON can hold, with a mark for each thing that it cannot."""
    if value is None or isinstance(value, (str, bool)):
        return value
    if isinstance(value, int):
        return mark("bigint", hex(value)) if type(value) is BigInt or abs(value) > SAFE_INTEGER else int(value)
    if isinstance(value, float):
        value = float(value)
        return value if value - value == 0 else mark("number", dumps(value))
    if isinstance(value, (list, tuple)):
        return [plain(item, tables, (path, at)) for at, item in enumerate(value)]
    if isinstance(value, dict):
        if all(isinstance(key, (str, int)) for key in value) and "$" not in value and len({*map(str, value)}) == len(value):
            return {key: plain(item, tables, (path, key)) for key, item in value.items()}
        pairs = [[plain(key, tables, path), plain(item, tables, (path, key))] for key, item in value.items()]
        return mark("object" if all(isinstance(key, str) for key in value) else "map", pairs)
    if isinstance(value, (set, frozenset)):
        return mark("set", [plain(item, tables, path) for item in value])
    if isinstance(value, (bytes, bytearray)):
        return mark("bytes", value.hex())
    return plain_object(value, tables, path)


def plain_object(value, tables, path):
    from datetime import date, datetime, timedelta, timezone

    kind = type(value)
    if kind.__name__ in ("NaTType", "NAType"):
        return None
    if isinstance(value, date):
        moment = value if isinstance(value, datetime) else datetime(value.year, value.month, value.day)
        moment = moment if moment.tzinfo else moment.replace(tzinfo=timezone.utc)
        return mark("date", (moment - instant(0)) // timedelta(milliseconds=1))
    if kind.__name__ in ("Decimal", "UUID") or isinstance(value, os.PathLike):
        return str(value)
    table = table_of(value)
    if table is not None:
        tables.append(table)
        return mark("table", len(tables) - 1)
    if hasattr(kind, "__dataclass_fields__"):
        return plain({name: getattr(value, name) for name in kind.__dataclass_fields__}, tables, path)
    if kind.__module__ == "numpy" and getattr(getattr(value, "dtype", None), "kind", "") == "M":
        value = value.astype("datetime64[us]")
    for method in ("to_pylist", "as_py", "to_list", "tolist"):
        if hasattr(kind, method):
            return plain(getattr(value, method)(), tables, path)
    steps = ""
    while path:
        path, key = path
        steps = f"[{key!r}]{steps}"
    name = kind.__qualname__ if kind.__module__ == "builtins" else f"{kind.__module__}.{kind.__qualname__}"
    raise Refused(f"Its result{steps} is an instance of {name}, which cannot leave Python. Return plain data or a table, or save it to a file.")


def stream_of(table):
    arrow = need_pyarrow()
    sink = arrow.BufferOutputStream()
    with arrow.ipc.new_stream(sink, table.schema) as writer:
        writer.write_table(table)
    return sink.getvalue()


# ---- What the function uses


class Seeds:
    """Seeds random and numpy as they are imported, and tells afterwards whether anything was drawn."""

    def __init__(self, seed):
        self.seed, self.states, self.drawn = seed, [], False
        self.waiting = {"random": self.seed_random, "numpy.random": self.seed_numpy}
        for name in [name for name in self.waiting if name in sys.modules]:
            self.waiting.pop(name)(sys.modules[name])
        sys.meta_path.insert(0, self)
        if hasattr(os, "register_at_fork"):
            # What a forked child draws cannot be seen from here.
            os.register_at_fork(before=self.note_draw)

    def find_spec(self, name, path=None, target=None):
        if name not in self.waiting:
            return None
        from importlib.util import find_spec

        seed_module = self.waiting.pop(name)
        spec = find_spec(name)
        if spec and not is_project_file(spec.origin or ""):
            run = spec.loader.exec_module
            spec.loader.exec_module = lambda module: (run(module), seed_module(module))[0]
        return spec

    def note_draw(self):
        self.drawn = True

    def watch(self, state):
        self.states.append((state, state()))

    def seed_random(self, random):
        random.seed(self.seed)
        self.watch(random.getstate)

    def seed_numpy(self, numpy_random):
        import random

        numpy_random.seed(self.seed)
        self.watch(lambda: [part.tobytes() if hasattr(part, "tobytes") else part for part in numpy_random.get_state()])
        # A generator that is given no seed, such as default_rng(), takes one from here.
        entropy = random.Random(f"numpy {self.seed}")
        numpy_random.bit_generator.randbits = entropy.getrandbits
        self.watch(entropy.getstate)

    def were_used(self):
        return self.drawn or any(state() != first for state, first in self.states)


def watch_variables(names):
    """Adds to names each environment variable that the project's own code reads."""
    read = type(os.environ).__getitem__

    def noted(environ, name):
        frame = sys._getframe(1)
        while frame.f_back and frame.f_globals.get("__name__") in ("os", "collections.abc", "_collections_abc"):
            frame = frame.f_back
        if is_project_file(frame.f_code.co_filename):
            names.add(os.fsdecode(name))
        return read(environ, name)

    type(os.environ).__getitem__ = noted


def compile_afresh():
    """Python trusts cached bytecode by the source's size and whole seconds, so a quick edit could go unseen."""
    from importlib.machinery import SourceFileLoader

    cached = SourceFileLoader.get_code

    def get_code(loader, name):
        path = loader.get_filename(name)
        return loader.source_to_code(loader.get_data(path), path) if is_project_file(path) else cached(loader, name)

    SourceFileLoader.get_code = get_code


# ---- The call


def load(path):
    """Imports a file with its own folder, its package's and the project's on the path."""
    from importlib.machinery import ModuleSpec, SourceFileLoader

    top, name = os.path.split(os.path.splitext(path)[0])
    folder = top
    while top != os.getcwd() and os.path.isfile(os.path.join(top, "__init__.py")):
        top, package = os.path.split(top)
        name = f"{package}.{name}"
    sys.path[:0] = dict.fromkeys([folder, top, os.getcwd()])
    sys.argv = [path]
    loader = SourceFileLoader(name, path)
    module = type(sys)(name)
    module.__file__, module.__loader__, module.__package__ = path, loader, name.rpartition(".")[0]
    module.__spec__ = ModuleSpec(name, loader, origin=path)
    sys.modules.setdefault(name, module)
    loader.exec_module(module)
    return module


def call(request, args):
    module = load(request["path"])
    function = getattr(module, request["name"], None)
    if not callable(function):
        own = [name for name, each in vars(module).items() if callable(each) and getattr(each, "__module__", "") == module.__name__]
        raise Refused(f"It has no function {request['name']}. Its functions are: {', '.join(own) or 'none'}.")
    result = function(*args)
    if hasattr(type(result), "__await__"):
        import asyncio

        return asyncio.run(result)
    return result


def failure(error):
    if isinstance(error, Refused):
        return {"refused": str(error)}
    import traceback

    report = traceback.TracebackException.from_exception(error)
    report.stack[:] = [frame for frame in report.stack if not frame.filename.startswith("<")]
    places = [(frame.filename, frame.lineno) for frame in report.stack if is_project_file(frame.filename)]
    if isinstance(error, SyntaxError) and error.filename and is_project_file(error.filename):
        places.append((error.filename, error.lineno or 1))
    return {
        "headline": f"{type(error).__name__}: {error}",
        "traceback": "".join(report.format()),
        "place": places[-1] if places else None,
        "module": error.name if isinstance(error, ModuleNotFoundError) else None,
        "interpreter": sys.executable,
    }


def main(channel):
    request = loads(channel.readline())
    seeds, variables, tables, own = Seeds(request["seed"]), set(), [], os.getpid()
    watch_variables(variables)
    compile_afresh()
    try:
        args = loads(channel.readline(), object_hook=lambda each: revive(each, channel) if "$" in each else each)
        result = call(request, args)
        try:
            answer = {"value": plain(result, tables, None)}
        except RecursionError:
            raise Refused("Its result contains itself, or is nested too deeply.") from None
        streams = [stream_of(table) for table in tables]
    except Exception as error:
        answer, streams = {"failure": failure(error)}, []
    if os.getpid() != own:
        return
    answer.update(tables=[stream.size for stream in streams], seeded=seeds.were_used(), variables=sorted(variables))
    # The answer follows the request.
    channel.seek(0, os.SEEK_END)
    for part in [dumps(answer).encode(), b"\n", *streams]:
        channel.write(part)
    channel.close()


def take_input():
    channel = os.fdopen(os.dup(0), "r+b")
    nothing = os.open(os.devnull, os.O_RDONLY)
    os.dup2(nothing, 0)
    os.close(nothing)
    return channel


main(take_input())

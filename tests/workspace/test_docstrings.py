"""Everything public has a docstring, which explains each of its arguments."""

import inspect
import re

import engine
from engine import Selection, Workspace
from tests.release.surface import methods_of, properties_of, public_classes


def unexplained(function):
    """The arguments that its docstring's `Args` lack or make up, or that it has none."""
    if not (text := inspect.getdoc(function)):
        return {"the docstring"}
    explained = re.findall(r"^    (\w+): \S", text.partition("\nArgs:\n")[2], re.MULTILINE)
    return (inspect.signature(function).parameters.keys() - {"self"}) ^ set(explained)


def test_each_function_explains_its_arguments(ws):
    exported = [getattr(engine, name) for name in engine.__all__]
    functions = [Workspace, Selection, *filter(inspect.isfunction, exported)]
    for kind in public_classes(ws):
        functions += [*methods_of(kind).values(), *properties_of(kind).values()]
    assert ws.browser.view.__func__ in functions
    assert {f.__qualname__: lacking for f in functions if (lacking := unexplained(f))} == {}


def test_each_class_says_what_it_is(ws):
    """Dataclasses and named tuples get their signature as a docstring, which does not count."""
    texts = {kind.__name__: kind.__doc__ or "" for kind in public_classes(ws)}
    assert [name for name, text in texts.items() if not text or text.startswith(f"{name}(")] == []


def test_a_missing_or_made_up_argument_is_noticed():
    def function(one, two, **more):
        """Do something.

        Args:
            one: the first.
            three: not there.
        """

    assert unexplained(function) == {"two", "three", "more"}

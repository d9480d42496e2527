"""Every public name has an example that runs, and so do those of docs/python.md."""

import doctest
import inspect
from pathlib import Path

import pytest

import g2risk

# What a family of models gives to calibration and pricing; see "Adding a model" in docs/models.md.
INTERNAL = {
    *("has", "entries", "of", "admissible", "values", "stated_values", "ordered", "cautions"),
    *("fitted_to", "moments", "dynamics", "own_curve", "process"),
}
ON_A_CURVE = (
    *("bond_price", "forward_rate", "shift", "short_rate_mean", "short_rate_variance"),
    *("forward_volatility", "forward_correlation"),
)


def public_things():
    for name in sorted(set(g2risk.__all__) - {"__version__"}):
        thing = getattr(g2risk, name)
        yield name, thing.__doc__
        if inspect.isclass(thing):
            for method_name, method in inspect.getmembers(thing, inspect.isroutine):
                is_ours = (getattr(method, "__module__", None) or "").startswith("g2risk")
                if is_ours and not method_name.startswith("_") and method_name not in INTERNAL:
                    yield f"{name}.{method_name}", inspect.getdoc(method)
    for model in (g2risk.HullWhite(0.05, 0.01), g2risk.CIRpp(0.1, 0.04, 0.05, 0.02)):
        fitted = model.on(g2risk.FlatCurve(0.03))
        for name in ON_A_CURVE:
            yield f"{type(model).__name__}.on.{name}", inspect.getdoc(getattr(fitted, name))


def assert_examples_run(name, text):
    test = doctest.DocTestParser().get_doctest(text or "", {}, name, None, None)
    assert any(example.want for example in test.examples), f"{name} has no example with output"
    report = []
    runner = doctest.DocTestRunner(optionflags=doctest.ELLIPSIS | doctest.NORMALIZE_WHITESPACE)
    assert not runner.run(test, out=report.append).failed, "".join(report)


def test_every_public_name_has_an_example_that_runs():
    docstrings = dict(public_things())
    assert {"price", "PillarCurve.discount", "CIR2.on", "Black.vega"} <= docstrings.keys()
    for name, text in docstrings.items():
        assert_examples_run(name, text)


@pytest.mark.filterwarnings("error::g2risk.RiskWarning")
def test_the_manuals_examples_run():
    page = Path(__file__).parents[1] / "docs" / "python.md"
    assert_examples_run(page.name, page.read_text("utf-8"))

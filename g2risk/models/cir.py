"""The models of Cox, Ingersoll and Ross: one factor or two, shifted to today's curve or not."""

from dataclasses import dataclass, replace
from typing import ClassVar, Self

import numpy as np
from numpy.typing import ArrayLike

from g2risk.arrays import Floats
from g2risk.models.factor_arrays import affine_in_factors
from g2risk.models.parameters import OwnCurve, ParameterDefinition, Values
from g2risk.models.square_root import SquareRootParameters
from g2risk.numerics.cir_process import CirProcess


def _definitions(*starting_speeds: float) -> dict[str, ParameterDefinition]:
    """The parameters of a model with a factor for each of those mean reversions."""
    count = len(starting_speeds)
    return {
        "k": ParameterDefinition(
            "mean reversion", "1/year", valid=(1e-6, 100), search=(1e-3, 5), start=starting_speeds
        ),
        "theta": ParameterDefinition(
            "long-run mean",
            "1/year",
            valid=(1e-8, 1),
            search=(1e-4, 0.3),
            start=(0.03 / count,) * count,
        ),
        "sigma": ParameterDefinition(
            "volatility", "1/year", valid=(1e-3, 2), search=(5e-3, 0.5), start=(0.05,) * count
        ),
        "x0": ParameterDefinition(
            "factor today", "1/year", valid=(0, 1), search=(0, 0.3), start=(0.02 / count,) * count
        ),
    }


@dataclass(frozen=True, repr=False)
class CIRpp(SquareRootParameters):
    """CIR++: r = x + phi(t), dx = k (theta - x) dt + sigma sqrt(x) dW, x(0) = x0.

    Each parameter is one number: `k` is per year, and `theta` and `x0` are decimal rates.

    >>> import g2risk
    >>> model = g2risk.CIRpp(k=0.1, theta=0.04, sigma=0.05, x0=0.025)
    >>> model.on(g2risk.FlatCurve(0.03)).bond_price(1.0, [2, 10], factors=[0.03]).round(4)
    array([0.9671, 0.7468])
    """

    k: float | tuple[float, float]
    theta: float | tuple[float, float]
    sigma: float | tuple[float, float]
    x0: float | tuple[float, float]

    kind: ClassVar[str] = "cir++"
    factor_names: ClassVar[tuple[str, ...]] = ("x",)
    meanings: ClassVar[dict[str, ParameterDefinition]] = _definitions(0.1)

    @staticmethod
    def process(values: Values) -> CirProcess:
        return CirProcess(**values)

    def ordered(self) -> Self:
        values = self.values()
        faster_first = (-values["k"]).argsort(kind="stable")
        return self.of({name: value[faster_first] for name, value in values.items()})


@dataclass(frozen=True, repr=False)
class CIR(OwnCurve, CIRpp):
    """CIR: dr = k (theta - r) dt + sigma sqrt(r) dW, r(0) = x0. It is CIR++ with no shift.

    Each parameter is one number: `k` is per year, and `theta` and `x0` are decimal rates.

    >>> import g2risk
    >>> model = g2risk.CIR(k=0.1, theta=0.04, sigma=0.05, x0=0.025)
    >>> model.on().curve.zero_rate([1, 10]).round(4)
    array([0.0257, 0.0299])
    """

    kind: ClassVar[str] = "cir"

    @classmethod
    def own_curve(cls, values: Values, t: ArrayLike) -> tuple[Floats, Floats]:
        return cls.process(values).curve(t)

    def defaultable_bond_price(
        self, term: ArrayLike, factors: ArrayLike, c0: float, c1: float
    ) -> Floats:
        """A zero-recovery bond with `term` years to run, whose intensity is c0 + c1 r.

        r plus the intensity is c0 + (1 + c1) r, and that multiple of a CIR process is one too.
        `factors` are as for a model's `bond_price`.

        For one state, the result has the shape of `term`.

        >>> import g2risk
        >>> model = g2risk.CIR(k=0.1, theta=0.04, sigma=0.05, x0=0.025)
        >>> model.defaultable_bond_price([1, 5], factors=[0.025], c0=0.01, c1=0.2).round(4)
        array([0.96  , 0.8043])
        """
        process = self.process(self.values())
        scale = 1 + c1
        scaled = replace(process, theta=scale * process.theta, sigma=np.sqrt(scale) * process.sigma)
        log_a, loadings = scaled.bond(term)
        level = log_a.sum(axis=-1) - c0 * np.asarray(term, float)
        return np.exp(affine_in_factors(level, -scale * loadings, factors, self.factor_names))


@dataclass(frozen=True, repr=False)
class CIR2pp(CIRpp):
    """CIR2++: r = x + y + phi(t), with independent CIR factors. Each parameter is a pair.

    Each parameter is (2,), by factor: `k` is per year, and `theta` and `x0` are decimal rates.

    >>> import g2risk
    >>> model = g2risk.CIR2pp(k=(0.5, 0.05), theta=(0.02, 0.02), sigma=(0.05, 0.03),
    ...                       x0=(0.01, 0.015))
    >>> model.on(g2risk.FlatCurve(0.03)).bond_price(1.0, [2, 10], factors=[0.01, 0.02]).round(4)
    array([0.9689, 0.7432])
    """

    kind: ClassVar[str] = "cir2++"
    factor_names: ClassVar[tuple[str, ...]] = ("x", "y")
    meanings: ClassVar[dict[str, ParameterDefinition]] = _definitions(0.5, 0.05)


@dataclass(frozen=True, repr=False)
class CIR2(CIR2pp, CIR):
    """CIR2: the short rate is the sum of two independent CIR factors, with no shift.

    Each parameter is (2,), by factor: `k` is per year, and `theta` and `x0` are decimal rates.

    >>> import g2risk
    >>> model = g2risk.CIR2(k=(0.5, 0.05), theta=(0.02, 0.02), sigma=(0.05, 0.03),
    ...                     x0=(0.01, 0.015))
    >>> model.on().curve.zero_rate([1, 10]).round(4)
    array([0.0272, 0.0339])
    """

    kind: ClassVar[str] = "cir2"


@dataclass(frozen=True, repr=False)
class LongstaffSchwartz(CIR2):
    """r = the sum of sigma^2 z, with dz = k (theta - z) dt + sqrt(z) dW and z(0) = x0.

    Each sigma^2 z is a CIR factor, and those are what a cube stores.

    Each parameter is (2,), by factor: `k` is per year, and `theta` and `x0` are values of z.

    >>> import g2risk
    >>> model = g2risk.LongstaffSchwartz(k=(0.5, 0.05), theta=(8, 20), sigma=(0.05, 0.03),
    ...                                  x0=(4, 15))
    >>> model.on().curve.zero_rate([1, 10]).round(4)
    array([0.0257, 0.0323])
    """

    kind: ClassVar[str] = "longstaff-schwartz"
    meanings: ClassVar[dict[str, ParameterDefinition]] = CIR2.meanings | {
        name: replace(
            CIR2.meanings[name], units="year", valid=(least, 1e6), search=(0.01, 300), start=(5, 5)
        )
        for name, least in (("theta", 1e-8), ("x0", 0))
    }

    @staticmethod
    def process(values: Values) -> CirProcess:
        scale = values["sigma"] ** 2
        return CirProcess(
            k=values["k"],
            theta=scale * values["theta"],
            sigma=values["sigma"],
            x0=scale * values["x0"],
        )

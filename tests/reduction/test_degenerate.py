"""Published reductions, and the kinds of input that trouble other tools."""

import json
import tomllib
from fractions import Fraction
from math import log
from random import Random

import pytest
import sympy
from support import ROOT, combined, exact, example, family_from, formula, json_values, random_point

import ffreduce
from ffreduce import InputError, Target, polygon

PUBLISHED = tomllib.loads((ROOT / "tests/data/published.toml").read_text())
BUBBLE, TRIANGLE = polygon(2, "invariants"), polygon(3, "invariants")


def coefficients(family, target, **options):
    (result,) = ffreduce.reconstruct(family, target, **options).results
    return {term.master: term.coefficient for term in result.terms}


@pytest.mark.parametrize("form", ["expanded", "nested"])
@pytest.mark.parametrize("name", PUBLISHED)
def test_published(name, form, tmp_path):
    case = PUBLISHED[name]
    family = family_from(tmp_path, case["family"])
    point = random_point(family.symbols)
    document = json.loads(ffreduce.reconstruct(family, Target(**case["target"]), form=form).render("json"))
    expected = {
        tuple(map(int, powers.split(","))): formula(text, {**point, "d": point["D"]})
        for powers, text in case["expected"].items()
    }
    reduced = exact(family, map(Target, expected), point)
    if case["fully_reduced"]:
        assert all(list(row.values()) == [1] for row in reduced)
    assert json_values(document, point) == [combined(zip(expected.values(), reduced, strict=True))]


def test_only_the_offsets_products_matter(tmp_path):
    head = 'external = ["p1", "p2", "p3"]\npropagators = ["l^2", "(l + p1 + p2 + p3)^2"]\n[products]\n'
    singular = "".join(f'"p{i}.p{j}" = "s/9"\n' for i in (1, 2, 3) for j in range(i, 4))
    for products in (singular, '"(p1 + p2 + p3)^2" = "s"'):
        family = family_from(tmp_path, head + products)
        assert coefficients(family, Target((2, 1))) == {(1, 1): "-(D - 3)/s"}
        assert coefficients(family, Target((1, 1), numerator="l.(p1 + p2 + p3)")) == {(1, 1): "-s/2"}


def test_a_special_point_is_the_limit_of_its_neighbours():
    """With B0(0) written out in tadpoles, C11 is continuous at s01 = 0."""
    point = {"D": "6.5", "s02": 5, "s12": 7, "msq0": 1, "msq1": 2, "msq2": 3}
    (special,), (near,) = (
        exact(TRIANGLE, Target((1, 1, 1), pv="C11"), {**point, "s01": x}) for x in (0, "1/10^9")
    )
    assert (1, 1, 0) not in special
    for master in [(1, 1, 1), (0, 1, 1), (1, 0, 1)]:
        assert float(special[master]) == pytest.approx(float(near[master]), rel=1e-6)


def test_b00_keeps_its_rational_term():
    (row,) = exact(BUBBLE, Target((1, 1), pv="B00"), "s01=3,msq0=1,msq1=2", four_dim=True)
    steps = 20000
    b0 = -sum(log(1 - 2 * x + 3 * x * x) for x in ((k + 0.5) / steps for k in range(steps))) / steps
    finite = row[1, 1] * b0 + row[1, 0] * 1 + row[0, 1] * 2 * (1 - log(2)) + row[()]
    assert row[()] == Fraction(1, 3) and finite == pytest.approx(0.469732, abs=1e-6)


def test_c12_keeps_its_rational_term():
    at = "s01=0,s02=0,msq1=msq0,msq2=msq0"
    (result,) = ffreduce.reconstruct(TRIANGLE, Target((1, 1, 1), pv="C12"), at=at, four_dim=True).results
    assert result.rational == "1/(2*s12)"


def test_a_bubble_at_zero_momentum_is_a_tadpole():
    assert coefficients(BUBBLE, Target((1, 1)), at="s01=0,msq1=msq0") == {(1, 0): "(D - 2)/(2*msq0)"}


def test_equal_integrals_look_equal():
    at = "s01=0,s02=0,msq0=0,msq1=0,msq2=0"
    pv = coefficients(TRIANGLE, Target((1, 1, 1), pv="C12"), at=at)
    assert list(pv) == [(0, 1, 1)]
    assert pv == coefficients(TRIANGLE, Target((1, 2, 2), dim_shift=4), at=at)
    assert coefficients(TRIANGLE, Target((1, 1, 1), pv="C11"), at=at) == coefficients(
        TRIANGLE, Target((1, 1, 1), pv="C22"), at=at
    )


def test_scaleless_is_said(command):
    assert "J[1,1] = 0   (scaleless)" in command("reconstruct", "--gon", 2, "--at", "f00=0,f01=0,f11=0")


def test_repeated_propagators(tmp_path):
    text = (
        'external = ["p"]\npropagators = ["(l - p)^2", "l^2", "l^2", "l^2", "l^2"]\n[products]\n"p^2" = "s01"'
    )
    found = coefficients(family_from(tmp_path, text), Target((1,) * 5, numerator="l^2"))
    assert found == {(1, 1, 0, 0, 0): coefficients(BUBBLE, Target((3, 1)), at="msq0=0,msq1=0")[1, 1]}


def test_a_box_with_one_massless_line_stays_short():
    family, at = polygon(4, "invariants"), "msq1=msq0,msq2=msq0,msq3=0"
    found = coefficients(family, Target((1,) * 4, numerator="(l.K1)^2"), at=at)
    assert found[1, 1, 1, 1] == "s01**2/4" and sum(map(len, found.values())) < 3000


def test_propagators_keep_their_factors(tmp_path):
    plain, scaled = (
        family_from(tmp_path, f'external = ["p"]\npropagators = {lines}\n[products]\n"p^2" = "s"')
        for lines in (["l^2 - m", "(l + p)^2 - m"], ["m - l^2", "(2*l + 2*p)^2 - 4*m"])
    )
    point = random_point(plain.symbols)
    (row,), (other,) = (exact(family, Target((2, 3)), point) for family in (plain, scaled))
    assert other == {(1, 1): row[1, 1] * -4 / 64, (1, 0): row[1, 0] * -1 / 64}


@pytest.mark.parametrize("size", [6, 7, 10])
def test_four_dimensional_polygons_are_sums_of_pentagons(size, tmp_path):
    """The identity holds for the integrands, with l in more than four dimensions."""
    rng = Random(size)
    offsets = [[rng.randrange(-99, 99) for _ in range(4)] for _ in range(size)]
    lines = [f"(l + q{j})^2 - {j + 1}" for j in range(size)]
    table = "".join(f"q{j} = {q}\n" for j, q in enumerate(offsets))
    (row,) = exact(
        family_from(tmp_path, f"propagators = {lines}\n[components]\n{table}"), Target((1,) * size), "D=4.3"
    )
    loop, extra = [3, 1, 4, 1], Fraction(5, 9)
    values = [
        sum(sign * (x + y) ** 2 for sign, x, y in zip((1, -1, -1, -1), loop, q, strict=True)) - extra - j - 1
        for j, q in enumerate(offsets)
    ]
    assert {sum(master) for master in row} == {5}
    assert sum(
        c / sympy.prod(p for p, a in zip(values, m, strict=True) if a) for m, c in row.items()
    ) == 1 / sympy.prod(values)


def test_related_masters_are_eliminated(tmp_path):
    """P1 = (1 - x) P0 + x P2, so the three bubbles are related."""
    lines = ["l^2 - a", "(l + x*p)^2 + x*(1 - x)*s - (1 - x)*a - x*b", "(l + p)^2 - b"]
    family = family_from(tmp_path, f'external = ["p"]\npropagators = {lines}\n[products]\n"p^2" = "s"')
    basis = ffreduce.masters(family)
    assert (0, 1, 1) in basis.reducible and len(basis.masters) == 5
    point = random_point(family.symbols)
    for form in ("expanded", "nested"):
        (row,) = ffreduce.reconstruct(family, Target((0, 1, 1)), form=form).evaluate(point)
        assert row == {(1, 0, 1): 1 / (1 - point["x"]), (1, 1, 0): -point["x"] / (1 - point["x"])}


def test_an_integer_dimension_passes_through_poles_that_cancel():
    family, point = example("massless_box"), {"s": 3, "t": 5}
    target = Target((1, 1, 1, 1), numerator="(D - 4)*l.p1*l.p2")
    (analytic,) = ffreduce.reconstruct(family, target).evaluate({**point, "D": 4})
    assert exact(family, target, {**point, "D": 4}) == [combined([(1, analytic)])] != [{}]
    with pytest.raises(InputError, match="pole at D = 4"):
        exact(family, Target((1, 1, 1, 0)), {**point, "D": 4})


@pytest.mark.parametrize("form", ["expanded", "nested"])
@pytest.mark.parametrize("order", [-1, 0, 3])
def test_eps_series(form, order):
    family, target = example("massless_box"), Target((1, 1, 1, -2), numerator="1/(D - 4)")
    eps, d = sympy.symbols("eps D")
    (whole,) = ffreduce.reconstruct(family, target).to_sympy()
    series = ffreduce.reconstruct(family, target, eps_order=order, form=form)
    assert series.symbols == ("eps", "s", "t")
    for master, value in whole.items():
        expected = sympy.series(value.subs(d, 4 - 2 * eps), eps, 0, order + 1 if order >= 0 else 1).removeO()
        expected = sum(expected.expand().coeff(eps, k) * eps**k for k in range(-3, order + 1))
        assert sympy.cancel(series.to_sympy()[0][master] - expected) == 0


@pytest.mark.parametrize(
    ("name", "powers", "cause"),
    [("massless_box", (1, 1, 1, 1), "collinear"), ("qed_vertex", (1, 1, 1), "pole at D = 4")],
)
def test_four_dim_is_refused_where_it_is_not_the_limit(name, powers, cause):
    with pytest.raises(InputError, match=f"{cause}.*--eps-order"):
        ffreduce.reconstruct(example(name), Target(powers), four_dim=True)


def test_a_soft_master_is_refused():
    at = "msq0=0,s01=msq1,s03=msq3"
    with pytest.raises(InputError, match="soft"):
        ffreduce.reconstruct(polygon(4, "invariants"), Target((1,) * 4), at=at, four_dim=True)


def test_schwingers_term():
    """F2(0) = (α/π) m² (C1 + C2 + C11 + 2 C12 + C22) = α/2π, once the tadpoles have cancelled."""
    names = {"C1": 1, "C2": 1, "C11": 1, "C12": 2, "C22": 1}
    rows = exact(
        example("qed_vertex"), [Target((1, 1, 1), pv=name) for name in names], "q2=0,m2=1", four_dim=True
    )
    assert combined(zip(names.values(), rows, strict=True)) == {(): Fraction(1, 2)}


def test_masters_and_letters():
    basis = ffreduce.masters(example("massless_box"))
    assert basis.masters == ((1, 1, 1, 1), (0, 1, 0, 1), (1, 0, 1, 0))
    assert sorted(basis.letters.values()) == ["s", "s + t", "t"]
    assert len(basis.scaleless) == 8 and len(basis.reducible) == 4
    assert ffreduce.masters(example("gg_hh")).equal[0, 1, 1, 1] == (1, 1, 0, 1)

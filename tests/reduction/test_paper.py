"""The figures of Hu, Feng, Shen and Zhang, arXiv:2403.16040."""

import tomllib
from fractions import Fraction
from itertools import combinations
from math import factorial, prod

import pytest
import sympy
from support import ROOT, exact, formula, random_point

import ffreduce
from ffreduce import Target, polygon, targets
from ffreduce.reduction.sectors import corner, subsectors

MATRICES = tomllib.loads((ROOT / "tests/data/paper_matrices.toml").read_text())


def basis(size):
    return [corner(sector, size) for sector in subsectors(range(size))]


def notation(size, point):
    values = dict(point) | {f"m{j}": -point[f"f{j}{j}"] / 2 for j in range(size)}
    for count in range(1, size + 1):
        for lines in combinations(range(size), count):
            minor = sympy.Matrix([[point[f"f{min(i, j)}{max(i, j)}"] for j in lines] for i in lines]).det()
            values["Delta"] = values["Delta" + "".join(map(str, lines))] = Fraction(minor.p, minor.q)
    return values


def column(size, j):
    family = polygon(size)
    point = random_point(family.symbols)
    (row,) = ffreduce.reconstruct(family, targets(family, prop=[j])).evaluate(point)
    assert list(row) == basis(size)
    return list(row.values()), notation(size, point)


def test_the_order_of_masters():
    assert basis(3) == [(1, 1, 1), (0, 1, 1), (1, 0, 1), (1, 1, 0), (0, 0, 1), (0, 1, 0), (1, 0, 0)]


@pytest.mark.parametrize(
    ("j", "entries"),
    [
        (0, ["(D - 3)*(f01 + 2*m1)/Delta", "-(D - 2)/Delta", "-f01*(D - 2)/(2*m0*Delta)"]),
        (1, ["(D - 3)*(f01 + 2*m0)/Delta", "-f01*(D - 2)/(2*m1*Delta)", "-(D - 2)/Delta"]),
    ],
)
def test_bubble_matrices(j, entries):
    values, names = column(2, j)
    assert values == [formula(entry, names) for entry in entries]


@pytest.mark.parametrize("j", range(3))
def test_triangle_matrices(j):
    values, names = column(3, j)
    assert values == [formula(entry, names) for entry in MATRICES["triangle"][str(j)]]


def test_box_matrix():
    values, names = column(4, 0)
    assert {row: values[int(row)] for row in MATRICES["box"]} == {
        row: formula(entry, names) for row, entry in MATRICES["box"].items()
    }


@pytest.mark.parametrize(
    ("powers", "master", "entry"),
    [
        ((2,), (1,), "(2 - D)/f00"),
        ((0, 2), (0, 1), "(2 - D)/f11"),
        ((0, 1, 2), (0, 0, 1), "-(2 - D)*f12/(f22*Delta12)"),
        (
            (0, 1, 1, 2),
            (0, 0, 0, 1),
            "((f12*f13 - f11*f23)*((2 - D)/Delta13 - (2 - D)*f13/(f33*Delta13))"
            " + (f12*f23 - f13*f22)*((2 - D)/Delta23 - (2 - D)*f23/(f33*Delta23)))/Delta123",
        ),
    ],
)
def test_appendix_examples(powers, master, entry):
    family = polygon(len(powers))
    point = random_point(family.symbols)
    matrix = ffreduce.reconstruct(family, targets(family, prop=[len(powers) - 1], matrix=True))
    rows = {
        result.target.powers: row for result, row in zip(matrix.results, matrix.evaluate(point), strict=True)
    }
    assert len(rows) == 2 ** (len(powers) - 1)
    assert rows[powers][master] == formula(entry, notation(len(powers), point))


# The paper prints -1.63054 for the fourth entry of the triangle's rank one, and its tadpoles in reverse.
FIRE = [
    (2, 1, [0.132971, 2.65942, -2.65942]),
    (2, 2, [0.964908, 20.252, -0.346648]),
    (2, 3, [0.380212, 174.709, -13.8036]),
    (3, 1, [0.256446, 3.49834, -1.86777, -1.63057, 0, 0, 0]),
    (3, 2, [-0.523243, 29.5767, -0.881583, -0.639263, -1.80288, -6.53695, 8.33983]),
    (3, 3, [-0.43628, 260.958, 0.723717, 0.0778428, 0.605462, -67.3923, 3.58409]),
]


@pytest.mark.parametrize(("size", "rank", "expected"), FIRE)
def test_fire_values(size, rank, expected):
    family = polygon(size, "invariants")
    point = {"D": "969/50", "msq0": "1.23", "msq1": "2.56", "s01": "1.38"}
    if size == 3:
        point |= {"msq2": "3.57", "s02": "2.44", "s12": "1.38 + 2.44 - 2*0.67"}
    tensors = targets(family, rank=[rank])
    weights = [
        factorial(rank) * prod(map(pow, (13.3, 2 * 3.67, 2 * 5.23), target.alpha)) for target in tensors
    ]
    rows = ffreduce.reconstruct(family, tensors).evaluate(point)
    found = [
        sum(w * row.get(master, 0) for w, row in zip(weights, rows, strict=True)) for master in basis(size)
    ]
    assert found == pytest.approx(expected, rel=5e-6)


KIRA = {
    (3, 2, 2): (-11.619, 10.2631, 7.67615),
    (5, 2, 1): (19.9606, -17.6323, -13.1893),
    (3, 3, 1): (9.81226, -8.65731, -6.48029),
    (4, 3, 1): (-32.4261, 28.6463, 21.4263),
    (2, 2, 4): (11.1596, -9.85984, -7.37398),
    (1, 6, 1): (2.03967, -1.80302, -1.34816),
    (2, 1, 4): (1.36335, -1.20463, -0.900785),
    (3, 5, 6): (-193588,),
    (6, 4, 2): (27906.2,),
}


@pytest.mark.parametrize(("powers", "expected"), KIRA.items())
def test_kira_tables(powers, expected):
    point = "D=6.32,s01=1.38,s02=5.16,s12=2.44,msq0=1.25,msq1=2.56,msq2=3.57"
    (row,) = exact(polygon(3, "invariants"), Target(powers), point)
    found = [float(row[master]) for master in [(1, 1, 1), (1, 1, 0), (0, 1, 1)]]
    assert found[: len(expected)] == pytest.approx(expected, rel=5e-6)


@pytest.fixture(scope="module")
def triangle():
    """The three matrices H_j of the triangle, and its symbols."""
    family, masters, matrices = polygon(3, "invariants"), basis(3), []
    for j in range(3):
        reduction = ffreduce.reconstruct(family, targets(family, prop=[j], matrix=True))
        matrices.append(matrix := sympy.zeros(7))
        for result, row in zip(reduction.results, reduction.to_sympy(), strict=True):
            for master, value in row.items():
                matrix[
                    masters.index(master), masters.index(tuple(min(a, 1) for a in result.target.powers))
                ] = value
    return matrices, family


@pytest.mark.parametrize(("i", "j"), [(0, 1), (0, 2), (1, 2)])
def test_integrability(triangle, i, j):
    """The condition "gen-1-8-1b"; either of its sides is the integral with a dot on both lines."""
    h, family = triangle
    point = random_point(family.symbols)
    at = {sympy.Symbol(name): sympy.Rational(value) for name, value in point.items()}
    first, second = (
        h[b].diff(sympy.Symbol(f"msq{a}")).xreplace(at) + h[a].xreplace(at) * h[b].xreplace(at)
        for a, b in ((i, j), (j, i))
    )
    assert first == second
    (row,) = exact(family, Target(tuple(1 + (k in (i, j)) for k in range(3))), point)
    assert list(first[:, 0]) == list(row.values())


def test_massless_bubble_to_all_orders():
    """ "nton-bub-2", with the sign of its middle term mended."""
    t1, t2, d, k = sympy.symbols("t1 t2 D s01")
    function = ((k**2 - 2 * (t1 + t2) * k + (t1 - t2) ** 2) / k**2) ** ((d - 3) / 2)
    (row,) = ffreduce.reconstruct(polygon(2, "invariants"), Target((3, 2)), at="msq0=0,msq1=0").to_sympy()
    assert sympy.cancel(row[1, 1] - function.diff(t1, 2, t2).subs({t1: 0, t2: 0}) / 2) == 0

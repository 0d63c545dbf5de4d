import numpy as np
from hypothesis import given
from hypothesis import strategies as st

from solver.compiled.arguments import Real2D
from solver.compiled.calling import Loop
from solver.compiled.thin_products import add_combinations, fill_inner_products


def _there_and_back(rows: Real2D, matrix: Real2D, products: Real2D, sums: Real2D) -> None:
    fill_inner_products(rows, matrix, products)
    add_combinations(products, matrix, sums)


there_and_back = Loop(_there_and_back)


@given(st.sampled_from([1, 2, 3, 5, 7, 10, 40, 41]), st.sampled_from([1, 2, 5, 7, 15, 50]), st.integers(1, 70))
def test_thin_products_are_numpys_and_write_nothing_else(count, height, width):
    random = np.random.default_rng(width)
    rows, matrix = random.normal(size=(count, width)), random.normal(size=(height, width))
    products, sums = np.ones((count + 5, height)), np.ones((count + 5, width))
    there_and_back(rows, matrix, products[:count], sums[:count])
    np.testing.assert_allclose(products[:count], rows @ matrix.T, atol=1e-12)
    np.testing.assert_allclose(sums[:count], 1 + rows @ matrix.T @ matrix, atol=1e-10)
    assert (products[count:] == 1).all()
    assert (sums[count:] == 1).all()

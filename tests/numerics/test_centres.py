import numpy as np
import pytest
from sklearn.cluster import KMeans
from sklearn.datasets import make_blobs

from d2clib.numerics.centres import find_centres, nearest


@pytest.mark.parametrize(("k", "seed"), [(1, 0), (3, 1), (7, 2), (20, 3)])
def test_it_is_scikit_learns_k_means(k, seed):
    rows, _ = make_blobs(600, 5, centers=8, cluster_std=4, random_state=seed)
    expected = KMeans(k, n_init=10, random_state=seed).fit(rows)
    np.testing.assert_allclose(find_centres(rows, k, seed), expected.cluster_centers_, atol=1e-9)


def test_fewer_distinct_rows_than_centres():
    rows = np.repeat(np.eye(2), 3, axis=0)
    centres = find_centres(rows, k=4, seed=0)
    assert len(set(nearest(rows, centres))) == 2

import numpy as np
import pytest

from d2clib import Edges, InputError


@pytest.mark.parametrize("end", [2**32 + 1, 2.9, "a", np.nan])
def test_an_end_is_never_cast_silently(end):
    with pytest.raises(InputError, match="node numbers"):
        Edges([end], [0])

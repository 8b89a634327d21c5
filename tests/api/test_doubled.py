"""The shortcut that spares most answers the search for paths side by side."""

import warnings

import numpy as np
from shapes import result_of

import mcedp_lp as mc
from mcedp_lp.api import hints


def test_looking_at_doubled_edges_alone_loses_no_warning(tmp_path):
    kinds = set()
    for seed in range(300):
        random, file = np.random.default_rng(seed), tmp_path / "links.csv"
        rows = [(0, 1, 9), (4, 5, 9), *random.integers(0, [6, 6, 3], (16, 3)).tolist()]
        file.write_text("from,to,cost\n" + "".join(f"n{a},n{b},{c}\n" for a, b, c in rows))
        with warnings.catch_warnings(record=True):
            graph = mc.read(file, directed=seed % 3 > 0, keep_both=True)
            result = result_of(graph, "n0", "n5", "max")
        with warnings.catch_warnings(record=True) as said:
            warnings.simplefilter("always")
            hints.warn_about(result)
        expected = list(hints._side_by_side(result, None))
        assert len(said) == bool(expected)
        assert all(sentence in str(said[0].message) for sentence in expected)
        kinds.update(sentence.split()[2] for sentence in expected)
    assert "parallel" in kinds


def test_opposite_edges_are_doubled_if_either_is_free(tmp_path):
    file = tmp_path / "links.csv"
    file.write_text("from,to,cost\na,b,0\nb,a,4\nb,c,1\nc,b,1\nc,d,0\nd,e,2\nd,e,3\n")
    with warnings.catch_warnings(record=True):
        graph = mc.read(file, directed=True, keep_both=True)
    assert hints.doubled_edges(graph) == {0, 1, 5, 6}

"""Reading the signature of a user's function."""

import sys

import pytest

from mcx._util.signatures import check_function


@pytest.mark.skipif(sys.version_info < (3, 14), reason="annotations are deferred from Python 3.14")
def test_an_annotation_may_name_what_only_a_type_checker_imports():
    def f(x: Unimported) -> Unimported:  # noqa: F821
        return x

    check_function("f", f, "x")
    with pytest.raises(TypeError, match=r"f must take 2 arguments.*takes \(x: 'Unimported'\)"):
        check_function("f", f, "x, rng")

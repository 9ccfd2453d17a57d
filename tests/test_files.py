import os

import pytest

from specsoil.errors import DataError
from specsoil.files import protect


def test_an_input_is_protected_under_a_second_name(tmp_path):
    (tmp_path / "cores.csv").write_text("plot\n1\n")
    (tmp_path / "earlier.csv").write_text("plot\n1\n")
    os.link(tmp_path / "cores.csv", tmp_path / "same.csv")
    protect([tmp_path / "cores.csv", None], tmp_path / "earlier.csv", None, tmp_path / "new.csv")
    with pytest.raises(DataError, match=r"same\.csv is already an input"):
        protect([tmp_path / "cores.csv"], tmp_path / "same.csv")


def test_two_results_cannot_share_a_file(tmp_path):
    with pytest.raises(DataError, match="Give the result another name"):
        protect([], tmp_path / "a.csv", tmp_path / "folder" / ".." / "a.csv")

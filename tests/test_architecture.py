"""The source is laid out as docs/architecture.md says."""

import graphlib
import re

import pytest
from helpers import ROOT

PAGE = (ROOT / "docs/architecture.md").read_text()
SOURCES = {path.relative_to(ROOT / "lib"): path.read_text() for path in sorted(ROOT.glob("lib/**/*.[ch]*"))}
MAX_LINES = 4000
HEADERS = {
    "FFTW": "fftw3",
    "HDF5": "hdf5",
    "ARPACK": "arpack",
    "SuperLU": "superlu",
    "LAPACK": "lapacke",
    "CUDA": "cu(da|fft)",
    "MPI": "mpi",
    "GSL": "gsl/",
}


def drawn_folders():
    """Each folder of the page's drawing, from the top, with the outside libraries that it is said to use."""
    folders = {}
    for indent, name, rest in re.findall(r"(?m)^(  |    )(\w+)/(.*)", re.search(r"(?s)\nlib/\n.*?\ntools/", PAGE)[0]):
        if len(indent) == 2:
            parent = name
        else:
            folders[f"{parent}/{name}"] = set(re.findall(r"\w+", rest.partition("[")[2]))
    return folders


def includes(text):
    return re.findall(r'#include "([\w/]+)\.\w+"', text)


def test_drawing_has_every_folder_and_none_is_too_large():
    assert set(drawn_folders()) == {str(path.parent) for path in SOURCES}
    for folder in drawn_folders():
        assert sum(text.count("\n") for path, text in SOURCES.items() if str(path.parent) == folder) <= MAX_LINES


def test_includes_point_up_the_drawing():
    order = list(drawn_folders())
    for path, text in SOURCES.items():
        for included in includes(text):
            assert order.index(included.rpartition("/")[0]) <= order.index(str(path.parent)), f"{path}: {included}"


def test_outside_libraries_are_where_the_drawing_has_them():
    for folder, drawn in drawn_folders().items():
        text = "".join(text for path, text in SOURCES.items() if str(path.parent) == folder)
        assert drawn == {name for name, header in HEADERS.items() if re.search(f"#include <{header}", text)}, folder


def test_no_two_modules_include_each_other():
    """A source and its header are one module."""
    needs = {}
    for path, text in SOURCES.items():
        name = str(path.with_suffix(""))
        needs.setdefault(name, set()).update(set(includes(text)) - {name})
    graphlib.TopologicalSorter(needs).prepare()


def test_no_tool_includes_another():
    for path in ROOT.glob("tools/*/*.[ch]"):
        for included in includes(path.read_text()):
            assert (path.parent / f"{included}.h").exists() or (ROOT / f"lib/{included}.h").exists()
            assert ".." not in included


@pytest.mark.parametrize("page", ["architecture.md", "development/extending.md"])
def test_files_and_names_on_the_page_exist(page):
    text, code = (ROOT / "docs" / page).read_text(), "".join(SOURCES.values())
    paths = [str(path) for folder in ("lib", "tools", "tests") for path in (ROOT / folder).rglob("*")]
    for name in re.findall(r"`([\w/]+\.(?:c|h|cu|py))`", text):
        assert any(path.endswith(f"/{name}") for path in paths), name
    for name in re.findall(r"`(\w+)\(\)`", text) + re.findall(r"`([A-Z][a-z]\w+)`", text):
        assert re.search(rf"\b{name}\b", code), name

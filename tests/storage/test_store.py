import contextlib
import dataclasses
import functools
import json
import runpy
import subprocess
import sys
import typing
import warnings
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given, settings, strategies as st
from hypothesis.extra import numpy as arrays
from sklearn.base import clone

import circtrees as ct
from circtrees.report._result import Result
from circtrees.storage import _document, _kinds, _store
from circtrees.storage._annotations import field_types
from circtrees.storage._codec import Decoder, Encoder

SCRIPT = runpy.run_path(str(Path(__file__).with_name("write_saved.py")))
DATA, answers, fitted = SCRIPT["DATA"], SCRIPT["answers"], functools.cache(SCRIPT["fitted"])
KEPT = sorted(path for path in SCRIPT["SAVED"].glob("v*/*") if path.suffix != ".expected")
PRESENT = SCRIPT["SAVED"] / f"v{_document.VERSION}"

pytestmark = pytest.mark.filterwarnings("ignore:.* is missing in new rows")

CORRECTED = {
    "v1-more/posterior_groups": {"/directions/1", "/directions/2", "/logpdf/1", "/logpdf/2"}
}
"""What a release got wrong. These two rows are new to both groupings, whose effects it made
correlated; `test_groups.py` has the right spread."""


@pytest.fixture(scope="module")
def path(tmp_path_factory):
    return tmp_path_factory.mktemp("storage") / "model.json"


def write(path, model):
    """Write JSON values with a checksum that matches them."""
    path.write_bytes(b"".join(_document.pieces(_document.Document(model, None), netcdf=False)))


def stored(name):
    return json.loads((PRESENT / f"{name}.json").read_text())["model"]


@pytest.mark.parametrize("name", SCRIPT["MODELS"])
def test_a_loaded_model_is_identical(name, path):
    model = fitted(name)
    ct.save(model, path)
    first, loaded = path.read_bytes(), ct.load(path)
    assert type(loaded) is type(model)
    assert str(loaded) == str(model)
    np.testing.assert_array_equal(answers(loaded), answers(model))
    ct.save(loaded, path)
    assert path.read_bytes() == first


@pytest.mark.parametrize("file", KEPT, ids=lambda file: f"{file.parent.name}/{file.name}")
def test_a_file_from_any_release_predicts_as_it_did(file):
    expected, model = json.loads(file.with_suffix(".expected").read_text()), ct.load(file)
    if isinstance(expected, list):
        np.testing.assert_allclose(answers(model), np.array(expected, dtype=float), rtol=1e-9)
    else:
        found = SCRIPT["facts"](file.stem, model)
        for wrong in CORRECTED.get(f"{file.parent.name}/{file.stem}", ()):
            del expected[wrong]
        # These files record the delta method's interval for a number's turn, which was too narrow
        # where the link bends. Today's must hold it.
        for key, meaning in found.items():
            term = key.removesuffix("meaning")
            if term != key and meaning.startswith("per ") and expected.get(f"{term}low"):
                assert found[f"{term}low"] <= expected.pop(f"{term}low") + 1e-6
                assert found[f"{term}high"] >= expected.pop(f"{term}high") - 1e-6
        assert {path: found.get(path, "absent") for path in expected} == pytest.approx(expected)


@pytest.mark.parametrize(
    "file",
    [f for f in KEPT if f.parent != PRESENT and f.suffix == ".json"],
    ids=lambda file: file.stem,
)
def test_a_migrated_model_prints_and_can_be_saved_again(file, path):
    ct.save(old := ct.load(file), path)
    assert str(ct.load(path)) == str(old)


def test_a_version_1_tree_remembers_its_formula_and_its_capped_leaves():
    tree = ct.load(PRESENT.parent / "v1-more" / "tree_ordered.json")
    refitted = clone(tree).fit(SCRIPT["SURVEY"], SCRIPT["SURVEY"]["dir"])
    assert str(refitted) == str(tree)
    assert ct.load(PRESENT.parent / "v1-more" / "tree_frame.json")._recipe is None
    old = json.loads((PRESENT.parent / "v1" / "tree_gcpc.json").read_text())["model"]
    coefficients = Encoder().encode(np.array([[0, 1], [0, 1e10], [1, 2]], dtype=float))
    old["model"]["family"], old["model"]["nodes"]["coefficients"] = "vonmises", coefficients
    (note,) = _store._built(_document.Document(old, None, version=1), 10**8).notes
    assert note.startswith("In 1 of 2 leaves the angles are all the same")


def test_the_present_version_has_a_kept_file_of_each_kind():
    names = {file.stem for file in KEPT if file.parent == PRESENT}
    assert names == {*SCRIPT["MODELS"], *SCRIPT["POSTERIORS"], *SCRIPT["WIDER"]}
    text = b"".join(file.read_bytes() for file in KEPT if file.parent == PRESENT)
    assert [kind for kind in _kinds.KINDS if f'"$kind":"{kind}"'.encode() not in text] == []


@pytest.mark.parametrize("kind", sorted(_kinds.KINDS.keys() - _kinds.ESTIMATORS.keys()))
def test_every_field_of_a_record_has_a_declared_key(kind):
    fields = field_types(_kinds.class_of(kind)).keys() - {"idata"}
    assert set(_kinds.fields_of(kind).values()) == fields


def test_every_result_and_every_part_of_one_has_a_kind():
    classes = {_kinds.class_of(kind) for kind in _kinds.KINDS}

    def parts(hint):
        yield hint
        for argument in typing.get_args(hint):
            yield from parts(argument)

    records = filter(dataclasses.is_dataclass, classes)
    needed = {part for cls in records for hint in field_types(cls).values() for part in parts(hint)}
    needed |= set(Result.__subclasses__())
    concrete = {c for c in needed if dataclasses.is_dataclass(c) and not c.__subclasses__()}
    assert concrete <= classes


@pytest.mark.parametrize("name", SCRIPT["POSTERIORS"])
@pytest.mark.parametrize("suffix", [".json", ".nc"])
def test_a_posterior_is_saved_in_either_form_and_checked(name, suffix, tmp_path):
    posterior, path = ct.load(PRESENT / f"{name}.nc"), tmp_path / f"post{suffix}"
    ct.save(posterior, path)
    np.testing.assert_array_equal(answers(ct.load(path)), answers(posterior))
    content = bytearray(path.read_bytes())
    content[-5000 if suffix == ".json" else 5000] ^= 1
    for damaged in (content, content[:-9]):
        path.write_bytes(damaged)
        with pytest.raises(ct.InputError, match=r"altered|cut short"):
            ct.load(path)


def test_arviz_opens_a_saved_posterior():
    import arviz

    assert arviz.from_netcdf(PRESENT / "posterior.nc").posterior.sizes["chain"] == 2


@pytest.mark.slow
def test_loading_a_tree_does_not_import_pymc():
    code = "import sys, circtrees; circtrees.load(sys.argv[1]); sys.exit('pymc' in sys.modules)"
    assert subprocess.run([sys.executable, "-c", code, PRESENT / "tree.json"]).returncode == 0


def test_an_estimator_keeps_its_parameters(path):
    X = DATA[["speed", "hour"]].to_numpy()
    tree = ct.CircularTree(unit=360, circular={1: np.float64(24)}, max_depth=np.int64(2))
    ct.save(tree.fit(X, DATA["dir"]), path)
    assert ct.load(path).get_params() == tree.get_params()
    rng = np.random.default_rng(0)
    forest = ct.CircularForest(unit="degrees", n_estimators=2, random_state=rng)
    ct.save(forest.fit(X, DATA["dir"]), path)
    np.testing.assert_array_equal(ct.load(path).predict(X), forest.predict(X))


@given(
    arrays.arrays(
        st.sampled_from(["f8", ">f8", "f4", "i4", "i8", "u1", "?", "c16"]),
        arrays.array_shapes(min_dims=0, min_side=0, max_side=7),
    ),
    st.booleans(),
)
def test_an_array_comes_back_bit_for_bit(array, transposed):
    array = array.T if transposed else array
    text = json.dumps(Encoder().encode(array), allow_nan=False)
    back = Decoder(10**6, None).decode(json.loads(text))
    assert (back.shape, back.dtype.name) == (array.shape, array.dtype.name)
    assert back.tobytes() == array.astype(back.dtype).tobytes()
    assert back.flags.f_contiguous == array.flags.f_contiguous


def test_a_failed_save_leaves_the_old_file(tmp_path, monkeypatch):
    def full_disk(*_, **__):
        yield b"{"
        raise OSError(28, "No space left on device")

    (tmp_path / "m.json").write_text("old")
    monkeypatch.setattr(_document, "pieces", full_disk)
    with pytest.raises(ct.InputError, match="No space"):
        ct.save(fitted("cipc"), tmp_path / "m.json")
    assert [file.read_text() for file in tmp_path.iterdir()] == ["old"]


def test_only_a_fitted_model_is_saved(path):
    with pytest.raises(ct.InputError, match="not fitted"):
        ct.save(ct.CircularTree(), path)
    with pytest.raises(ct.InputError, match="got DataFrame"):
        ct.save(DATA, path)


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (lambda text: text[: len(text) // 2], "cut short"),
        (lambda text: "", "cut short"),
        (lambda text: text.replace("360.0", "361.0"), "altered"),
        (lambda text: text.replace('"version":', '"version":9'), "newer.*Upgrade"),
        (lambda text: "a,b\n1,2\n", "not a saved model"),
        (lambda text: '{"a": 1}', "not a saved model"),
        (lambda text: "{" + '"a":{' * 100_000, "not a saved model"),
    ],
)
def test_a_changed_file_is_refused_with_its_cause(change, message, path):
    path.write_text(change((PRESENT / "tree.json").read_text()))
    with pytest.raises(ct.InputError, match=message):
        ct.load(path)


def test_laying_the_json_out_anew_is_not_a_change(path):
    path.write_text(json.dumps(json.loads((PRESENT / "tree.json").read_text()), indent=2))
    assert str(ct.load(path)) == str(ct.load(PRESENT / "tree.json"))


@pytest.mark.parametrize(
    ("model", "message"),
    [
        ({"$kind": "collections.Counter"}, "no kind"),
        ({"$kind": "unit", "period": "360"}, "period of a unit cannot be this str"),
        ({"$kind": "unit", "period": 1, "extra": 1}, "no field 'extra'"),
        ({"$kind": "unit", "period": -1, "axial": False}, "above 0"),
        ({"$array": "object", "shape": [1], "values": [1]}, "no valid type"),
        ({"$array": "int32", "shape": [1], "values": [1.5]}, "not int32"),
        ({"$array": "float64", "shape": [10**12], "planes": []}, "far larger"),
        ({"$kind": "tree", "parameters": {"$dict": []}, "model": 1}, "another kind"),
    ],
)
def test_a_matching_checksum_does_not_make_a_file_trusted(model, message, path):
    write(path, model)
    with pytest.raises(ct.InputError, match=message):
        ct.load(path)


def test_an_earlier_version_goes_through_each_migration(path, monkeypatch):
    version = _document.VERSION
    write(path, {"$kind": "unit", "turn": 12})
    monkeypatch.setattr(_document, "VERSION", version + 2)
    steps = {
        version: lambda m: m | {"turn": 2 * m["turn"]},
        version + 1: lambda m: {"$kind": "unit", "period": m["turn"], "axial": False},
    }
    monkeypatch.setattr(_store, "_MIGRATIONS", steps)
    assert ct.load(path).period == 24


@settings(max_examples=150)
@given(st.floats(0, 1), st.integers(0, 5), st.binary(max_size=3))
def test_damaged_bytes_are_refused_or_change_nothing(path, where, length, patch):
    content = (PRESENT / "tree.json").read_bytes()
    start = int(where * len(content))
    path.write_bytes(content[:start] + patch + content[start + length :])
    with contextlib.suppress(ct.InputError):
        assert Encoder().encode(ct.load(path)) == Encoder().encode(ct.load(PRESENT / "tree.json"))


def alterations(node):
    """Each way of changing one array or number in a stored model."""
    if isinstance(node, dict) and "$array" in node:
        array = Decoder(10**8, None).decode(node)
        changed = [array[:-1], array[..., :-1], array[::-1], array[None]] if array.ndim else []
        for value in (-2, 0, 10**6) if array.size else ():
            changed += [np.full_like(array, value, dtype=np.int64).astype(array.dtype)]
            changed += [np.concatenate([array.flat[:1], changed[-1].flat[1:]]).reshape(array.shape)]
        yield from map(Encoder().encode, changed)
    elif isinstance(node, dict):
        for key, item in node.items():
            yield from ({**node, key: new} for new in alterations(item))
    elif isinstance(node, list):
        yield node[:-1]
        for i, item in enumerate(node):
            yield from ([*node[:i], new, *node[i + 1 :]] for new in alterations(item))
    elif type(node) is int:
        yield from (-1, node + 1)


@pytest.mark.parametrize("name", ["tree", "forest", "regression", "kernel_density"])
def test_a_model_whose_parts_disagree_is_refused_or_still_predicts(name):
    refused = 0
    for model in alterations(stored(name)):
        try:
            with warnings.catch_warnings(action="ignore"):
                loaded = _store._built(_document.Document(model, None), 10**8)
                assert len(loaded.predict(SCRIPT["NEW"])) == len(SCRIPT["NEW"])
        except ct.InputError:
            refused += 1
    assert refused > 5

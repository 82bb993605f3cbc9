"""Scenario files in JSON, TOML and YAML."""

import json

import pytest

import cellfree
from cellfree.inputs.scenario_file import is_scenario_file, read_scenario

FIELDS = {
    "name": "Büro",
    "gain_db": [[-3.0, -20.0], [-25.0, None]],
    "ue_ids": ["no", "010"],
    "wrap_around": True,
    "samples": 20,
    "weights": [1, 2.5],
    "algorithm": "fp",
    "tol": 1e-8,
}
TEXTS = {
    "json": json.dumps(FIELDS, ensure_ascii=False, indent=2),
    "toml": """
name = "Büro"  # a comment
gain_db = [[-3, -20], [-25, -inf]]
ue_ids = ["no", "010"]
wrap_around = true
samples = 20
weights = [1, 2.5]
algorithm = "fp"
tol = 1e-8
""",
    "yaml": """---
name: Büro  # a comment
gain_db:
  - [-3, -20]
  - [-25, null]
ue_ids: [no, 010]
wrap_around: true
samples: 20
weights: [1, 2.5]
algorithm: fp
tol: 1e-8
""",
}


@pytest.mark.parametrize("suffix", TEXTS)
@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "cp1252"])
def test_every_format_gives_the_same_fields(tmp_path, suffix, encoding):
    (tmp_path / f"s.{suffix}").write_text(TEXTS[suffix], encoding, newline="\r\n")
    assert read_scenario(tmp_path / f"s.{suffix}") == FIELDS


def test_a_guessed_code_page_is_reported(tmp_path, caplog):
    (tmp_path / "s.toml").write_text(TEXTS["toml"], "cp1252")
    read_scenario(tmp_path / "s.toml")
    assert "read as cp1252" in caplog.text


def test_a_scenario_solves_as_its_keywords_do_and_keywords_win(tmp_path):
    (tmp_path / "s.yaml").write_text(TEXTS["yaml"], "utf-8")
    result, twin = cellfree.solve(tmp_path / "s.yaml", seed=3), cellfree.solve(**FIELDS, seed=3)
    assert (result.algorithm, result.sinr.tolist()) == ("fp", twin.sinr.tolist())
    assert cellfree.solve(tmp_path / "s.yaml", algorithm="ao").algorithm == "ao"


def test_the_suffix_tells_a_scenario():
    names = ["a.json", "a.TOML", "a.yaml", "a.yml", "a.csv", "a.npz", "json"]
    assert [name for name in names if is_scenario_file(name)] == names[:4]


ALIASES = "a0: &a0 [1, 1]\n" + "".join(f"a{n + 1}: &a{n + 1} [*a{n}, *a{n}]\n" for n in range(40))


@pytest.mark.parametrize(
    ("suffix", "text", "cause"),
    [
        ("json", '{"antenas": 4}', "unknown field 'antenas'. Did you mean 'antennas'?"),
        ("toml", "max-power-dbm = 10", "Did you mean 'max_power_dbm'?"),
        ("yaml", "max_iter: 9", "Did you mean 'max_iterations'?"),
        ("toml", "[network]\naps = 4", "Put its fields at the top level"),
        ("json", '{"aps": 4, "aps": 9}', "'aps' is set twice"),
        ("yaml", "aps: 4\naps: 9", "'aps' is set twice"),
        ("json", '{"aps": 4,}', "line 1, column"),
        ("json", '{\n// four\n"aps": 4}', "JSON has no comments"),
        ("json", "{'aps': 4}", "straight double quotes"),
        ("toml", "aps = ", "not valid TOML"),
        ("yaml", "weights:\n\t- 1", "Use spaces, not tabs"),
        ("yaml", "aps: 4\n---\naps: 9", "a second document"),
        ("yaml", "aps: true", "should be a number, not true"),
        ("yaml", "area_m: 1,5", "area_m: should be a valid number"),
        ("yaml", "weights: [1, -2]", "weights[1]: should be greater than 0"),
        ("json", '{"area_m": NaN}', "area_m: should be a finite number"),
        ("yaml", "name: !!python/object/apply:os.getcwd []", "not valid YAML"),
        pytest.param("yaml", ALIASES, "its aliases stand for more than", id="aliases"),
        pytest.param("json", "[" * 100_000, "nested too deeply", id="nesting"),
        ("json", "[4]", "must map field names to values"),
        ("json", '{"format_version": 1, "power_mw": []}', "this is a result"),
        ("toml", "# nothing", "it sets nothing"),
    ],
)
def test_refusals_name_the_file_and_the_cause(tmp_path, suffix, text, cause):
    path = tmp_path / f"s.{suffix}"
    path.write_text(text)
    with pytest.raises(cellfree.InvalidInput) as caught:
        read_scenario(path)
    assert str(caught.value).startswith(str(path))
    assert cause in str(caught.value)
    assert "\n" not in str(caught.value)

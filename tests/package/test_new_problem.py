import pytest

import hybridopt as ho
from hybridopt.api.problems import SYSTEMS


@pytest.mark.parametrize("system", SYSTEMS)
def test_a_new_folder_has_one_problem_and_the_files_that_it_names(system, tmp_path):
    problem = ho.new_problem(system, tmp_path / "mine")
    others = [path for path in problem.parent.glob("*.toml") if path != problem]
    assert all(f'"{path.name}"' in problem.read_text(encoding="utf-8") for path in others)
    assert (problem.parent / "train.toml").exists() == (system == "wayside")

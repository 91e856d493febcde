import pytest

import jhmodel
from jhmodel.inputs.species import species_key
from tests.study import POINT, write_study


def test_spellings_of_one_species_share_a_key_and_others_do_not():
    assert (
        len(set(map(species_key, ["PM2.5", "pm2_5", "PM25", "PM\N{SUBSCRIPT TWO}.\N{SUBSCRIPT FIVE}"]))) == 1
    )
    assert len(set(map(species_key, ["NO", "NO2", "NOx", "N2O"]))) == 4


def test_two_spellings_in_one_case_draw_a_warning(tmp_path):
    case = write_study(tmp_path, POINT, change=[("SO2 = 2.0", '"PM2.5" = 0.01, PM25 = 0.01')])
    with pytest.warns(jhmodel.InputWarning, match='"PM2.5" is also spelt "PM25"'):
        jhmodel.load_case(case)
